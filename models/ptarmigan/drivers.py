"""The covariates of `covey`: which act on group density and which on group size."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.covariates import Drivers, Term, design
from models.inputs import Inputs
from models.ptarmigan.shocks import PROCESSES
from models.ptarmigan.terms import parse

DEFAULT_TERMS = (
    "harvest_lag1",
    "winter_onset_lag1",
    "moths_lag1",
    "rodents_lag1",
    "rodents",
    "autumn_rodents",
    "carcasses",
    "july_temperature",
    "july_rain",
)
# A short record cannot say what a year far outside it would do.
MOST_STANDARD_DEVIATIONS = 3.0
EFFECT_PRIOR_SCALE = {"groups": 0.04, "size": 0.07}


def covey_terms(inputs: Inputs) -> tuple[Term, ...]:
    """The user's terms, or else those of the defaults that the population has."""
    if "covey" in inputs.options.terms:
        return parse(inputs.options.terms["covey"])
    return tuple(term for term in parse(DEFAULT_TERMS) if term.covariate in inputs.covariates)


@dataclass(frozen=True)
class CoveyDrivers:
    """Each term's mean over the sites. All act on groups; all but harvest, on size too."""

    inputs: Inputs

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        return covey_terms(self.inputs)

    @cached_property
    def _effects(self) -> list[tuple[str, Term]]:
        on_size = [("size", term) for term in self.terms if term.covariate != "harvest"]
        return [("groups", term) for term in self.terms] + on_size

    @property
    def names(self) -> list[str]:
        what = {"groups": "group density", "size": "group size"}
        return [f"{term.name} on {what[process]}" for process, term in self._effects]

    @property
    def prior_scale(self) -> np.ndarray:
        return np.array([EFFECT_PRIOR_SCALE[process] for process, _ in self._effects], dtype=float)

    def history(self) -> np.ndarray:
        """As [process, year, effect]."""
        return self._by_process(design(self.inputs, self.terms).mean(axis=0))

    def future(self, drivers: Drivers, year: int) -> np.ndarray:
        """As [process, draw, effect]."""
        return self._by_process(drivers.design(self.terms, year).mean(axis=1))

    def _by_process(self, values: np.ndarray) -> np.ndarray:
        values = np.clip(values, -MOST_STANDARD_DEVIATIONS, MOST_STANDARD_DEVIATIONS)
        table = np.zeros((len(PROCESSES), len(values), len(self._effects)))
        for column, (process, term) in enumerate(self._effects):
            table[PROCESSES.index(process), :, column] = values[:, self.terms.index(term)]
        return table
