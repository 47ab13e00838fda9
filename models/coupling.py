"""Turns one population's forecast into draws of a covariate for another."""

import numpy as np
import pandas as pd

FEWEST_SHARED_YEARS = 5


def link(
    covariate: pd.Series, index: pd.Series, index_draws: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draws of a covariate, given draws of a population's catch rate.

    The two series, both by year, seldom come from the same traps. So log(1 + covariate) is
    regressed on log(1 + rate), and the draws carry that regression's own uncertainty. With too
    short a shared record the draws are NaN, and recent years are used instead.
    """
    shared = pd.concat([index, covariate], axis=1).dropna().to_numpy(dtype=float)
    if len(shared) < FEWEST_SHARED_YEARS or np.ptp(shared[:, 0]) == 0 or shared.min() < 0:
        return np.full(len(index_draws), np.nan)
    x, y = np.log1p(shared).T
    slope, intercept = np.polyfit(x, y, 1)
    freedom = len(x) - 2
    variance = np.sum((y - intercept - slope * x) ** 2) / freedom
    new = np.log1p(index_draws)
    leverage = 1 / len(x) + (new - x.mean()) ** 2 / np.sum((x - x.mean()) ** 2)
    noise = np.sqrt(variance * (1 + leverage)) * rng.standard_t(freedom, len(new))
    # An effect was only ever estimated inside the covariate's range, so stay near it.
    ceiling = np.log1p(2 * covariate.max())
    return np.expm1(np.clip(intercept + slope * new + noise, 0, ceiling))
