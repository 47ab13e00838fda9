"""The fox year, from one June to the next (Nater and others), for the fit and projections alike.

`p` holds the parameters along its first axis. In the compiled fit each is one number, and in a
projection it is an array of draws. `rodents` is in standard deviations, `crowding` is the log of
local females over the density centre, and a `shock` is that rate's year effect.
"""

from typing import Any

import numpy as np

AGES = ("0", "1", "2", "3", "4+")
ADULT_AGES = AGES[1:]
N_AGES = len(AGES)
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


def harvest_mortality(p: Any, age: int, shock: Any) -> Any:
    return np.exp(p[LOG_HARVEST + min(age, 1)] + shock)


def natural_mortality(
    p: Any, age: int, rodents: Any, crowding: Any, harvest_shock: Any, shock: Any
) -> Any:
    return np.exp(
        p[LOG_NATURAL + age]
        + p[RODENTS_ON_NATURAL] * rodents
        + p[DENSITY_ON_JUVENILES] * crowding * (age == 0)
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


def pregnancy(p: Any, age: int, rodents_before: Any, shock: Any) -> Any:
    logit = p[LOGIT_PREGNANCY + age - 1] + p[RODENTS_ON_PREGNANCY] * rodents_before + shock
    return 1 / (1 + np.exp(-logit))


def litter_size(p: Any, age: int, rodents_before: Any, shock: Any) -> Any:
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


def next_age(age: int) -> int:
    return min(age + 1, N_AGES - 1)
