"""Whether a refit agrees with what was issued, within the Monte Carlo error of both.

A quantile at probability p, from n effective draws, leaves a share of about p ± √(p(1-p)/n) below
it. So each issued quantile is looked up among the refit's draws, which needs no assumption about
their shape. The limit is set so that a right refit fails any of its comparisons once in 1,000.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

FALSE_ALARMS = 0.001
# Draws are stored in single precision.
ROUNDING = 1e-5
NORMAL_90 = 2 * 1.6449
MEDIAN_ERROR = np.sqrt(np.pi / 2)


def limit(comparisons: int) -> float:
    """In standard errors."""
    return float(-ndtri(FALSE_ALARMS / 2 / max(comparisons, 1)))


def quantile_errors(
    issued: np.ndarray, probabilities: Sequence[float], draws: np.ndarray, effective: float
) -> np.ndarray:
    """How far each issued quantile lies from its place among the draws, in standard errors.

    Counts tie, so a quantile is right anywhere between the share below it and the share up to it.
    """
    ordered, slack = np.sort(draws), ROUNDING * np.abs(issued)
    below = np.searchsorted(ordered, issued - slack, "left") / len(draws)
    up_to = np.searchsorted(ordered, issued + slack, "right") / len(draws)
    wanted = np.asarray(probabilities)
    return np.abs(share_error(wanted, np.clip(wanted, below, up_to), effective))


def share_error(issued: np.ndarray, again: np.ndarray, effective: float) -> np.ndarray:
    """On the arcsine scale a share's error is the same in the tails as in the middle."""
    angles = np.arcsin(np.sqrt(np.clip([issued, again], 0, 1)))
    return (angles[1] - angles[0]) * np.sqrt(2 * effective)


def median_error(issued: Sequence[float], again: Sequence[float], effective: float) -> float:
    """Between two medians in standard errors, where only q05, q50 and q95 are kept."""
    spread = (issued[2] - issued[0] + again[2] - again[0]) / 2 / NORMAL_90
    error = MEDIAN_ERROR * spread * np.sqrt(2 / effective) + ROUNDING * abs(issued[1])
    return 0.0 if issued[1] == again[1] else float(abs(again[1] - issued[1]) / max(error, 1e-12))
