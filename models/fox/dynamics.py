"""The fox year, from one June to the next (Nater and others), for NumPy and PyTensor alike.

Arrays hold age on the last axis. The leading axis is years in a fit and draws in a projection.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

AGES = ("0", "1", "2", "3", "4+")
ADULT_AGES = AGES[1:]
HARVEST_CLASSES = ("juvenile", "adult")
HARVEST_CLASS_OF_AGE = np.array([[1.0, 0, 0, 0, 0], [0, 1, 1, 1, 1]])
# Row: age this June. Column: adult age next June. The oldest class keeps its own survivors.
AGEING = np.vstack([np.eye(4), [0, 0, 0, 1]])
FEMALE_PUP_SHARE = 0.5

YEARLY_RATES = ("harvest mortality", "natural mortality", "immigration", "pregnancy", "litter size")
RODENT_TERMS = (
    "rodents on natural mortality",
    "rodents on immigration",
    "rodents on pregnancy",
    "rodents on litter size",
)
FEEDBACK_TERMS = (
    "density on juvenile mortality",
    "density on immigration",
    "harvest on natural mortality",
)
TERMS = RODENT_TERMS + FEEDBACK_TERMS


@dataclass(frozen=True)
class VitalRates:
    """Rates in a typical year, on their link scales, and the slopes of `TERMS`.

    `xp` is numpy or pytensor.tensor. `rodents` is in standard deviations, `crowding` is the log
    of local females over the density centre, and a `shock` is that rate's year effect.
    """

    xp: Any
    log_harvest_mortality: Any
    log_natural_mortality: Any
    log_immigration: Any
    logit_pregnancy: Any
    log_litter_size: Any
    denning_survival: Any
    slopes: Any

    def _slope(self, term: str) -> Any:
        return self.slopes[..., TERMS.index(term)]

    def harvest_mortality(self, shock: Any) -> Any:
        by_age = _spread(self.log_harvest_mortality, HARVEST_CLASS_OF_AGE)
        return self.xp.exp(by_age + shock[..., None])

    def natural_mortality(self, rodents: Any, crowding: Any, harvest_shock: Any, shock: Any) -> Any:
        all_ages = (
            self._slope("rodents on natural mortality") * rodents
            + self._slope("harvest on natural mortality") * harvest_shock
            + shock
        )
        juveniles = self._slope("density on juvenile mortality") * crowding
        change = all_ages[..., None] + juveniles[..., None] * HARVEST_CLASS_OF_AGE[0]
        return self.xp.exp(self.log_natural_mortality + change)

    def immigration(self, rodents: Any, crowding: Any, shock: Any) -> Any:
        """Immigrants for each local recruit."""
        return self.xp.exp(
            self.log_immigration
            + self._slope("rodents on immigration") * rodents
            + self._slope("density on immigration") * crowding
            + shock
        )

    def pregnancy(self, rodents_before: Any, shock: Any) -> Any:
        change = self._slope("rodents on pregnancy") * rodents_before + shock
        return 1 / (1 + self.xp.exp(-self.logit_pregnancy - change[..., None]))

    def litter_size(self, rodents_before: Any, shock: Any) -> Any:
        change = self._slope("rodents on litter size") * rodents_before + shock
        return self.xp.exp(self.log_litter_size + change[..., None])


def daughters(litter_size: Any, denning_survival: Any) -> Any:
    """Female pups that leave the den, for each pregnant female."""
    return FEMALE_PUP_SHARE * litter_size * denning_survival[..., None]


def fates(xp: Any, harvest_mortality: Any, natural_mortality: Any) -> tuple[Any, Any]:
    """The shares that survive the year and that are harvested, under competing hazards."""
    hazard = harvest_mortality + natural_mortality
    survival = xp.exp(-hazard)
    return survival, (1 - survival) * harvest_mortality / hazard


def a_year_older(survivors: Any) -> Any:
    """Next June's adults by age."""
    return _spread(survivors, AGEING)


def _spread(values: Any, matrix: np.ndarray) -> Any:
    # A product this small is quicker without BLAS.
    return (values[..., None] * matrix).sum(axis=-2)
