"""The published structure's data as arrays, and the coordinates in which it is easy to sample.

The counts fix each locality's mean of mu, whatever phi is. So the sampler moves that mean, and the
intercept b + r is solved from it. Where the prior fixes r better than the counts do, r is only a
share, `shrinkage`, of the solved one. The model and its priors are unchanged by this.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from models.inputs import Inputs, index_of
from models.ptarmigan.places import Places, require_years
from models.ptarmigan.published_equations import decades
from models.ptarmigan.surveys import Surveys
from models.ptarmigan.terms import SplitDesign

PERIODS = ["first year", "later years"]
# Rough values of phi and of a count's Fisher information, which only guide the sampler.
USUAL_PHI = 0.8
INFORMATION_OF_A_COUNT = 0.35


@dataclass(frozen=True)
class PublishedLayout:
    """Sites of one locality with the same covariates are of one kind, and share mu.

    `covariates` is [kind, year, term], and `kind` and `year` have each count's position.
    """

    inputs: Inputs
    surveys: Surveys
    places: Places
    coords: dict[str, list[str]]
    covariates: np.ndarray
    locality_of_kind: np.ndarray
    kind: np.ndarray
    year: np.ndarray

    @classmethod
    def of(cls, design: SplitDesign) -> "PublishedLayout":
        inputs = design.inputs
        require_years(inputs)
        surveys, history = Surveys.of(inputs), design.history()
        places = Places.of(surveys)
        traits = np.column_stack([places.locality_of_site, history.reshape(len(history), -1)])
        _, example, kind = np.unique(traits, axis=0, return_index=True, return_inverse=True)
        coords = {"region": places.regions, "locality": places.localities}
        return cls(
            inputs,
            surveys,
            places,
            coords | {"term": design.names, "period": PERIODS},
            history[example],
            places.locality_of_site[example],
            kind[index_of(surveys.counts["site"], inputs.sites)],
            index_of(surveys.counts["year"], inputs.years),
        )

    @property
    def clock(self) -> np.ndarray:
        return decades(self.inputs, len(self.inputs.years))

    @property
    def period_starts(self) -> np.ndarray:
        """The counts are in order of year, so each period is one stretch of them."""
        return np.array([0, (self.year == 0).sum(), len(self.year)])

    @cached_property
    def in_locality(self) -> np.ndarray:
        """As [kind, locality]."""
        return np.eye(len(self.places.localities))[self.locality_of_kind]

    @cached_property
    def _weight(self) -> np.ndarray:
        counts = np.zeros((len(self.inputs.years), len(self.covariates)))
        np.add.at(counts, (self.year, self.kind), 1)
        # A little weight on every year keeps a locality of the first year alone solvable.
        return counts + 0.01

    @cached_property
    def _counts(self) -> np.ndarray:
        """As [year, locality]."""
        return self._weight @ self.in_locality

    @property
    def share(self) -> np.ndarray:
        """The [year, kind] weights of each locality's mean."""
        return self._weight / self._counts.sum(axis=0)[self.locality_of_kind]

    def first_centring(self) -> np.ndarray:
        """From 0 to 1: how well the early counts fix a locality's first mu."""
        trace = USUAL_PHI ** np.arange(len(self._counts))[:, None]
        trace = trace - (self._counts * trace).sum(axis=0) / self._counts.sum(axis=0)
        information = INFORMATION_OF_A_COUNT * (self._counts * trace**2).sum(axis=0)
        return information / (1 + information)

    def shrinkage(self, spread: Any) -> Any:
        """Near 1 where the counts fix a locality's intercept, and as the spread where not."""
        gain = (1 - USUAL_PHI ** np.arange(len(self._counts))) / (1 - USUAL_PHI)
        information = INFORMATION_OF_A_COUNT * (gain @ self._counts) ** 2 / self._counts.sum(axis=0)
        return spread / pt.sqrt(spread**2 + pm.Data("intercept_variance", 1 / information))

    def intercepts(self, p: pm.Model, mu_at_zero: Any, mu_at_one: Any) -> tuple[Any, Any]:
        """Each locality's intercept and log Jacobian, from mu with intercepts of 0 and of 1."""
        share, members = pm.Data("share", self.share.T), pm.Data("in_locality", self.in_locality)
        at_zero, at_one = ((mu * share).sum(axis=1) @ members for mu in (mu_at_zero, mu_at_one))
        solved = (p["locality_mean"] - at_zero) / (at_one - at_zero)
        regional = p["region_intercept"][p["region_of_locality"]]
        shrinkage = self.shrinkage(p["locality_sd"][1])
        return regional + shrinkage * (solved - regional), pt.log(shrinkage / (at_one - at_zero))
