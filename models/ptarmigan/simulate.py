"""Simulated distance-sampling surveys of a bird that lives in coveys, with the truth behind them.

Every group in the covered ground is placed and then detected or missed, so none of the models'
likelihoods is used here.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

SPECIES = "Lagopus lagopus"
REGIONS = ("Frostmark", "Windmere", "Greyfell")


@dataclass(frozen=True)
class Programme:
    """Who surveys where. Each locality is a municipality of its own."""

    design: Literal["line", "point"] = "line"
    first_year: int = 2010
    years: int = 12
    regions: tuple[str, ...] = REGIONS
    localities_per_region: int = 3
    sites_per_locality: int = 5
    share_surveyed: float = 0.9
    visits_per_point: int = 3
    reach_m: float = 250.0


@dataclass(frozen=True)
class PtarmiganTruth:
    """Spreads are standard deviations of logs; effects are for one sd of the covariate.

    A group is up to two adults and their chicks, but for the share `flocks` that is all adults.
    That share's log odds vary between the years of each region by `flocks_sd`.
    """

    groups_per_km2: float = 3.0
    group_size: float = 4.0
    sigma_m: float = 90.0
    sigma_by_log_group_size: float = 0.0
    sigma_by_forest: float = 0.0
    persistence: float = 0.5
    county_sd: float = 0.15
    region_sd: float = 0.1
    locality_year_sd: float = 0.15
    locality_sd: float = 0.4
    site_sd: float = 0.35
    size_county_sd: float = 0.2
    dispersion: float = 8.0
    size_dispersion: float = 1.0
    harvest_on_groups: float = -0.08
    rodents_on_groups: float = 0.08
    rodents_on_size: float = 0.25
    flocks: float = 0.0
    flocks_sd: float = 0.0


@dataclass(frozen=True)
class Simulation:
    """`density` has the true birds_per_km2 and adults_per_km2 of every site and year.

    The covariates are `harvest` (birds shot per km², by municipality, annual) and `rodents` (the
    spring index, everywhere). They run from the year before the first survey.
    """

    surveys: pd.DataFrame
    detections: pd.DataFrame
    covariates: pd.DataFrame
    density: pd.DataFrame
    truth: PtarmiganTruth = field(default_factory=PtarmiganTruth)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "surveys": self.surveys,
            "detections": self.detections,
            "covariates": self.covariates,
        }


def simulate(
    seed: int,
    programme: Programme | None = None,
    truth: PtarmiganTruth | None = None,
    rodents: Mapping[int, float] | pd.Series | None = None,
) -> Simulation:
    """`rodents` is a spring index by year, covering the survey years; the default is a cycle."""
    programme, truth, rng = (
        programme or Programme(),
        truth or PtarmiganTruth(),
        np.random.default_rng(seed),
    )
    years = np.arange(programme.first_year - 1, programme.first_year + programme.years)
    sites = _sites(programme, rng)
    index = _rodent_cycle(years, rng) if rodents is None else pd.Series(rodents, dtype=float)
    if index.reindex(years[1:]).isna().any():
        raise ValueError(f"the rodent series must cover {years[1]} to {years[-1]}")
    harvest = pd.DataFrame(
        rng.lognormal(0, 0.3, (sites["locality"].nunique(), len(years)))
        * rng.lognormal(0, 0.3, len(years)),
        index=sites["locality"].unique(),
        columns=years,
    ).round(3)
    cells = _populations(sites, index[years[1:]], harvest, truth, rng)
    cells["flocks"] = _flocks(cells, truth, rng.spawn(1)[0])
    surveys = _surveys(cells, programme, rng)
    size, k = cells["group_size"], truth.size_dispersion
    parents = 2 - (k / (k + size - 1)) ** k
    density = cells[["site", "region", "year"]].assign(
        birds_per_km2=cells["groups_per_km2"] * size,
        adults_per_km2=cells["groups_per_km2"] * (parents + cells["flocks"] * (size - parents)),
    )
    return Simulation(
        surveys.drop(columns=["groups_per_km2", "group_size", "flocks"]),
        _detections(surveys, programme, truth, rng),
        _covariate_records(harvest, index[index.index.isin(years)]),
        density,
        truth,
    )


def _sites(programme: Programme, rng: np.random.Generator) -> pd.DataFrame:
    rows = [
        (f"{region} {locality + 1}-{site + 1}", region, f"{region} {locality + 1}")
        for region in programme.regions
        for locality in range(programme.localities_per_region)
        for site in range(programme.sites_per_locality)
    ]
    sites = pd.DataFrame(rows, columns=["site", "region", "locality"])
    length_km = rng.uniform(2.5, 4.5, len(sites)).round(1)
    return sites.assign(
        municipality=sites["locality"],
        design=programme.design,
        effort=length_km if programme.design == "line" else float(programme.visits_per_point),
        forest=rng.uniform(0, 1, len(sites)).round(2),
    )


def _rodent_cycle(years: np.ndarray, rng: np.random.Generator) -> pd.Series:
    wave = np.sin(2 * np.pi * years / 4.3 + rng.uniform(0, 2 * np.pi))
    return pd.Series(np.exp(1 + 1.2 * wave + rng.normal(0, 0.3, len(years))), years).round(2)


def _standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / (values.std() or 1.0)


def _populations(
    sites: pd.DataFrame,
    rodents: pd.Series,
    harvest: pd.DataFrame,
    truth: PtarmiganTruth,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Each site's group density and mean group size in each year."""
    region, locality = (pd.factorize(sites[name])[0] for name in ("region", "locality"))

    def shared(sd: float, members: np.ndarray) -> np.ndarray:
        return rng.normal(0, sd, members.max() + 1)[members]

    prey = _standardised(np.log1p(rodents.to_numpy()))
    shot_before = _standardised(harvest.to_numpy()[locality, :-1])
    lasting = shared(truth.locality_sd, locality) + rng.normal(0, truth.site_sd, len(sites))
    state, frames = np.zeros(len(sites)), []
    for t, year in enumerate(rodents.index):
        state = truth.persistence * state + rng.normal(0, truth.county_sd)
        state += shared(truth.region_sd, region) + truth.rodents_on_groups * prey[t]
        state += truth.harvest_on_groups * shot_before[:, t]
        log_groups = lasting + state + shared(truth.locality_year_sd, locality)
        broods = np.exp(truth.rodents_on_size * prey[t] + rng.normal(0, truth.size_county_sd))
        groups, size = (
            truth.groups_per_km2 * np.exp(log_groups),
            1 + (truth.group_size - 1) * broods,
        )
        frames.append(sites.assign(year=int(year), groups_per_km2=groups, group_size=size))
    return pd.concat(frames, ignore_index=True)


