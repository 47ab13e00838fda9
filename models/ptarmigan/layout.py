"""The counts of `covey` as arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from models.inputs import Inputs, index_of
from models.ptarmigan.places import require_years
from models.ptarmigan.shocks import PROCESSES, Loadings, loadings, state_rows
from models.ptarmigan.surveys import Surveys

# The Fisher information, about a log mean, of one group's size.
INFORMATION_OF_A_SIZE = 0.55


@dataclass(frozen=True)
class CoveyLayout:
    """A cell is a locality in a year in which it was surveyed."""

    inputs: Inputs

    @classmethod
    def of(cls, inputs: Inputs) -> "CoveyLayout":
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
    def year_of_count(self) -> np.ndarray:
        return index_of(self.surveys.counts["year"], self.inputs.years)

    @property
    def source_of_shock(self) -> np.ndarray:
        return self.loadings.shocks["source"].to_numpy()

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
    def information(self) -> sparse.csr_array:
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
    def yearly_weights(self) -> sparse.csr_array:
        """As [process · year, row]: they give the mean of the places surveyed."""
        weights = self.county_of_row.T @ self.information
        total = (weights @ self.county_of_row).diagonal()
        return sparse.csr_array(sparse.diags_array(1 / np.maximum(total, 1e-9)) @ weights)


def _picking(columns: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(columns)), (np.arange(len(columns)), columns)), shape)
