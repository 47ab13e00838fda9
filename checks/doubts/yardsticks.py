"""What a site's own years and the other sites make of each value. All is on the log scale.

Medians are used throughout, so that a slip does not set the standard for itself or its neighbours.
"""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

NEAREST_YEARS = 4
# With fewer other sites than this, a slip at one of them could pass for the year.
ENOUGH_SITES = 3
# The spread that is assumed of a series too short to show its own, and its weight in values.
PRIOR_SPREAD, PRIOR_WEIGHT = 0.4, 2
SITE_PRIOR_WEIGHT = 6


@dataclass(frozen=True)
class Grid:
    """Values as [site, year]. `site` and `year` place each row in it.

    `departure` is from the site's own level. `shared` is the median departure of the `others`
    that were counted that year: in the site's region, if it has enough.
    """

    years: np.ndarray
    regions: np.ndarray
    site: np.ndarray
    year: np.ndarray
    departure: np.ndarray
    level: np.ndarray
    telling: np.ndarray
    shared: np.ndarray
    others: np.ndarray

    @classmethod
    def of(cls, rows: pd.DataFrame, logs: np.ndarray, is_seen: np.ndarray) -> "Grid":
        site, names = pd.factorize(rows["site"], sort=True)
        years, year = np.unique(rows["year"], return_inverse=True)
        cells = pd.Series(logs).groupby(site * len(years) + year).median()
        values = np.full((len(names), len(years)), np.nan)
        values.flat[cells.index] = cells
        regions = np.zeros(len(names), dtype=int)
        order = np.argsort(year, kind="stable")
        regions[site[order]] = pd.factorize(rows["region"], sort=True)[0][order]
        # A site that is mostly empty, or was counted once, says nothing of a year.
        telling = np.bincount(site, is_seen) >= 0.4 * np.bincount(site)
        telling &= np.isfinite(values).sum(axis=1) > 1
        level = median(values, 1)
        common = np.nan_to_num(median((values - level[:, None])[telling], 0))
        level = median(values - common, 1)
        departure = values - level[:, None]
        votes = np.where(telling[:, None], departure, np.nan)
        shared, others = _median_of_others(votes)
        for region in np.unique(regions) if regions.any() else ():
            inside = regions == region
            near, number = _median_of_others(votes[inside])
            shared[inside] = np.where(number >= ENOUGH_SITES, near, shared[inside])
        return cls(years, regions, site, year, departure, level, telling, shared, others)

    def course(self, sites: np.ndarray) -> np.ndarray:
        """The departure in each year that more than half of these sites reach."""
        ordered = np.sort(np.where((sites & self.telling)[:, None], self.departure, np.nan), axis=0)
        number, years = np.isfinite(ordered).sum(axis=0), np.arange(len(self.years))
        return np.clip(0, ordered[(number - 1) // 2, years], ordered[number // 2, years])

    def nearest(self, cells: np.ndarray) -> np.ndarray:
        """For each row, the cells of its site's nearest other years, padded with NaN."""
        site, year = np.nonzero(np.isfinite(cells))
        own, number = np.arange(len(site)), np.bincount(site)
        end = np.cumsum(number)[site]
        first = np.maximum(
            np.minimum(own - NEAREST_YEARS // 2, end - NEAREST_YEARS - 1), end - number[site]
        )
        window = first[:, None] + np.arange(NEAREST_YEARS + 1)
        usable = (window < end[:, None]) & (window != own[:, None])
        near = np.where(usable, cells[site, year].take(window, mode="clip"), np.nan)
        position = np.zeros(cells.shape, dtype=int)
        position[site, year] = own
        return near[position[self.site, self.year]]


def median(values: np.ndarray, axis: int) -> np.ndarray:
    """NaN where there is no value."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanmedian(values, axis)


def spread(misses: np.ndarray, prior: float = PRIOR_SPREAD, suspects: int = 1) -> float:
    """Their root mean square, without the largest few, which may be the slips."""
    squares = np.sort(misses[np.isfinite(misses)] ** 2)
    squares = squares[: max(0, int(0.98 * (len(squares) + 1)) - suspects)]
    return float(np.sqrt((squares.sum() + PRIOR_WEIGHT * prior**2) / (len(squares) + PRIOR_WEIGHT)))


def spread_at_site(misses: np.ndarray, site: np.ndarray, usual: float) -> np.ndarray:
    """For each row, the spread of its site's other rows, drawn towards the usual one."""
    known = np.isfinite(misses)
    squares = np.minimum(np.nan_to_num(misses) ** 2, (4 * usual) ** 2)
    total = np.bincount(site, squares)[site] - squares + SITE_PRIOR_WEIGHT * usual**2
    return np.sqrt(total / (np.bincount(site, known)[site] - known + SITE_PRIOR_WEIGHT))


def _median_of_others(votes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each cell, the median of the rest of its column (0 if none), and their number."""
    voted = np.isfinite(votes)
    ordered, rank = np.sort(votes, axis=0), votes.argsort(axis=0).argsort(axis=0)
    others = voted.sum(axis=0) - voted
    middle = [
        np.take_along_axis(ordered, np.clip(place + (place >= rank), 0, len(votes) - 1), axis=0)
        for place in ((others - 1) // 2, others // 2)
    ]
    return np.where(others > 0, (middle[0] + middle[1]) / 2, 0.0), others
