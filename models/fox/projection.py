"""Whole foxes, stepped through the year: for forecasts, scenarios and simulated data."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import stats

from models.covariates import Scenario
from models.fox import dynamics as d
from models.fox.dynamics import HARVEST, IMMIGRATION, LITTER, N_AGES, NATURAL, PREGNANCY

# Compensation is estimated from year-to-year swings in harvest, and says nothing far beyond them.
COMPENSATION_REACH_SD = 2.0
# A bag that the population cannot yield takes what this multiple of the year's hazard would.
HARDEST_HUNT = 50.0
BISECTIONS = 24


@dataclass(frozen=True)
class Population:
    """What governs each draw's future. `parameters` is [parameter, draw]."""

    parameters: np.ndarray
    density_centre: np.ndarray
    most_immigrants: np.ndarray
    most_recruits: np.ndarray

    @property
    def year_sd(self) -> np.ndarray:
        return d.year_sd(self.parameters)

    def shocks(self, rng: np.random.Generator) -> np.ndarray:
        """One year's effects, as [rate, draw]."""
        return self.year_sd * rng.standard_normal(self.year_sd.shape)


@dataclass(frozen=True)
class FoxYear:
    """One year from June, by draw and, where it applies, by age. Numbers are females."""

    females: np.ndarray
    immigrants: np.ndarray
    harvested: np.ndarray
    survivors: np.ndarray
    harvest_share: np.ndarray
    harvest_mortality: np.ndarray
    natural_mortality: np.ndarray
    immigration: np.ndarray
    pregnancy: np.ndarray
    litter_size: np.ndarray


def live_a_year(
    population: Population,
    survivors: np.ndarray,
    rodents_before: np.ndarray,
    rodents: np.ndarray,
    shocks: np.ndarray,
    rng: np.random.Generator,
    harvest_factor: np.ndarray,
    immigration_factor: float,
    bag: np.ndarray | None = None,
) -> FoxYear:
    """Last year's survivors age and breed, immigrants join, and each fox meets one fate.

    Where `bag` is not NaN, hunters take that many females on average, whatever `harvest_factor`.
    """
    p, adults = population.parameters, np.pad(survivors @ d.A_YEAR_OLDER, [(0, 0), (1, 0)])
    pregnancy = _by_age(lambda age: d.pregnancy(p, age, rodents_before, shocks[PREGNANCY]), 1)
    litter_size = _by_age(lambda age: d.litter_size(p, age, rodents_before, shocks[LITTER]), 1)
    born = binomial(adults, pregnancy, rng) * d.daughters(
        litter_size, d.denning_survival(p)[:, None]
    )
    recruits = poisson(np.minimum(born.sum(axis=1), population.most_recruits), rng)

    crowding = np.log(np.maximum(recruits + adults.sum(axis=1), 1) / population.density_centre)
    immigration = d.immigration(p, rodents, crowding, shocks[IMMIGRATION])
    arriving = np.minimum(recruits * immigration, population.most_immigrants)
    immigrants = poisson(arriving * immigration_factor, rng)
    females = np.column_stack([recruits + immigrants, adults[:, 1:]])

    reach = np.exp(COMPENSATION_REACH_SD * population.year_sd[HARVEST])

    def hazards(factor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        hunt = shocks[HARVEST] + np.log(np.clip(factor, 1 / reach, reach))
        harvest = _by_age(lambda age: d.harvest_mortality(p, age, shocks[HARVEST]) * factor)
        return harvest, _by_age(
            lambda age: d.natural_mortality(p, age, rodents, crowding, hunt, shocks[NATURAL])
        )

    if bag is not None:
        needed = _factor_for(bag, lambda one: (females * d.fates(*hazards(one))[1]).sum(axis=1))
        harvest_factor = np.where(np.isnan(bag), harvest_factor, needed)
    harvest, natural = hazards(harvest_factor)
    survival, harvest_share = d.fates(harvest, natural)
    survivors = binomial(females, survival, rng)
    harvested = binomial(females - survivors, harvest / (harvest + natural), rng)
    return FoxYear(
        females,
        immigrants,
        harvested,
        survivors,
        harvest_share,
        harvest,
        natural,
        immigration,
        pregnancy,
        litter_size,
    )


def project(
    population: Population,
    survivors: np.ndarray,
    first_shocks: np.ndarray,
    first_year: int,
    rodents: np.ndarray,
    scenario: Scenario,
    rng: np.random.Generator,
) -> list[FoxYear]:
    """`rodents` is [year, draw] from the year before `first_year`, and sets the horizon.

    The first year's effects are given, since last winter's embryos have told something of them.
    A scenario's bag counts females.
    """
    course, shocks = [], first_shocks
    for year, (before, now) in enumerate(pairwise(rodents), first_year):
        applies = {"always": True, "high_rodents": now > 0, "low_rodents": now <= 0}
        changed = applies[scenario.harvest_when] & (year >= scenario.harvest_from_year)
        factor = np.where(changed, scenario.harvest, 1.0)
        bag = None if scenario.bag is None else np.where(changed, scenario.bag, np.nan)
        factors = factor, scenario.immigration
        course.append(live_a_year(population, survivors, before, now, shocks, rng, *factors, bag))
        survivors = course[-1].survivors
        shocks = population.shocks(rng)
    return course


def _factor_for(bag: np.ndarray, kills: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    low, high = np.zeros(bag.shape), np.full(bag.shape, HARDEST_HUNT)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        too_few = kills(middle) < bag
        low, high = np.where(too_few, middle, low), np.where(too_few, high, middle)
    return low


def _by_age(rate: Callable[[int], np.ndarray], youngest: int = 0) -> np.ndarray:
    """A rate as [draw, age], and 0 below the youngest age that it applies to."""
    return np.pad(
        np.column_stack([rate(age) for age in range(youngest, N_AGES)]), [(0, 0), (youngest, 0)]
    )


def binomial(trials: np.ndarray, chance: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """By inversion, so that a draw has the same luck under every scenario."""
    return stats.binom.ppf(_luck(trials.shape, rng), trials, chance)


def poisson(mean: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return stats.poisson.ppf(_luck(mean.shape, rng), mean)


def _luck(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    return rng.uniform(1e-12, 1, shape)  # SciPy's quantile at exactly 0 is -1.
