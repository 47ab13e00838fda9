"""A population's counts, rodents and action, as the filter's arguments."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.covariates import Term
from models.flyway import records
from models.flyway.cycle import Cycle
from models.flyway.filtering import Year
from models.inputs import Inputs

RODENTS = "rodents"


@dataclass(frozen=True)
class Flyway:
    inputs: Inputs

    @cached_property
    def cycle(self) -> Cycle:
        return Cycle(self.inputs.options)

    @cached_property
    def tallies(self) -> list[records.Tally]:
        return records.tallies(self.inputs.tables["counts"], self.cycle)

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        return (Term(RODENTS, self.cycle.summer_lag),) if RODENTS in self.inputs.covariates else ()

    @cached_property
    def years(self) -> Year:
        """Each field has the fitted years along its first axis."""
        years = self.inputs.years
        count = records.without_overlap(self.tallies, years)
        rodents = sum(
            (t.history(self.inputs).mean(axis=0) for t in self.terms), np.zeros(len(years))
        )
        acting = np.array([self.acting(year) for year in years])
        return Year(np.nan_to_num(count), np.isfinite(count).astype(float), rodents, acting)

    def acting(self, year: int) -> np.ndarray:
        """Whether the action was on from the summer of this year, and from the one before."""
        action = self.inputs.options.action
        return (year - np.arange(2) >= (action.from_year if action else np.inf)).astype(float)

    @property
    def first_birds(self) -> float:
        seen = self.inputs.observations
        return max(float(seen["count"][seen["year"] <= self.inputs.years[0] + 1].max()), 1.0)

    @property
    def typical_count(self) -> np.ndarray:
        """By stop."""
        seen = self.inputs.observations.groupby("site")["count"].median()
        return seen.reindex(self.cycle.stops).fillna(seen.median()).to_numpy()
