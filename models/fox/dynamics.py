"""The fox year, from one June to the next (Nater and others), for the fit and projections alike.

`p` holds the parameters along its first axis. In the fit each is a PyMC variable, and in a
projection it is an array of draws. `age` is one age class or an array of them. `rodents` is in
standard deviations, `crowding` is the log of local females over the density centre, and a `shock`
is that rate's year effect.
"""

from typing import Any

import numpy as np

AGES = ("0", "1", "2", "3", "4+")
ADULT_AGES = AGES[1:]
N_AGES = len(AGES)
EVERY_AGE = np.arange(N_AGES)
ADULTS = EVERY_AGE[1:]
FEMALE_PUP_SHARE = 0.5

YEARLY_RATES = ("harvest mortality", "natural mortality", "immigration", "pregnancy", "litter size")
HARVEST, NATURAL, IMMIGRATION, PREGNANCY, LITTER = range(len(YEARLY_RATES))
RODENT_TERMS = tuple(f"rodents on {rate}" for rate in YEARLY_RATES[NATURAL:])
FEEDBACK_TERMS = (
    "density on juvenile mortality",
    "density on immigration",
    "harvest on natural mortality",
)
TERMS = RODENT_TERMS + FEEDBACK_TERMS

PARAMETERS = (
    "log harvest mortality, juveniles",
    "log harvest mortality, adults",
    *(f"log natural mortality, age {age}" for age in AGES),
    "log immigration",
    *(f"logit pregnancy, age {age}" for age in ADULT_AGES),
    *(f"log litter size, age {age}" for age in ADULT_AGES),
    "logit denning survival",
    *TERMS,
    *(f"log year sd, {rate}" for rate in YEARLY_RATES),
)
# Positions in `p`. Where a parameter differs by age or rate, this is the first of its run.
LOG_HARVEST = PARAMETERS.index("log harvest mortality, juveniles")
LOG_NATURAL = PARAMETERS.index("log natural mortality, age 0")
LOG_IMMIGRATION = PARAMETERS.index("log immigration")
LOGIT_PREGNANCY = PARAMETERS.index("logit pregnancy, age 1")
LOG_LITTER = PARAMETERS.index("log litter size, age 1")
LOGIT_DENNING = PARAMETERS.index("logit denning survival")
LOG_YEAR_SD = PARAMETERS.index("log year sd, harvest mortality")
(
    RODENTS_ON_NATURAL,
    RODENTS_ON_IMMIGRATION,
    RODENTS_ON_PREGNANCY,
    RODENTS_ON_LITTER,
    DENSITY_ON_JUVENILES,
    DENSITY_ON_IMMIGRATION,
    COMPENSATION,
) = map(PARAMETERS.index, TERMS)


def year_sd(p: Any) -> Any:
    return np.exp(p[LOG_YEAR_SD:])


def harvest_mortality(p: Any, age: Any, shock: Any) -> Any:
    return np.exp(p[LOG_HARVEST + np.minimum(age, 1)] + shock)


def natural_mortality(
    p: Any, age: Any, rodents: Any, crowding: Any, harvest_shock: Any, shock: Any
) -> Any:
    return np.exp(
        p[LOG_NATURAL + age]
        + p[RODENTS_ON_NATURAL] * rodents
        + p[DENSITY_ON_JUVENILES] * crowding * np.where(age == 0, 1, 0)
        + p[COMPENSATION] * harvest_shock
        + shock
    )


def immigration(p: Any, rodents: Any, crowding: Any, shock: Any) -> Any:
    """Immigrants for each local recruit."""
    return np.exp(
        p[LOG_IMMIGRATION]
        + p[RODENTS_ON_IMMIGRATION] * rodents
        + p[DENSITY_ON_IMMIGRATION] * crowding
        + shock
    )


def pregnancy(p: Any, age: Any, rodents_before: Any, shock: Any) -> Any:
    logit = p[LOGIT_PREGNANCY + age - 1] + p[RODENTS_ON_PREGNANCY] * rodents_before + shock
    return 1 / (1 + np.exp(-logit))


def litter_size(p: Any, age: Any, rodents_before: Any, shock: Any) -> Any:
    return np.exp(p[LOG_LITTER + age - 1] + p[RODENTS_ON_LITTER] * rodents_before + shock)


def denning_survival(p: Any) -> Any:
    return 1 / (1 + np.exp(-p[LOGIT_DENNING]))


def daughters(litter: Any, denning: Any) -> Any:
    """Female pups that leave the den, for each pregnant female."""
    return FEMALE_PUP_SHARE * litter * denning


def fates(harvest: Any, natural: Any) -> tuple[Any, Any]:
    """The shares that survive the year and that are harvested, under two competing hazards."""
    survival = np.exp(-harvest - natural)
    return survival, (1 - survival) * harvest / (harvest + natural)


def still_alive(harvest: Any, natural: Any, hunt_done: Any, year_gone: Any) -> Any:
    """The share that is alive when these shares of the hunt and of the year are over."""
    return np.exp(-harvest * hunt_done - natural * year_gone)


def next_age(age: int) -> int:
    return min(age + 1, N_AGES - 1)


# By age, times this, gives next June's adults. The oldest class keeps its own survivors.
A_YEAR_OLDER = np.eye(N_AGES)[np.array([next_age(age) for age in range(N_AGES)]), 1:]


def births(adults: Any, pregnancy: Any, daughters: Any) -> tuple[Any, Any]:
    """The mean and variance of recruits, from binomial pregnancies with Poisson litters."""
    mean = adults * pregnancy * daughters
    return mean.sum(axis=-1), (mean * (1 + daughters * (1 - pregnancy))).sum(axis=-1)


def survivors(females: Any, survival: Any) -> tuple[Any, Any]:
    """The mean and variance of next June's adults by age, from binomial survival."""
    mean = females * survival
    return mean @ A_YEAR_OLDER, (mean * (1 - survival)) @ A_YEAR_OLDER


def lognormal(mean: Any, variance: Any) -> tuple[Any, Any]:
    """The mean and sd of the log of a number with these moments. The 1 calms fractions of a fox."""
    log_variance = np.log1p(variance / (mean**2 + 1))
    return np.log(mean) - log_variance / 2, np.sqrt(log_variance)
