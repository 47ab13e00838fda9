"""Priors. The one on natural mortality sets the absolute size of the population."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from models.fox import parameters as names
from models.fox.options import FoxOptions
from models.fox.parameters import LOG_IMMIGRATION, LOG_NATURAL, N_AGES, FoxParameters
from models.fox.records import FoxData
from models.fox.surveys import FEMALE_SHARE

# Geometric mean and sd of log hazards, by age, over the six unharvested or lightly harvested
# populations in the review by Devenish-Nelson and others (2013), as Nater and others tabled it.
LITERATURE_MEDIAN = (1.12, 0.42, 0.46, 0.51, 0.59)
LITERATURE_LOG_SD = (0.31, 0.64, 0.86, 1.04, 0.65)
# Porteus and others (2018): the hazard for a maximum age of nine years.
NINE_YEAR_MEDIAN, NINE_YEAR_CV = 0.34, 0.58
# Four independent priors would claim to know the adults' common level twice as well as any one.
ADULT_CORRELATION = 0.5
RODENT_EFFECT_SD = (0.5, 1.0, 1.0, 0.25)
COMPENSATION_SD = 0.5
# Crowding is expected to kill juveniles, not to save them: these are the moments of a half-normal.
DENSITY_ON_JUVENILES = 0.8, 0.6
# If as many foxes walk in however many cubs are born, their rate for each cub has a slope of -1.
DENSITY_ON_IMMIGRATION = -1.0, 1.5
# Porteus and others (2019): foxes that enter an empty km² in a year, in rural Britain.
IMMIGRANTS_PER_KM2, IMMIGRANTS_CV = 2.41, 0.84
CAPACITY_PER_KM2, CAPACITY_LOG_SD = 2.5, 0.7
# The floor under the capacity is about the local foxes' share of the usual density. The higher
# the power, the less it moves the values above it.
FLOOR_SHARE, FLOOR_POWER = 0.75, 8
# Land is not expected to have room for more than this multiple of the foxes seen on it.
MOST_SPARE_CAPACITY = 10
# Immigrants cross the border. In a larger area they grow with its length, and not with the area.
WITHIN_REACH_KM2 = 1000
YEAR_SD_MEDIAN = (0.25, 0.25, 0.7, 0.4, 0.1)
# Other deaths come first for some foxes, so the share harvested is about this much of its hazard.
HARVEST_PER_HAZARD = 0.7
# The prior's centre for the first year's adults by age, as shares of all females. Its log sd is 1.
FIRST_YEAR_SHARES = np.array([0.15, 0.1, 0.06, 0.1])


@dataclass(frozen=True)
class MortalityPrior:
    """Lognormal yearly hazards for ages 0 to 4+."""

    source: str
    median: np.ndarray
    log_sd: np.ndarray

    def log_covariance(self) -> np.ndarray:
        correlation = np.eye(len(self.median))
        correlation[1:, 1:] += ADULT_CORRELATION * (1 - correlation[1:, 1:])
        return correlation * np.outer(self.log_sd, self.log_sd)


def mortality_prior(options: FoxOptions) -> MortalityPrior:
    median, log_sd = np.array(LITERATURE_MEDIAN), np.array(LITERATURE_LOG_SD)
    if options.natural_mortality is not None:
        log_sd[:] = _log_sd(options.natural_mortality_cv)
        return MortalityPrior("your own values", np.array(options.natural_mortality), log_sd)
    if options.mortality_prior == "maximum_age":
        # Longevity says nothing about the first year, so juveniles keep the literature's prior.
        median[1:] = NINE_YEAR_MEDIAN * 9 / options.maximum_age_years
        log_sd[1:] = _log_sd(NINE_YEAR_CV)
        source = f"a maximum age of {options.maximum_age_years:g} years"
        return MortalityPrior(source, median, log_sd)
    return MortalityPrior("a meta-analysis of lightly harvested populations", median, log_sd)


@dataclass(frozen=True)
class FoxPrior:
    """A normal prior on the `parameters`. `terms` are the effects to estimate."""

    mean: np.ndarray
    covariance: np.ndarray
    terms: tuple[str, ...]
    is_open: bool = False

    @property
    def parameters(self) -> tuple[str, ...]:
        return names.OPEN_PARAMETERS if self.is_open else names.PARAMETERS

    @property
    def used(self) -> np.ndarray:
        return np.array([n in self.terms or n not in names.TERMS for n in self.parameters], float)


def parameter_prior(options: FoxOptions, has_rodents: bool = True) -> FoxPrior:
    mortality = mortality_prior(options)
    mean, sd = np.transpose(
        [
            *[(np.log(0.3), 0.7)] * 2,  # Harvest mortality
            *zip(np.log(mortality.median), mortality.log_sd, strict=True),
            (np.log(options.immigration_prior), 0.7),
            *[(1.0, 1.2)] * 4,  # Pregnancy
            *[(np.log(5), 0.25)] * 4,  # Litter size
            (0.5, 1.0),  # Denning survival
            *[(0.0, sd) for sd in RODENT_EFFECT_SD],
            DENSITY_ON_JUVENILES,
            DENSITY_ON_IMMIGRATION,
            (0.0, COMPENSATION_SD),
            *[(np.log(median), 0.6) for median in YEAR_SD_MEDIAN],
        ]
    )
    covariance, ages = np.diag(sd**2), slice(LOG_NATURAL, LOG_NATURAL + N_AGES)
    covariance[ages, ages] = mortality.log_covariance()
    return FoxPrior(mean, covariance, names.TERMS if has_rodents else names.FEEDBACK_TERMS)


def open_prior(options: FoxOptions, has_rodents: bool, data: FoxData, area_km2: float) -> FoxPrior:
    """For immigrants from outside. The medians are for farmland, and shift for other country."""
    foxes = data.surveys.foxes.max() if data.surveys.when else np.nanmean(data.whole_harvest)
    seen = foxes / area_km2
    capacity = options.capacity_per_km2 or min(
        max(CAPACITY_PER_KM2, seen), MOST_SPARE_CAPACITY * seen
    )
    border = min(1, np.sqrt(WITHIN_REACH_KM2 / area_km2))
    influx = options.immigrants_per_km2 or IMMIGRANTS_PER_KM2 * border * capacity / CAPACITY_PER_KM2

    prior = parameter_prior(options, has_rodents)
    mean, covariance = np.append(prior.mean, np.log(capacity)), np.pad(prior.covariance, (0, 1))
    mean[LOG_IMMIGRATION] = np.log(influx)
    covariance[LOG_IMMIGRATION, LOG_IMMIGRATION] = _log_sd(IMMIGRANTS_CV) ** 2
    covariance[-1, -1] = CAPACITY_LOG_SD**2
    replaced = names.PARAMETERS[names.DENSITY_ON_IMMIGRATION]
    return FoxPrior(mean, covariance, tuple(t for t in prior.terms if t != replaced), is_open=True)


def log_size(p: FoxParameters, mean_bag: Any) -> Any:
    """About how many females it takes to yield the mean harvest."""
    return np.log(mean_bag / HARVEST_PER_HAZARD) - (p.log_harvest[0] + p.log_harvest[1]) / 2


def log_density_centre(p: FoxParameters, mean_bag: Any, chosen: Any) -> Any:
    """The user's choice, or `log_size` if that is 0."""
    unset = chosen <= 0
    return np.log(chosen + unset) + unset * log_size(p, mean_bag)


def log_capacity(p: FoxParameters, mean_bag: Any, mean_surveyed: Any, area_km2: Any) -> Any:
    """`p`'s, but bent so as to stay above the density of the local foxes.

    A lower capacity would shut out all immigrants, and hunted land holds fewer foxes than it could.
    """
    adults = FIRST_YEAR_SHARES.sum() * np.exp(log_size(p, mean_bag)) / FEMALE_SHARE
    floor = np.log(FLOOR_SHARE * (mean_surveyed + (mean_surveyed <= 0) * adults) / area_km2)
    return floor + np.log1p(np.exp(FLOOR_POWER * (p.log_capacity - floor))) / FLOOR_POWER


def _log_sd(cv: float) -> float:
    return float(np.sqrt(np.log1p(cv**2)))
