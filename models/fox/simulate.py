"""A population of whole foxes, and the records that a programme would keep of it.

Varanger's rates are the posterior medians of Nater and others, and sample sizes are theirs.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import logit

from models.covariates import Scenario
from models.fox.forecast import FoxPopulation, WholeFoxes, project
from models.fox.parameters import AGES, LOG_IMMIGRATION, FoxParameters
from models.fox.seasons import FEBRUARY

VARANGER = FoxPopulation(
    np.concatenate(
        [
            np.log([0.221, 0.298]),  # Harvest mortality
            np.log([1.044, 0.252, 0.274, 0.682, 0.224]),  # Natural mortality
            np.log([0.107]),  # Immigration
            logit([0.468, 0.686, 0.849, 0.857]),  # Pregnancy
            np.log([4.461, 4.857, 5.561, 5.201]),  # Litter size
            logit([0.708]),  # Denning survival
            [-0.296, 0.695, 0.445, 0.069, 0.607, -2.181, 0.004],  # Effects
            np.log([0.272, 0.250, 1.085, 0.520, 0.123]),  # Year sds
        ]
    )[None],
    density_centre=np.array([500.0]),
    most_immigrants=np.array([2 * 470.0]),
    most_recruits=np.array([np.inf]),
)
# Our own posterior medians for the two areas of Lieury and others (2015) in Aube, taken together.
AUBE = FoxPopulation(
    np.concatenate(
        [
            np.log([0.65, 0.95]),  # Harvest mortality
            np.log([0.88, 0.12, 0.09, 0.08, 0.15]),  # Natural mortality
            np.log([0.8]),  # Immigrants for each empty km²
            logit([0.9, 0.8, 0.86, 0.95]),  # Pregnancy
            np.log([4.6, 4.4, 5.0, 4.1]),  # Litter size
            logit([0.43]),  # Denning survival
            [0, 0, 0, 0, 1.0, 0, -0.26],  # Effects
            np.log([0.29, 0.32, 0.43, 0.7, 0.085]),  # Year sds
            np.log([0.95]),  # Carrying capacity
        ]
    )[None],
    density_centre=np.array([307.0]),
    most_immigrants=np.array([np.inf]),
    most_recruits=np.array([np.inf]),
    open_km2=419.0,
    # From June, as the simulated carcasses are dated.
    hunt_by_month=np.array([0, 0, 0, 0, 0.17, 0.165, 0.17, 0.17, 0.155, 0.1, 0.035, 0.035]),
)
FIRST_SURVIVORS = np.array([[75.0, 45, 25, 10, 20]])

# The paper's 20 seasons: 879 aged females, 290 examined for scars and 121 for embryos, 12 dens.
AGED_A_YEAR, SCARS_A_YEAR, EMBRYOS_A_YEAR, DENS_A_YEAR = 879 / 20, 290 / 20, 121 / 20, 12 / 20
GENOTYPED = 505
SURVEY_CV = 0.09
FEMALE_SHARE = 0.45
REGION = "Revfjell"


@dataclass(frozen=True)
class SimulatedFoxes:
    """`tables` holds record frames by kind. `truth` is the population in each of `years`."""

    tables: dict[str, pd.DataFrame]
    years: list[int]
    truth: list[WholeFoxes]

    def true(self, name: str) -> np.ndarray:
        """A number or a rate by its name, with years on the first axis."""
        return np.concatenate([(vars(year) | year.expected._asdict())[name] for year in self.truth])


def simulate(
    seed: int,
    first_year: int = 2005,
    n_years: int = 20,
    rodents: pd.Series | None = None,
    population: FoxPopulation = VARANGER,
) -> SimulatedFoxes:
    """`rodents` is an autumn index by year, in any units. A year that it lacks is average."""
    rng = np.random.default_rng(seed)
    years = list(range(first_year, first_year + n_years))
    if rodents is None:
        rodents = _rodent_cycle([first_year - 1, *years], rng)
    seen = rodents.reindex(years)
    standardised = (rodents - seen.mean()) / seen.std(ddof=0)
    # One year more gives the pregnancies that the last season's embryos belong to.
    index = standardised.reindex(range(first_year - 1, years[-1] + 2)).fillna(0).to_numpy()
    shocks = population.shocks(rng)
    course = project(
        population, FIRST_SURVIVORS, shocks, first_year, index[:, None], Scenario(), rng
    )
    carcasses = _carcasses(years, course, rng)
    harvest = carcasses.groupby(["region", "hunting_year", "sex"]).size().reset_index(name="count")
    covariates = pd.DataFrame({"place": "", "year": rodents.index, "season": "autumn"})
    tables = {
        "carcasses": carcasses,
        "harvest": harvest,
        "pups": _pups(years, course, population, rng),
        "covariates": covariates.assign(variable="rodents", value=rodents.to_numpy()),
    }
    if population.open_km2:
        tables["estimates"] = _surveys(years, course, population.open_km2, rng)
    else:
        tables["genotypes"] = _genotypes(carcasses, population, rng)
    return SimulatedFoxes(tables, years, course[:-1])


def _rodent_cycle(years: list[int], rng: np.random.Generator) -> pd.Series:
    """Peaks of uneven height every four years or so."""
    phase = rng.uniform(0, 4) + np.cumsum(rng.normal(1, 0.1, len(years)))
    log_index = 1.2 + 0.9 * np.sin(phase * np.pi / 2) + rng.normal(0, 0.3, len(years))
    return pd.Series(np.exp(log_index).round(2), index=years)


def _carcasses(
    years: list[int], course: list[WholeFoxes], rng: np.random.Generator
) -> pd.DataFrame:
    """Every fox killed. Males are not modelled: they only make up the harvest's sex ratio."""
    seasons = []
    for year, now, coming in zip(years, course, course[1:], strict=False):
        females = _females(year, now, coming, rng)
        expected = now.expected.kills.sum() * (1 - FEMALE_SHARE) / FEMALE_SHARE
        males = pd.DataFrame({"date": _dates(f"{year}-10-01", 170, rng.poisson(expected), rng)})
        both = [females.assign(sex="female"), males.assign(sex="male")]
        seasons.append(pd.concat(both).assign(hunting_year=year))
    foxes = pd.concat(seasons).sort_values("date", kind="stable", ignore_index=True)
    foxes = _examine_a_sample(foxes, len(years), rng)
    foxes.insert(0, "animal_id", [f"F{number:05d}" for number in range(1, len(foxes) + 1)])
    return foxes.assign(region=REGION, method="shot")


