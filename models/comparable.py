"""Counts pooled so that years compare, whichever sites were surveyed in each."""

import numpy as np
import pandas as pd

from models.inputs import ALL_AGES, Inputs
from models.summaries import POOL_COLUMNS, TOTAL

ROUNDS = 50
# Levels are drawn towards the wider mean by the weight of this many animals.
PRIOR_ANIMALS = 1.0
# Whatever its unit, a typical estimate weighs as much as a count of this many.
ANIMALS_AN_ESTIMATE = 50


def history(inputs: Inputs, as_mean: bool = False) -> pd.DataFrame:
    """The rate at the usual sites, by region and in total, for each season with any survey.

    `sites` is how many of the `usual_sites` were surveyed. The others are filled in.
    Totals are summed, unless `as_mean`.
    """
    seen = inputs.observations[inputs.observations["age_class"] == ALL_AGES]
    rows = []
    for season, own in seen.groupby("season"):
        count, effort = (own.pivot_table(v, "site", "year", "sum") for v in ("count", "effort"))
        regions = own.groupby("site")["region"].last().to_numpy()
        usual, surveyed = count.index.isin(inputs.usual_sites(season)), count.notna().to_numpy()
        weight = np.where(surveyed, effort, effort.ffill(axis=1).iloc[:, -1:])
        scale = ANIMALS_AN_ESTIMATE / (own["count"].mean() or 1) if inputs.is_estimate else 1
        expected = _expected_rates(count * scale, effort, regions) / scale
        filled = np.where(surveyed, count, weight * expected)
        units = [("region", name, regions == name) for name in sorted(set(regions[usual]))]
        for level, unit, inside in [(TOTAL, TOTAL, np.ones_like(usual)), *units]:
            pool = inside & usual
            rates = filled[pool].sum(axis=0) / weight[pool].sum(axis=0) if pool.any() else ()
            if inputs.is_total and not as_mean and pool.any():
                rates = (filled[pool] / weight[pool]).sum(axis=0)
            rows += [
                (level, unit, year, season, rate, surveyed[pool, column].sum(), pool.sum())
                for column, (year, rate) in enumerate(zip(count.columns, rates, strict=False))
                if surveyed[inside, column].any()
            ]
    return pd.DataFrame(rows, columns=[*POOL_COLUMNS, "rate", "sites", "usual_sites"])


def total_rate(inputs: Inputs, season: str) -> pd.Series:
    """The mean over all the usual sites in one season, by year. A fragment of a season has none."""
    means = history(inputs, as_mean=True).query("level == @TOTAL and season == @season")
    rates = means.set_index("year")["rate"]
    finished = [inputs.coverage.turnout(year, season).finished(True) for year in rates.index]
    return rates[np.array(finished, dtype=bool)].astype(float)


def _expected_rates(count: pd.DataFrame, effort: pd.DataFrame, regions: np.ndarray) -> np.ndarray:
    """The site's level times its region's year, as [site, year]: a log-linear Poisson fit.

    A region that nobody surveyed in a year follows the others.
    """
    counted, spent = count.fillna(0).to_numpy(), effort.fillna(0).to_numpy()
    if not counted.any():
        return np.zeros(counted.shape)
    labels, region = np.unique(regions, return_inverse=True)
    member = (region == np.arange(len(labels))[:, None]).astype(float)
    year = np.ones(counted.shape)
    for _ in range(ROUNDS):
        exposure = (spent * year).sum(axis=1)
        typical = (member @ counted.sum(axis=1) / np.maximum(member @ exposure, 1e-12))[region]
        level = (
            typical * (counted.sum(axis=1) + PRIOR_ANIMALS) / (typical * exposure + PRIOR_ANIMALS)
        )
        expected = spent * level[:, None]
        overall = (counted.sum(axis=0) + 1e-9) / (expected.sum(axis=0) + 1e-9)
        pooled = member @ expected
        own = (member @ counted + PRIOR_ANIMALS * overall) / (pooled + PRIOR_ANIMALS)
        # A region's lasting difference from the others belongs in its sites' levels.
        lasting = ((pooled * own).sum(axis=1) + 1e-9) / (pooled @ overall + 1e-9)
        year = np.where(pooled > 0, own / lasting[:, None], overall)[region]
    return level[:, None] * year
