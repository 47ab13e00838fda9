"""Draws of how sites depart from the county in a fitted `covey`, in surveyed years and others."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from models.inputs import index_of
from models.ptarmigan.layout import CoveyLayout
from models.ptarmigan.places import Places
from models.ptarmigan.shocks import from_fitted, loadings, state_rows
from models.sampling.posterior import Posterior

# All at once would take a gigabyte for a national programme.
DRAWS_AT_ONCE = 250


class LocalTerms:
    """The weight of every shock at these places in these years."""

    def __init__(self, layout: CoveyLayout, places: Places, years: Sequence[int]) -> None:
        self.places, self.years = places, list(years)
        self._locality, names = pd.factorize(places.table["locality"])
        localities = places.table.drop_duplicates("locality")
        cells = localities.merge(pd.DataFrame({"year": self.years}), how="cross")
        self._n_cells = len(names) * len(self.years)
        rows = pd.concat([layout.rows, state_rows(cells, places.table["site"])], ignore_index=True)
        whole = loadings(rows)
        self._source = whole.shocks["source"].to_numpy()
        self._matrices = [matrix[len(layout.rows) :] for matrix in [whole.own, *whole.linked]]
        self._labels = layout.loadings.shocks["label"].to_numpy()
        self._parts = from_fitted(whole.shocks, self._labels.tolist())

    def draw(
        self, posterior: Posterior, targets: pd.DataFrame, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of log group density and log followers, as [draw, target]."""
        site = index_of(targets["site"], self.places.sites)
        cell = self._locality[site] * len(self.years) + index_of(targets["year"], self.years)
        wanted = [cell, self._n_cells + cell, 2 * self._n_cells + site]
        rows, position = np.unique(np.concatenate(wanted), return_inverse=True)
        matrices = [matrix[rows] for matrix in self._matrices]
        used = np.unique(np.concatenate([matrix.indices for matrix in matrices]))
        needed, values = self._shocks(posterior, used, rng)
        own, *linked = [matrix[:, needed] @ values for matrix in matrices]
        links = posterior["brood_link"].T
        local = own + sum(link * part for link, part in zip(links, linked, strict=True))
        groups, size, of_site = np.split(local[position], len(wanted))
        return (groups + of_site).T, size.T

    def _shocks(
        self, posterior: Posterior, used: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Normal draws as [shock, draw], given the sums of them that were fitted."""
        fitted = np.unique(self._parts[:, used].nonzero()[0])
        needed = np.union1d(used, self._parts[fitted].indices)
        parts, spread = self._parts[fitted][:, needed], posterior["spread"]
        column = index_of(self._labels[fitted], posterior.coords["shock"])
        known = posterior.chains["local"].reshape(posterior.n_draws, -1)
        values = np.empty((len(needed), posterior.n_draws))
        for first in range(0, posterior.n_draws, DRAWS_AT_ONCE):
            block = slice(first, first + DRAWS_AT_ONCE)
            free = spread[block, self._source[needed]]
            free = np.ascontiguousarray((free * rng.standard_normal(free.shape)).T)
            values[:, block] = free + parts.T @ (known[block, column].T - parts @ free)
        return needed, values
