"""How a population's log abundance is split into series, and how they add up at each site.

The dynamics are linear, so a site's departure from its mean is its region's series plus a local
series of its own. The first series is the cycle that the shared shocks alone would drive.
"""

from dataclasses import dataclass

import numpy as np

from models.inputs import Inputs, ModelError, index_of
from models.vole.dynamics import ORDER, steps

SCALES = ("shared", "region", "site")
FEWEST_YEARS = 4


@dataclass(frozen=True)
class Layout:
    """`scale` and `region` hold a position for each series; the shared series has no region (-1).

    `adds_to` is [series, site]. `step` and `site` place each observation.
    """

    steps: np.ndarray
    regions: list[str]
    site_region: np.ndarray
    series: list[str]
    scale: np.ndarray
    region: np.ndarray
    adds_to: np.ndarray
    step: np.ndarray
    site: np.ndarray

    @classmethod
    def of(cls, inputs: Inputs, local_series: bool) -> "Layout":
        seen = inputs.observations
        if (years := seen["year"].nunique()) < FEWEST_YEARS:
            raise ModelError(
                f"a cycle needs {FEWEST_YEARS} years of records, and there are {years}"
            )
        if not seen["count"].any():
            raise ModelError("no vole has been recorded")
        regions = sorted(seen["region"].unique())
        site_region = index_of(seen.groupby("site")["region"].last()[inputs.sites], regions)
        local = inputs.sites if local_series else []
        in_region = np.eye(len(regions))[:, site_region]
        own = np.eye(len(inputs.sites))[: len(local)]
        when = steps(seen)
        return cls(
            steps=np.arange(when.min(), when.max() + 1),
            regions=regions,
            site_region=site_region,
            series=["shared", *(f"region {r}" for r in regions), *(f"site {s}" for s in local)],
            scale=np.repeat([0, 1, 2], [1, len(regions), len(local)]),
            region=np.r_[-1, np.arange(len(regions)), site_region[: len(local)]],
            adds_to=np.vstack([np.zeros(len(inputs.sites)), in_region, own]),
            step=when - when.min(),
            site=index_of(seen["site"], inputs.sites),
        )

    @property
    def is_region(self) -> np.ndarray:
        return (self.scale == 1).astype(float)

    @property
    def in_region(self) -> np.ndarray:
        """[region, series], 1 where the series follows that region's coefficients."""
        return (np.arange(len(self.regions))[:, None] == self.region).astype(float)

    @property
    def stage(self) -> np.ndarray:
        """Each step's season, or 2 for the first steps, whose predecessors are unknown."""
        return np.where(np.arange(len(self.steps)) < ORDER, 2, self.steps % 2)

    @property
    def from_sites(self) -> np.ndarray:
        """[site, series] weights that split values at sites into means and local remainders."""
        weights = self.adds_to.T / np.maximum(self.adds_to.sum(axis=1), 1)
        weights[:, 0] = 1 / len(weights)
        local = self.scale == 2
        weights[:, local] -= weights[:, 1 + self.region[local]]
        return weights

    def totals(self, values: np.ndarray) -> np.ndarray:
        """Sums of a value of each observation, as [step, series]."""
        at_sites = np.zeros((len(self.steps), len(self.site_region)))
        np.add.at(at_sites, (self.step, self.site), values)
        return at_sites @ self.adds_to.T
