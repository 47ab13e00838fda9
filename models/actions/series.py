"""Yearly series on the log scale, for a group of sites."""

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

ROUNDS = 200


def log_index(observations: pd.DataFrame) -> pd.Series:
    """The years' effects in a log-linear Poisson fit, with a level for each site and season.

    So a change in which sites were surveyed is no change in the index. Years that no site links
    to the others cannot be compared with them, and are left out.
    """
    count, effort = (
        observations.pivot_table(name, ["site", "season"], "year", "sum", fill_value=0)
        for name in ("count", "effort")
    )
    occupied = count.sum(axis=1) > 0
    if not occupied.any():
        return pd.Series(dtype=float)
    surveyed = (effort[occupied] > 0).to_numpy(dtype=float)
    _, chain = connected_components(surveyed.T @ surveyed)
    linked = (chain == np.bincount(chain).argmax()) & surveyed.any(axis=0)
    sites = occupied & (effort.loc[:, linked].sum(axis=1) > 0)
    counted, spent = (one.loc[sites, linked].to_numpy(dtype=float) for one in (count, effort))
    totals = without_zeros(counted.sum(axis=0))
    year = np.ones(len(totals))
    for _ in range(ROUNDS):
        level = counted.sum(axis=1) / (spent @ year)
        year = totals / np.maximum(level @ spent, 1e-300)
        year /= year.mean()
    return pd.Series(np.log(year), count.columns[linked])


def without_zeros(values: np.ndarray) -> np.ndarray:
    """A zero has no log, so it counts as half the smallest value, and at most half an animal."""
    return np.where(values > 0, values, min(values[values > 0].min(initial=1), 1) / 2)