def _females(
    year: int, now: WholeFoxes, coming: WholeFoxes, rng: np.random.Generator
) -> pd.DataFrame:
    """A season's harvested females, as if all were aged and opened."""
    age = np.repeat(np.arange(len(AGES)), now.harvested[0].astype(int))
    in_spring = rng.random(len(age)) < 0.15
    dates = np.where(
        in_spring,
        _dates(f"{year + 1}-04-10", 40, len(age), rng),
        _dates(f"{year}-10-01", 170, len(age), rng),
    )

    def litters(rates: WholeFoxes, age_at_breeding: np.ndarray) -> np.ndarray:
        pregnant = rng.random(len(age)) < rates.pregnancy[0, age_at_breeding]
        return pregnant * rng.poisson(rates.litter_size[0, age_at_breeding])

    return pd.DataFrame(
        {
            "date": dates,
            "age_years": age.astype(float),
            "placental_scars": np.where(~in_spring & (age > 0), litters(now, age), np.nan),
            "embryos": np.where(
                in_spring, litters(coming, np.minimum(age + 1, len(AGES) - 1)), np.nan
            ),
        }
    )


def _examine_a_sample(foxes: pd.DataFrame, n_years: int, rng: np.random.Generator) -> pd.DataFrame:
    """Blank all but the paper's numbers, with a share aged that differs between seasons."""
    zeal = rng.uniform(0.3, 1, n_years)[foxes["hunting_year"] - foxes["hunting_year"].min()]
    sizes = {"age_years": AGED_A_YEAR, "placental_scars": SCARS_A_YEAR, "embryos": EMBRYOS_A_YEAR}
    for column, a_year in sizes.items():
        able = np.flatnonzero(foxes[column].notna() & foxes["age_years"].notna())
        order = able[np.argsort(rng.random(len(able)) / zeal[able])]
        foxes[column] = foxes[column].where(foxes.index.isin(order[: round(a_year * n_years)]))
    return foxes


def _dates(first_day: str, days: int, size: int, rng: np.random.Generator) -> np.ndarray:
    return (np.datetime64(first_day) + rng.integers(days, size=size)).astype("datetime64[us]")


def _pups(
    years: list[int], course: list[WholeFoxes], population: FoxPopulation, rng: np.random.Generator
) -> pd.DataFrame:
    dens: list[tuple[int, str, int]] = []
    for number in np.sort(rng.integers(len(years), size=round(DENS_A_YEAR * len(years)))):
        now = course[number]
        mothers = (now.expected.females[0] + 1e-9) * now.pregnancy[0]
        litter_size = rng.choice(now.litter_size[0], p=mothers / mothers.sum())
        pups = rng.poisson(
            litter_size * FoxParameters.of(population.parameters).denning_survival.item()
        )
        dens.append((years[number], f"Den {len(dens) + 1}", int(pups)))
    return pd.DataFrame(dens, columns=["year", "den", "pups"])


def _surveys(
    years: list[int], course: list[WholeFoxes], area_km2: float, rng: np.random.Generator
) -> pd.DataFrame:
    density = np.array([year.foxes_in(FEBRUARY).sum() for year in course[:-1]]) / area_km2
    error = rng.lognormal(-(SURVEY_CV**2) / 2, SURVEY_CV, len(years))
    rows = pd.DataFrame({"year": np.add(years, 1), "value": density * error, "cv": SURVEY_CV})
    return rows.assign(site=REGION, region=REGION, month=FEBRUARY, area_km2=area_km2)


def _genotypes(
    carcasses: pd.DataFrame, population: FoxPopulation, rng: np.random.Generator
) -> pd.DataFrame:
    """Immigrants are found at the typical year's rate, as the paper's likelihood has it."""
    foxes = carcasses.sample(min(GENOTYPED, len(carcasses)), random_state=rng).sort_index()
    rate = np.exp(population.parameters[0, LOG_IMMIGRATION])
    immigrant = rng.random(len(foxes)) < rate / (1 + rate)
    p_local = np.where(
        immigrant, rng.uniform(0, 0.049, len(foxes)), rng.uniform(0.051, 1, len(foxes))
    )
    columns = foxes[["animal_id", "hunting_year", "sex"]].reset_index(drop=True)
    return columns.assign(p_local=p_local.round(3))
