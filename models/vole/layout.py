"""A population's observations on a grid of seasons and sites.

Regions' states are handled as components: their mean, which takes the large shared shocks, and
contrasts between them, which take the small regional ones.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import helmert

from models.covariates import design
from models.inputs import Inputs, ModelError, index_of
from models.vole.dynamics import steps

FEWEST_YEARS = 4
SHOCKS = ("shared in spring", "shared in autumn", "regional")


@dataclass(frozen=True)
class TrapLayout:
    """`in_region` is [region, site]. `cells` holds each observation's step and site positions."""

    steps: np.ndarray
    regions: list[str]
    in_region: np.ndarray
    cells: tuple[np.ndarray, np.ndarray]

    @classmethod
    def of(cls, inputs: Inputs) -> "TrapLayout":
        seen = inputs.observations
        if (years := seen["year"].nunique()) < FEWEST_YEARS:
            raise ModelError(f"a cycle needs {FEWEST_YEARS} years of records; there are {years}")
        if not seen["count"].any():
            raise ModelError("no vole has been recorded")
        site_region = seen.groupby("site")["region"].last()[inputs.sites]
        regions, when = sorted(site_region.unique()), steps(seen)
        return cls(
            np.arange(when.min(), when.max() + 1),
            regions,
            np.eye(len(regions))[:, index_of(site_region, regions)],
            (when - when.min(), index_of(seen["site"], inputs.sites)),
        )

    @property
    def season(self) -> np.ndarray:
        """Of each step: 0 for spring, 1 for autumn."""
        return self.steps % 2

    @property
    def years(self) -> np.ndarray:
        return np.unique(self.steps // 2)

    @property
    def later_years(self) -> np.ndarray:
        """As [year, step]: 1 where the year comes after the step's own."""
        return (self.years[:, None] > self.steps // 2).astype(float)

    @property
    def components(self) -> list[str]:
        return ["shared", *(f"contrast {region}" for region in self.regions[1:])]

    @property
    def to_regions(self) -> np.ndarray:
        """[component, region]: the mean over regions, then orthonormal contrasts between them."""
        return np.vstack([np.ones(len(self.regions)), helmert(len(self.regions))])

    @property
    def shock_of(self) -> np.ndarray:
        """Positions in `SHOCKS`, as [season, component]."""
        return np.where(np.arange(len(self.regions)) == 0, [[0], [1]], 2)

    @property
    def region_mean(self) -> np.ndarray:
        """[site, region] weights that average the sites of each region."""
        return self.in_region.T / self.in_region.sum(axis=1)

    def covariates(self, inputs: Inputs) -> np.ndarray:
        """Regional means as [step, region, term], and zero in the season when a term rests."""
        by_year = design(inputs, inputs.options.covariate_terms)
        by_step = by_year[:, index_of(self.steps // 2, inputs.years)]
        acting = by_step * inputs.options.acts_in_season[self.season]
        return np.einsum("stk,sr->trk", acting, self.region_mean)

    def grid(self, values: np.ndarray) -> np.ndarray:
        """The observations' values as [step, site, ...], and zero where there was no visit."""
        table = np.zeros((len(self.steps), self.in_region.shape[1], *values.shape[1:]))
        table[self.cells] = values
        return table