def _flocks(cells: pd.DataFrame, truth: PtarmiganTruth, rng: np.random.Generator) -> np.ndarray:
    shared = cells.groupby(["year", "region"]).ngroup().to_numpy()
    odds = truth.flocks * rng.lognormal(0, truth.flocks_sd, shared.max() + 1)[shared]
    return odds / (odds + 1 - truth.flocks)


def _surveys(cells: pd.DataFrame, programme: Programme, rng: np.random.Generator) -> pd.DataFrame:
    surveys = cells[rng.random(len(cells)) < programme.share_surveyed].reset_index(drop=True)
    day = rng.integers(5, 21, len(surveys))
    surveys.insert(0, "survey_id", surveys["site"] + "/" + surveys["year"].astype(str))
    return surveys.assign(date=pd.to_datetime(surveys[["year"]].assign(month=8, day=day)))


def _detections(
    surveys: pd.DataFrame, programme: Programme, truth: PtarmiganTruth, rng: np.random.Generator
) -> pd.DataFrame:
    at_points, reach_km = programme.design == "point", programme.reach_m / 1000
    area = surveys["effort"] * (np.pi * reach_km**2 if at_points else 2 * reach_km)
    patchiness = rng.gamma(truth.dispersion, 1 / truth.dispersion, len(surveys))
    present = rng.poisson(surveys["groups_per_km2"] * area * patchiness)
    groups = surveys.loc[surveys.index.repeat(present)]
    k = truth.size_dispersion
    size = 1 + rng.negative_binomial(k, k / (k + groups["group_size"] - 1))
    distance = programme.reach_m * rng.random(len(groups)) ** (0.5 if at_points else 1.0)
    sigma = truth.sigma_m * np.exp(
        truth.sigma_by_log_group_size * np.log(size / truth.group_size)
        + truth.sigma_by_forest * (groups["forest"].to_numpy() - 0.5)
    )
    seen = rng.random(len(groups)) < np.exp(-((distance / sigma) ** 2) / 2)
    flock = rng.random(len(groups)) < groups["flocks"].to_numpy()
    adults = np.where(flock, size, np.minimum(size, 2))[seen]
    return pd.DataFrame(
        {
            "detection_id": [f"group {number + 1}" for number in range(seen.sum())],
            "survey_id": groups["survey_id"].to_numpy()[seen],
            "species": SPECIES,
            "distance_m": distance[seen].round(1),
            "group_size": size[seen],
            "adults": adults.astype(float),
            "juveniles": (size[seen] - adults).astype(float),
        }
    )


def _covariate_records(harvest: pd.DataFrame, rodents: pd.Series) -> pd.DataFrame:
    shot = harvest.rename_axis(index="place", columns="year").stack().reset_index(name="value")
    prey = rodents.rename_axis("year").reset_index(name="value")
    records = [
        shot.assign(season="annual", variable="harvest"),
        prey.assign(place="", season="spring", variable="rodents"),
    ]
    return pd.concat(records, ignore_index=True)[["place", "year", "season", "variable", "value"]]
