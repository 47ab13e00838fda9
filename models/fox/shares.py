"""What share of a year's total is held by the places that reported, judged from the other years."""

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

ROUNDS = 100
# Shares drift, so a year counts this much less for each year that it lies further away.
DISCOUNT = 0.7
# Until a record shows otherwise, a place strays this far from its usual share, as a log sd.
USUAL_LOG_SD, USUAL_WEIGHT = 0.3, 3
# Less than this says too little of the whole.
SMALLEST_SHARE = 0.1


def reported_shares(table: pd.DataFrame) -> pd.DataFrame:
    """`share` and the `variance` of its log, for a [year, place] table with NaN in the gaps.

    A share is NaN where it is too small, or where no year links the places to the others.
    """
    found = pd.DataFrame({"share": 1.0, "variance": 0.0}, table.index)
    if table.notna().all(axis=None):
        return found
    linked = _linked(table)
    found.loc[~table.index.isin(linked.index)] = np.nan
    seen, counts = linked.notna().to_numpy(), linked.fillna(0).to_numpy(dtype=float)
    stray = _stray_variance(counts, seen)
    for row in np.flatnonzero(~seen.all(axis=1)):
        weight = DISCOUNT ** np.abs(linked.index.to_numpy() - linked.index[row])
        # A place that reported alone says nothing of shares.
        weight = weight * (seen.sum(axis=1) > 1)
        level, came = _levels(counts, seen, weight), seen[row]
        others = weight * seen[:, ~came].any(axis=1)
        years_worth = others.sum() ** 2 / (others**2).sum()
        sides = [side for side in (came, ~came) if level[side].any()]
        strays = sum(stray * (level[s] ** 2).sum() / level[s].sum() ** 2 for s in sides)
        usual = (others @ counts) / others.sum()
        chance = sum(1 / (usual[side].sum() * years_worth + 1) for side in sides)
        share = level[came].sum()
        variance = (1 - share) ** 2 * (strays * (1 + 1 / years_worth) + chance)
        found.loc[linked.index[row]] = (share, variance) if share >= SMALLEST_SHARE else np.nan
    return found


def _linked(table: pd.DataFrame) -> pd.DataFrame:
    """The longest record among the groups of places that have reported side by side."""
    seen = table.notna().to_numpy(dtype=int)
    group = connected_components(seen.T @ seen)[1]
    of_year = group[seen.argmax(axis=1)]
    longest = max(of_year[::-1], key=list(of_year).count)
    return table.loc[of_year == longest, group == longest]


def _levels(counts: np.ndarray, seen: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The places' shares in a weighted Poisson fit of place times year."""
    level = np.ones(counts.shape[1])
    for _ in range(ROUNDS):
        year = (counts.sum(axis=1) + 1e-9) / (seen @ level)
        level = (weight @ (counts + 1e-9 * seen)) / ((weight * year) @ seen)
        level /= level.sum()
    return level


def _stray_variance(counts: np.ndarray, seen: np.ndarray) -> float:
    """Of a place's log count about that fit, beyond Poisson noise."""
    expected = seen * _levels(counts, seen, np.ones(len(counts)))
    expected *= (counts.sum(axis=1) / expected.sum(axis=1))[:, None]
    freedom = seen.sum() - sum(seen.shape) + 1
    pearson = ((counts - expected) ** 2 / (expected + 1e-6)).sum()
    excess = max(pearson - freedom, 0) / max(expected[seen].mean(), 1)
    return float((excess + USUAL_WEIGHT * USUAL_LOG_SD**2) / (freedom + USUAL_WEIGHT))
