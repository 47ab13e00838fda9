"""Negative binomial likelihoods on sufficient statistics."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt


def negative_binomial(total: Any, n: Any, log_mean: Any, size: Any) -> Any:
    """The part of the log likelihood that holds the means, for `n` counts summing to `total`."""
    log_odds = log_mean - pt.log(size)
    return (total * log_odds - (total + n * size) * pt.log(1 + pt.exp(log_odds))).sum()


def negative_binomial_rest(name: str, counts: np.ndarray, size: Any) -> Any:
    """The rest but for a constant: Σ log Γ(count + size) / Γ(size), as logs of rising factors."""
    exceeding = len(counts) - np.cumsum(np.bincount(counts.astype(int)))
    steps = pm.Data(f"{name}_steps", np.arange(len(exceeding), dtype=float))
    return (pm.Data(f"{name}_exceeding", exceeding.astype(float)) * pt.log(size + steps)).sum()
