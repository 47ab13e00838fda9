"""Scores of count forecasts. `draws` is [draw, unit] and `observed` is [unit]."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

POISSON_MINIMUM_DRAWS = 1000


def smape(predicted: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """The mean over the last axis of |P - O| / (|P| + |O|), from 0 to 1. 0/0 counts as 0."""
    size = np.abs(predicted) + np.abs(observed)
    return (np.abs(predicted - observed) / np.where(size > 0, size, 1)).mean(axis=-1)


def crps(draws: np.ndarray, observed: np.ndarray) -> float:
    """The mean continuous ranked probability score, in the units of the counts."""
    import scoringrules  # Late, as it compiles its kernels on import.

    scores = scoringrules.crps_ensemble(
        observed.astype(float), draws.T.astype(float), estimator="qd", backend="numpy"
    )
    return float(np.mean(scores))


def coverage(draws: np.ndarray, observed: np.ndarray, level: float = 0.9) -> float:
    """The share of randomised PIT values in the central interval, averaged over the randomising.

    Counts tie, so "between the quantiles" would flatter a forecast of many zeros.
    """
    below, up_to = (draws < observed).mean(axis=0), (draws <= observed).mean(axis=0)
    low, high = (1 - level) / 2, (1 + level) / 2
    tied = up_to > below
    overlap = np.clip(up_to, low, high) - np.clip(below, low, high)
    inside = (low <= below) & (below <= high)
    return float(np.where(tied, overlap / np.where(tied, up_to - below, 1), inside).mean())


def poisson_minimum(observed: np.ndarray, rng: np.random.Generator) -> tuple[float, float]:
    """Mean and sd of the sMAPE of a correct Poisson regression on counts of this range.

    After Henden and others (2020). Where there are too few sites or too narrow a range to fit a
    slope, the true means stand in for the fit.
    """
    if observed.max() == 0:
        return 0.0, 0.0
    log_means = np.linspace(np.log(observed.min() + 1), np.log(observed.max()), len(observed))
    counts = rng.poisson(np.exp(log_means), (POISSON_MINIMUM_DRAWS, len(observed)))
    has_slope = len(observed) > 2 and np.ptp(log_means) > 0
    errors = smape(
        poisson_regression(log_means, counts) if has_slope else np.exp(log_means), counts
    )
    return float(errors.mean()), float(errors.std())


def poisson_regression(x: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Fitted means for each row of `counts`, by Newton's method from the line log mean = x."""
    design = np.column_stack([np.ones_like(x), x - x.mean()])
    products = (design[:, :, None] * design[:, None, :]).reshape(len(x), 4)
    coefficients = np.tile([x.mean(), 1.0], (len(counts), 1))
    for _ in range(25):
        means = np.exp(coefficients @ design.T)
        information = (means @ products).reshape(-1, 2, 2) + 1e-9 * np.eye(2)
        step = np.linalg.solve(information, ((counts - means) @ design)[..., None])[..., 0]
        # A row of zeros has no finite fit, so steps are bounded.
        coefficients += np.clip(step, -1, 1)
        if np.abs(step).max() < 1e-8:
            break
    return np.exp(coefficients @ design.T)


def metrics(draws: np.ndarray, expected: np.ndarray, observed: np.ndarray) -> dict[str, float]:
    """`expected` is the predictive mean, free of the noise in simulated counts."""
    return {
        "smape": float(smape(expected, observed)),
        "smape_median": float(smape(np.median(draws, axis=0), observed)),
        "smape_model_floor": float(smape(expected, draws).mean()),
        "crps": crps(draws, observed),
        "coverage90": coverage(draws, observed),
    }


def score_season(
    draws: np.ndarray,
    expected: np.ndarray,
    observed: np.ndarray,
    regions: Sequence[str],
    is_estimate: bool = False,
) -> pd.DataFrame:
    """Every metric for sites, regional totals and the total, as (level, metric, value, n).

    Estimates have no Poisson minimum, since it would change with their unit.
    """
    pools = {
        "region": pd.get_dummies(pd.Series(regions)).to_numpy(dtype=float),
        "total": np.ones((len(observed), 1)),
    }
    by_site = metrics(draws, expected, observed)
    if not is_estimate:
        minimum, spread = _season_minimum(tuple(observed))
        by_site |= {"smape_poisson_minimum": minimum, "smape_poisson_minimum_sd": spread}
    rows = [("site", name, value, len(observed)) for name, value in by_site.items()]
    for level, pool in pools.items():
        pooled = metrics(draws @ pool, expected @ pool, observed @ pool)
        rows += [(level, name, value, pool.shape[1]) for name, value in pooled.items()]
    return pd.DataFrame(rows, columns=["level", "metric", "value", "n"])


@lru_cache(maxsize=64)
def _season_minimum(observed: tuple[int, ...]) -> tuple[float, float]:
    """A fixed seed gives every model the same minimum for the same counts."""
    return poisson_minimum(np.array(observed), np.random.default_rng(0))


def score_ages(draws: np.ndarray, expected: np.ndarray, observed: np.ndarray) -> pd.DataFrame:
    """The same metrics over age classes, under names of their own."""
    rows = [
        ("total", f"{name}_by_age", value, len(observed))
        for name, value in metrics(draws, expected, observed).items()
    ]
    return pd.DataFrame(rows, columns=["level", "metric", "value", "n"])


def paired_difference(scores: pd.Series, reference: pd.Series) -> dict[str, float]:
    """The mean score, and its excess over the reference with a 90% t interval over years.

    The sites of one year share their luck, so a year is the unit.
    """
    from scipy import special

    excess = (scores - reference).dropna()
    reach = special.stdtrit(len(excess) - 1, 0.95) * excess.sem()
    return {
        "years": len(excess),
        "crps": scores[excess.index].mean(),
        "difference": excess.mean(),
        "difference_low": excess.mean() - reach,
        "difference_high": excess.mean() + reach,
        "years_worse": int((excess > 0).sum()),
    }
