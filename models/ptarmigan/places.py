"""Where and when a forecast's targets lie, sites that were never surveyed included."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from models.inputs import Inputs, ModelError, index_of
from models.ptarmigan.surveys import Surveys

FEWEST_YEARS = 3


def require_years(inputs: Inputs) -> None:
    surveyed = inputs.observations["year"].nunique()
    if surveyed < FEWEST_YEARS:
        raise ModelError(f"it needs {FEWEST_YEARS} years of surveys, and there are {surveyed}")


def years_ahead(inputs: Inputs, targets: pd.DataFrame) -> range:
    """Every year from the one after the last survey to the last target. There may be none."""
    if targets["year"].min() < inputs.years[0]:
        raise ModelError(
            f"nothing is known of the years before the first survey, {inputs.years[0]}"
        )
    return range(inputs.years[-1] + 1, int(targets["year"].max()) + 1)


def averaging(groups: np.ndarray) -> np.ndarray:
    """The matrix [group, member] that takes each group's mean."""
    members = groups == np.arange(groups.max() + 1)[:, None]
    return members / members.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class Places:
    """Surveyed sites, localities and regions, followed by those that only the targets name.

    A new site lies in a new locality of its region, and has the region's mean covariates.
    """

    surveyed: pd.DataFrame
    new: pd.DataFrame

    @classmethod
    def of(cls, surveys: Surveys, targets: pd.DataFrame | None = None) -> "Places":
        known = surveys.sites
        if targets is None:
            return cls(known, known.iloc[:0])
        new = targets[~targets["site"].isin(known.index)].drop_duplicates("site").set_index("site")
        for site, region in new["region"].items():
            if region not in set(known["region"]):
                raise ModelError(f"the new site {site!r} is in {region!r}, which has no surveys")
        return cls(known, new[["region"]])

    @cached_property
    def sites(self) -> list[str]:
        return [*self.surveyed.index, *self.new.index]

    @cached_property
    def table(self) -> pd.DataFrame:
        """Each site with its region and locality."""
        new = self.new.assign(locality=[f"around {site}" for site in self.new.index])
        return pd.concat([self.surveyed, new]).reset_index(names="site")

    @cached_property
    def regions(self) -> list[str]:
        return sorted(self.surveyed["region"].unique())

    @cached_property
    def localities(self) -> list[str]:
        """The surveyed localities."""
        return sorted(self.surveyed["locality"].unique())

    @cached_property
    def locality_of_site(self) -> np.ndarray:
        known = index_of(self.surveyed["locality"], self.localities)
        return np.concatenate([known, len(self.localities) + np.arange(len(self.new))])

    @cached_property
    def region_of_site(self) -> np.ndarray:
        return index_of([*self.surveyed["region"], *self.new["region"]], self.regions)

    @cached_property
    def region_of_locality(self) -> np.ndarray:
        return self.region_of_site[np.unique(self.locality_of_site, return_index=True)[1]]

    def with_new_sites(self, values: np.ndarray) -> np.ndarray:
        """Extend values that have the surveyed sites on their second axis by regional means."""
        known, new = np.split(self.region_of_site, [len(self.surveyed)])
        means = np.einsum("ns,ds...->dn...", averaging(known)[new], values)
        return np.concatenate([values, means], axis=1)
