"""The age classes, and the parameters by name."""

from typing import Any, NamedTuple

import numpy as np

AGES = ("0", "1", "2", "3", "4+")
ADULT_AGES = AGES[1:]
N_AGES = len(AGES)
EVERY_AGE = np.arange(N_AGES)
ADULTS = EVERY_AGE[1:]
IS_JUVENILE = (EVERY_AGE == 0).astype(float)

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
# An open area has one more.
OPEN_PARAMETERS = (*PARAMETERS, "log carrying capacity")
# Positions among them. Where a parameter differs by age or rate, this is the first of its run.
LOG_HARVEST = PARAMETERS.index("log harvest mortality, juveniles")
LOG_NATURAL = PARAMETERS.index("log natural mortality, age 0")
LOG_IMMIGRATION = PARAMETERS.index("log immigration")
LOGIT_PREGNANCY = PARAMETERS.index("logit pregnancy, age 1")
LOG_LITTER = PARAMETERS.index("log litter size, age 1")
LOGIT_DENNING = PARAMETERS.index("logit denning survival")
LOG_YEAR_SD = PARAMETERS.index("log year sd, harvest mortality")
LOG_CAPACITY = len(PARAMETERS)
FIRST_TERM = PARAMETERS.index(TERMS[0])
DENSITY_ON_JUVENILES, DENSITY_ON_IMMIGRATION, COMPENSATION = map(PARAMETERS.index, FEEDBACK_TERMS)


class FoxParameters(NamedTuple):
    """PyMC variables in a fit, and draws in a forecast. The last axis is age, or has length 1."""

    log_harvest: Any
    log_natural: Any
    log_immigration: Any  # For each recruit or, in an open area, foxes a km² when it is empty
    logit_pregnancy: Any
    log_litter_size: Any
    denning_survival: Any
    rodents_on_natural: Any
    rodents_on_immigration: Any
    rodents_on_pregnancy: Any
    rodents_on_litter: Any
    density_on_juveniles: Any
    density_on_immigration: Any
    compensation: Any
    year_sd: Any  # By `YEARLY_RATES`
    log_capacity: Any  # Foxes a km² in February, in an open area

    @classmethod
    def of(cls, p: Any) -> "FoxParameters":
        """From `PARAMETERS` along the last axis."""
        return cls._make(
            [
                p[..., LOG_HARVEST + np.minimum(EVERY_AGE, 1)],
                p[..., LOG_NATURAL:LOG_IMMIGRATION],
                p[..., LOG_IMMIGRATION, None],
                p[..., LOGIT_PREGNANCY:LOG_LITTER],
                p[..., LOG_LITTER:LOGIT_DENNING],
                1 / (1 + np.exp(-p[..., LOGIT_DENNING, None])),
                *(p[..., term, None] for term in range(FIRST_TERM, LOG_YEAR_SD)),
                np.exp(p[..., LOG_YEAR_SD:LOG_CAPACITY]),
                p[..., LOG_CAPACITY:].sum(axis=-1, keepdims=True),
            ]
        )
