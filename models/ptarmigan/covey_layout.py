"""The counts of `covey` as arrays, and the coordinates in which its posterior is easy to sample.

The counts fix a locality's mean and a year's mean far better than they fix the parts of either.
So the sampler moves those means, and the locality's level and the county's state are what is left
after the other shocks. These are linear changes of variable, and leave the model as it is.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from models.inputs import Inputs, index_of
from models.ptarmigan.covey_shocks import PROCESSES, SOURCES, Loadings, loadings, state_rows
from models.ptarmigan.places import require_years
from models.ptarmigan.surveys import Surveys

# The Fisher information, about a log mean, of one group's size.
INFORMATION_OF_A_SIZE = 0.55
# Other shocks explain part of what one shock's own counts seem to say about it.
SHARE_OF_OWN_INFORMATION = 0.5


@dataclass(frozen=True)
class Layout:
    """A cell is a locality in a year in which it was surveyed."""

    inputs: Inputs

    @classmethod
    def of(cls, inputs: Inputs) -> "Layout":
        require_years(inputs)
        return inputs.derived(cls)

    @property
    def surveys(self) -> Surveys:
        return Surveys.of(self.inputs)

    @cached_property
    def cells(self) -> pd.DataFrame:
        by_cell = self.surveys.counts.groupby(["region", "locality", "year"], as_index=False)
        return by_cell[["groups", "birds"]].sum()

    @cached_property
    def cell_of_count(self) -> np.ndarray:
        return self.surveys.counts.groupby(["region", "locality", "year"]).ngroup().to_numpy()

    @cached_property
    def site_row_of_count(self) -> np.ndarray:
        return 2 * len(self.cells) + index_of(self.surveys.counts["site"], self.inputs.sites)

    @cached_property
    def rows(self) -> pd.DataFrame:
        return state_rows(self.cells, pd.Series(self.inputs.sites))

    @cached_property
    def loadings(self) -> Loadings:
        return loadings(self.rows)

    @cached_property
    def county_of_row(self) -> sparse.csr_array:
        """Picks the county's state for each row, from the flattened [process, year]."""
        year = index_of(self.cells["year"], self.inputs.years)
        columns = np.concatenate([year, year + len(self.inputs.years)])
        return _picking(columns, (len(self.rows), len(PROCESSES) * len(self.inputs.years)))

    @cached_property
    def _information(self) -> sparse.csr_array:
        """Roughly the Fisher information of the data, as [row, row]."""
        groups, n_cells = self.surveys.counts["groups"], len(self.cells)
        shape = (len(groups), len(self.rows))
        counted = _picking(self.cell_of_count, shape) + _picking(self.site_row_of_count, shape)
        # A site's mean changes little from one year's fit to the next, so warm starts hold.
        typical = groups.groupby(self.surveys.counts["site"]).transform("mean").to_numpy() + 0.1
        of_sizes = np.zeros(len(self.rows))
        of_sizes[n_cells : 2 * n_cells] = INFORMATION_OF_A_SIZE * self.cells["groups"]
        of_counts = counted.T @ sparse.diags_array(typical / (1 + typical / 8)) @ counted
        return sparse.csr_array(of_counts + sparse.diags_array(of_sizes))

    @cached_property
    def _prior_precision(self) -> np.ndarray:
        return np.array([source.prior_sd**-2 for source in SOURCES])[self.loadings.shocks["source"]]

    @cached_property
    def _own_information(self) -> np.ndarray:
        matrix = self.loadings.own
        return (matrix * (self._information @ matrix)).sum(axis=0)

    @cached_property
    def _is_locality_level(self) -> np.ndarray:
        levels = np.array([(source.level, source.memory) == ("locality", 1) for source in SOURCES])
        return levels[self.loadings.shocks["source"]]

    def shocks_of_source(self) -> sparse.csr_array:
        source = self.loadings.shocks["source"].to_numpy()
        return sparse.csr_array(_picking(source, (len(source), len(SOURCES))).T)

    def centring(self) -> np.ndarray:
        """The counts' share of each shock's precision, with its spread at the prior's median.

        Localities' means stay put as a shock moves. So a region's level is known only as well as
        the levels of its localities allow, however many counts they have.
        """
        moved = self.shocks_from_sampled()
        rows, levels = self.loadings.own @ moved, moved - sparse.eye_array(moved.shape[0])
        information = (rows * (self._information @ rows)).sum(axis=0)
        information += self._prior_precision @ (levels * levels)
        information = information * np.where(self._is_locality_level, 1, SHARE_OF_OWN_INFORMATION)
        return information / (information + self._prior_precision)

    @cached_property
    def locality_means(self) -> sparse.csr_array:
        """As [shock, row]: the weighted mean of a locality's rows, in the place of its level."""
        share = self._is_locality_level / (self._own_information + self._prior_precision)
        return sparse.csr_array(
            (self.loadings.own @ sparse.diags_array(share)).T @ self._information
        )

    def shocks_from_sampled(self) -> sparse.csr_array:
        """Takes from each locality's sampled mean what the other shocks account for."""
        others = self.loadings.own @ sparse.diags_array(1.0 * ~self._is_locality_level)
        return sparse.csr_array(sparse.eye_array(others.shape[1]) - self.locality_means @ others)

    def yearly_means(self) -> sparse.csr_array:
        """The weighted mean of the rows in each [process, year], flattened."""
        weights = self.county_of_row.T @ self._information
        total = (weights @ self.county_of_row).diagonal()
        return sparse.csr_array(sparse.diags_array(1 / np.maximum(total, 1e-9)) @ weights)


def _picking(columns: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(columns)), (np.arange(len(columns)), columns)), shape)
