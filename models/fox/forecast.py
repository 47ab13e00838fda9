"""Whole foxes, stepped through the year: for forecasts, scenarios and simulated data."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import stats

from models.covariates import Scenario
from models.fox import model
from models.fox.parameters import HARVEST, FoxParameters
from models.sampling.posterior import Posterior

# Compensation is estimated from year-to-year swings in harvest, and says nothing far beyond them.
COMPENSATION_REACH_SD = 2.0
# A bag that the population cannot yield takes what this multiple of the year's hazard would.
HARDEST_HUNT = 50.0
BISECTIONS = 24
# Both are multiples of a draw's largest estimate. The first is the paper's. The second stops
# draws with no density dependence, which a short record allows, from growing without end.
IMMIGRANT_CAP = 2
RECRUIT_CAP = 10


@dataclass(frozen=True)
class FoxPopulation:
    """What governs each draw's future. `parameters` is [draw, parameter], and the rest [draw]."""

    parameters: np.ndarray
    density_centre: np.ndarray
    most_immigrants: np.ndarray
    most_recruits: np.ndarray

    @classmethod
    def of(cls, posterior: Posterior) -> "FoxPopulation":
        juveniles = posterior["females"][..., 0]
        recruits = juveniles / (1 + posterior["immigration"])
        return cls(
            posterior["typical"],
            np.exp(posterior["log_density_centre"]),
            IMMIGRANT_CAP * (juveniles - recruits).max(axis=1),
            RECRUIT_CAP * recruits.max(axis=1),
        )

    def shocks(self, rng: np.random.Generator) -> np.ndarray:
        """One year's effects, as [draw, rate]."""
        sd = FoxParameters.of(self.parameters).year_sd
        return sd * rng.standard_normal(sd.T.shape).T


@dataclass(frozen=True)
class WholeFoxes:
    """One year from June, as [draw, age]. Numbers are females, and `expected` has the rates."""

    expected: model.FoxYear
    harvested: np.ndarray
    survivors: np.ndarray
    pregnancy: np.ndarray
    litter_size: np.ndarray


def last_survivors(posterior: Posterior, rng: np.random.Generator) -> np.ndarray:
    females, harvest, natural = (
        posterior[name][:, -1] for name in ("females", "harvest_mortality", "natural_mortality")
    )
    survival, _ = model.fates(harvest, natural)
    return binomial(np.floor(females + rng.random(females.shape)), survival, rng)


def live_a_year(
    population: FoxPopulation,
    survivors: np.ndarray,
    rodents_before: np.ndarray,
    rodents: np.ndarray,
    shocks: np.ndarray,
    rng: np.random.Generator,
    harvest_factor: np.ndarray,
    immigration_factor: float,
    bag: np.ndarray | None = None,
) -> WholeFoxes:
    """Last year's survivors age and breed, immigrants join, and each fox meets one fate.

    Where `bag` is not NaN, hunters take that many females on average, whatever `harvest_factor`.
    """
    p, adults = FoxParameters.of(population.parameters), _from_age_0(survivors @ model.A_YEAR_OLDER)
    hunt, death, influx, pregnancy_shock, litter_shock = shocks.T[..., None]
    pregnancy = _from_age_0(model.pregnancy(p, rodents_before[:, None], pregnancy_shock))
    litter_size = _from_age_0(model.litter_size(p, rodents_before[:, None], litter_shock))
    born = binomial(adults, pregnancy, rng) * model.daughters(litter_size, p.denning_survival)
    recruits = poisson(np.minimum(born.sum(axis=1), population.most_recruits), rng)
    local = np.column_stack([recruits, adults[:, 1:]])
    reach = np.exp(COMPENSATION_REACH_SD * p.year_sd[:, [HARVEST]])
    centre = np.log(population.density_centre)[:, None]

    def arriving(expected: np.ndarray) -> np.ndarray:
        return np.minimum(expected, population.most_immigrants[:, None]) * immigration_factor

    def year(factor: np.ndarray, arrivals: Callable[[np.ndarray], np.ndarray]) -> model.FoxYear:
        felt = np.clip(factor[:, None], 1 / reach, reach)
        now = rodents[:, None], centre, hunt + np.log(felt), death, influx, factor[:, None] / felt
        return model.year(p, local, model.Conditions(*now), arrivals)

    if bag is not None:
        needed = _factor_for(bag, lambda factor: year(factor, arriving).kills.sum(axis=1))
        harvest_factor = np.where(np.isnan(bag), harvest_factor, needed)
    foxes = year(harvest_factor, lambda expected: poisson(arriving(expected), rng))
    survivors = binomial(foxes.females, foxes.survival, rng)
    by_hunters = foxes.harvest_mortality / (foxes.harvest_mortality + foxes.natural_mortality)
    harvested = binomial(foxes.females - survivors, by_hunters, rng)
    return WholeFoxes(foxes, harvested, survivors, pregnancy, litter_size)


def project(
    population: FoxPopulation,
    survivors: np.ndarray,
    first_shocks: np.ndarray,
    first_year: int,
    rodents: np.ndarray,
    scenario: Scenario,
    rng: np.random.Generator,
) -> list[WholeFoxes]:
    """`rodents` is [year, draw] from the year before `first_year`, and sets the horizon.

    The first year's effects are given, since last winter's embryos have told something of them.
    A scenario's bag counts females.
    """
    course, shocks = [], first_shocks
    for year, (before, now) in enumerate(pairwise(rodents), first_year):
        applies = {"always": True, "high_rodents": now > 0, "low_rodents": now <= 0}
        changed = applies[scenario.harvest_when] & (year >= scenario.harvest_from_year)
        factor = np.where(changed, scenario.harvest, np.ones(len(survivors)))
        bag = None if scenario.bag is None else np.where(changed, scenario.bag, factor * np.nan)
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


def _from_age_0(of_adults: np.ndarray) -> np.ndarray:
    return np.pad(of_adults, [(0, 0), (1, 0)])


def binomial(trials: np.ndarray, chance: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """By inversion, so that a draw has the same random numbers under every scenario."""
    return stats.binom.ppf(_uniform(trials.shape, rng), trials, chance)


def poisson(mean: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return stats.poisson.ppf(_uniform(mean.shape, rng), mean)


def _uniform(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    return rng.uniform(1e-12, 1, shape)  # SciPy's quantile at exactly 0 is -1.
