"""The published structure's data as arrays."""

from dataclasses import dataclass

import numpy as np

from models.inputs import Inputs, index_of
from models.ptarmigan.places import Places, require_years
from models.ptarmigan.surveys import Surveys
from models.ptarmigan.terms import SplitDesign

PERIODS = ["first year", "later years"]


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
