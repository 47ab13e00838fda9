"""Priors. The one on natural mortality sets the absolute size of the population."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from models.fox.options import FoxOptions
from models.fox.parameters import (
    FEEDBACK_TERMS,
    LOG_NATURAL,
    N_AGES,
    PARAMETERS,
    TERMS,
    FoxParameters,
)

# Geometric mean and sd of log hazards, by age, over the six unharvested or lightly harvested
# populations in the review by Devenish-Nelson and others (2013), as Nater and others tabled it.
LITERATURE_MEDIAN = (1.12, 0.42, 0.46, 0.51, 0.59)
LITERATURE_LOG_SD = (0.31, 0.64, 0.86, 1.04, 0.65)
# Porteus and others (2018): the hazard for a maximum age of nine years.
NINE_YEAR_MEDIAN, NINE_YEAR_CV = 0.34, 0.58
# Four independent priors would claim to know the adults' common level twice as well as any one.
ADULT_CORRELATION = 0.5
EFFECT_SD = dict(zip(TERMS, (0.5, 1.0, 1.0, 0.25, 1.0, 1.5, 0.5), strict=True))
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
    """A normal prior on `PARAMETERS`. `terms` are the effects to estimate."""

    mean: np.ndarray
    covariance: np.ndarray
    terms: tuple[str, ...]

    @property
    def used(self) -> np.ndarray:
        return np.array([name in self.terms or name not in TERMS for name in PARAMETERS], float)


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
            *[(0.0, EFFECT_SD[term]) for term in TERMS],
            *[(np.log(median), 0.6) for median in YEAR_SD_MEDIAN],
        ]
    )
    covariance, ages = np.diag(sd**2), slice(LOG_NATURAL, LOG_NATURAL + N_AGES)
    covariance[ages, ages] = mortality.log_covariance()
    return FoxPrior(mean, covariance, TERMS if has_rodents else FEEDBACK_TERMS)


def log_size(p: FoxParameters, mean_bag: Any) -> Any:
    """About how many females it takes to yield the mean harvest."""
    return np.log(mean_bag / HARVEST_PER_HAZARD) - (p.log_harvest[0] + p.log_harvest[1]) / 2


def log_density_centre(p: FoxParameters, mean_bag: Any, chosen: Any) -> Any:
    """The user's choice, or `log_size` if that is 0."""
    unset = chosen <= 0
    return np.log(chosen + unset) + unset * log_size(p, mean_bag)


def _log_sd(cv: float) -> float:
    return float(np.sqrt(np.log1p(cv**2)))
