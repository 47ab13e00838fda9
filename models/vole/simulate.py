"""A simulated vole population, and what live traps, snap traps and cameras would record of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from models.vole.dynamics import ORDER, SEASONS

BURN_IN_STEPS = 40
TRAPS = 16
STATION_SPACING_DEGREES = 0.07


@dataclass(frozen=True)
class VoleTruth:
    """Pairs are (spring, autumn). The default coefficients give a cycle of about four years."""

    coefficients: tuple[tuple[float, ...], ...] = ((0.8, -0.2, -0.3, -0.1), (0.8, -0.2, -0.3, -0.1))
    median_voles: tuple[float, float] = (3.0, 9.0)
    shared_sd: float = 0.45
    region_sd: float = 0.15
    local_sd: float = 0.25
    site_sd: float = 0.4
    ceiling: float = 120.0
    day_logits: tuple[float, float] = (-0.3, 0.4)
    weight_logit_per_10g: float = 0.4
    male_logit: float = -0.2
    station_logit_sd: float = 0.3
    camera_intercept: float = 0.15
    camera_slope: float = 1.4
    camera_sd: float = 0.35


@dataclass(frozen=True)
class SimulatedVoles:
    """`abundance` has the true expected `voles` by site, year and season; the rest are records."""

    captures: pd.DataFrame
    stations: pd.DataFrame
    counts: pd.DataFrame
    cameras: pd.DataFrame
    abundance: pd.DataFrame
    truth: VoleTruth

    def series(self, season: str) -> pd.Series:
        """The true mean number of voles at a station, by year."""
        return self.abundance[self.abundance["season"] == season].groupby("year")["voles"].mean()


def simulate(
    years: Sequence[int],
    rng: np.random.Generator,
    regions: Sequence[str] = ("Mistfjord", "Lavvidda"),
    stations_per_region: int = 4,
    truth: VoleTruth | None = None,
) -> SimulatedVoles:
    """Every station is trapped each spring and autumn of the consecutive `years`."""
    truth = truth or VoleTruth()
    numbers = range(1, stations_per_region + 1)
    stations = pd.DataFrame(
        [(f"{region} {number}", region) for region in regions for number in numbers],
        columns=["site", "region"],
    )
    stations = stations.assign(
        first_year=float(years[0]),
        last_year=np.nan,
        latitude=70 + STATION_SPACING_DEGREES * stations.index,
        longitude=5.0,
    )
    times = pd.MultiIndex.from_product([years, SEASONS], names=["year", "season"])
    abundance = times.to_frame(index=False).merge(stations[["site", "region"]], how="cross")
    abundance["voles"] = _abundance(len(times), len(regions), stations_per_region, truth, rng)
    present = rng.poisson(abundance["voles"])
    visits = abundance.drop(columns="voles")
    counts = visits.assign(
        date=pd.NaT, species="vole", count=rng.poisson(0.4 * abundance["voles"]), effort=1.0
    )
    captures, cameras = (
        _captures(visits, present, truth, rng),
        _cameras(visits, present, truth, rng),
    )
    return SimulatedVoles(captures, stations, counts, cameras, abundance, truth)


def _abundance(
    n_steps: int, n_regions: int, per_region: int, truth: VoleTruth, rng: np.random.Generator
) -> np.ndarray:
    n_sites = n_regions * per_region
    states = [np.zeros(n_sites)] * ORDER
    for step in range(BURN_IN_STEPS + n_steps):
        shock = rng.normal(0, truth.shared_sd) + rng.normal(0, truth.local_sd, n_sites)
        shock += rng.normal(0, truth.region_sd, n_regions).repeat(per_region)
        states.append(np.dot(truth.coefficients[step % 2], states[::-1][:ORDER]) + shock)
    medians = np.resize(truth.median_voles, n_steps)[:, None]
    voles = medians * np.exp(states[-n_steps:] + rng.normal(0, truth.site_sd, n_sites))
    return (1 / (1 / voles + 1 / truth.ceiling)).ravel()


def _captures(
    visits: pd.DataFrame, present: np.ndarray, truth: VoleTruth, rng: np.random.Generator
) -> pd.DataFrame:
    animals = visits.loc[visits.index.repeat(present), ["site", "year", "season"]]
    n = len(animals)
    # Spring animals have all overwintered, while most in autumn are young.
    weight_g = (np.where(animals["season"] == "spring", 38, 26) * rng.lognormal(0, 0.2, n)).round()
    male = rng.random(n) < 0.5
    station, names = pd.factorize(animals["site"])
    logit = truth.weight_logit_per_10g * (weight_g - 30) / 10 + truth.male_logit * male
    logit += rng.normal(0, truth.station_logit_sd, len(names))[station]
    caught = rng.random((n, 2)) < expit(logit[:, None] + truth.day_logits)
    animals = animals.assign(
        animal_id=[f"V{number:05d}" for number in range(n)],
        day1=caught[:, 0].astype(float),
        day2=caught[:, 1].astype(float),
        weight_g=np.where(rng.random(n) < 0.02, np.nan, weight_g),
        sex=np.where(male, "male", "female"),
    )
    animals["sex"] = animals["sex"].mask(rng.random(n) < 0.02)
    return animals[caught.any(axis=1)].reset_index(drop=True)


def _cameras(
    visits: pd.DataFrame, present: np.ndarray, truth: VoleTruth, rng: np.random.Generator
) -> pd.DataFrame:
    window_days = 5
    index = truth.camera_intercept + truth.camera_slope * np.log1p(present / TRAPS)
    photos = np.expm1(np.maximum(rng.normal(index, truth.camera_sd), 0)) * window_days
    return visits.drop(columns="region").assign(
        session=visits["season"] + " " + visits["year"].astype(str),
        window_days=window_days,
        photos_per_day=photos.round() / window_days,
        voles=present.astype(float),
        traps=float(TRAPS),
    )
