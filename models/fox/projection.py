"""Whole foxes, stepped through the year: for forecasts, scenarios and simulated data."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from models.covariates import Scenario
from models.fox.dynamics import YEARLY_RATES, VitalRates, a_year_older, daughters, fates

# Compensation is estimated from year-to-year swings in harvest, and says nothing far beyond them.
COMPENSATION_REACH_SD = 2.0


@dataclass(frozen=True)
class Population:
    """What governs each draw's future. `year_sd` is [draw, rate], over `YEARLY_RATES`."""

    rates: VitalRates
    year_sd: np.ndarray
    density_centre: np.ndarray
    most_immigrants: np.ndarray
    most_recruits: np.ndarray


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
    harvest_factor: np.ndarray | float = 1.0,
    immigration_factor: float = 1.0,
) -> FoxYear:
    """Last year's survivors age and breed, immigrants join, and each fox meets one fate."""
    rates, shock = population.rates, dict(zip(YEARLY_RATES, shocks.T, strict=True))
    adults = a_year_older(survivors)
    pregnancy = rates.pregnancy(rodents_before, shock["pregnancy"])
    litter_size = rates.litter_size(rodents_before, shock["litter size"])
    born = binomial(adults, pregnancy, rng) * daughters(litter_size, rates.denning_survival)
    recruits = poisson(np.minimum(born.sum(axis=1), population.most_recruits), rng)

    crowding = np.log(np.maximum(recruits + adults.sum(axis=1), 1) / population.density_centre)
    immigration = rates.immigration(rodents, crowding, shock["immigration"])
    arriving = np.minimum(recruits * immigration, population.most_immigrants)
    immigrants = poisson(arriving * immigration_factor, rng)
    females = np.column_stack([recruits + immigrants, adults])

    factor = np.broadcast_to(harvest_factor, len(females))
    harvest_mortality = rates.harvest_mortality(shock["harvest mortality"]) * factor[:, None]
    reach = np.exp(
        COMPENSATION_REACH_SD * population.year_sd[:, YEARLY_RATES.index("harvest mortality")]
    )
    harvest_shock = shock["harvest mortality"] + np.log(np.clip(factor, 1 / reach, reach))
    natural_mortality = rates.natural_mortality(
        rodents, crowding, harvest_shock, shock["natural mortality"]
    )
    survival, harvest_share = fates(np, harvest_mortality, natural_mortality)
    survivors = binomial(females, survival, rng)
    harvested = binomial(
        females - survivors, harvest_mortality / (harvest_mortality + natural_mortality), rng
    )
    return FoxYear(
        females,
        immigrants,
        harvested,
        survivors,
        harvest_share,
        harvest_mortality,
        natural_mortality,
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
    """
    course, shocks = [], first_shocks
    for year, (before, now) in enumerate(zip(rodents[:-1], rodents[1:], strict=True), first_year):
        applies = {"always": True, "high_rodents": now > 0, "low_rodents": now <= 0}
        changed = applies[scenario.harvest_when] & (year >= scenario.harvest_from_year)
        factor = np.where(changed, scenario.harvest, 1.0)
        course.append(
            live_a_year(
                population, survivors, before, now, shocks, rng, factor, scenario.immigration
            )
        )
        survivors = course[-1].survivors
        shocks = population.year_sd * rng.standard_normal(population.year_sd.shape)
    return course


def binomial(trials: np.ndarray, chance: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """By inversion, so that a draw has the same luck under every scenario."""
    return stats.binom.ppf(_luck(trials.shape, rng), trials, chance)


def poisson(mean: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return stats.poisson.ppf(_luck(mean.shape, rng), mean)


def _luck(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    return rng.uniform(1e-12, 1, shape)  # SciPy's quantile at exactly 0 is -1.
