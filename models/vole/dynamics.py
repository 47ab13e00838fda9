"""The structure of seasonal second-order dynamics, and the time axis that they run on.

Time runs in steps of half a year. As departures from their seasonal means, spring X and autumn Y
follow

    X[t] = b1 Y[t-1] + b2 X[t-1] + b3 Y[t-2] + b4 X[t-2] + e
    Y[t] = g1 X[t]   + g2 Y[t-1] + g3 X[t-1] + g4 Y[t-2] + w

so each step is a weighted sum of the four before it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.inputs import index_of

SEASONS = ("spring", "autumn")
LAGS = (1, 2, 3, 4)
ORDER = len(LAGS)
# The slowest yearly decay of a disturbance that a forecast allows.
LARGEST_ROOT = 0.98


@dataclass(frozen=True)
class Structure:
    """Which lags act, in steps, and whether their coefficients differ by region."""

    lags: tuple[int, ...]
    by_region: bool


STRUCTURES = {
    "II": Structure((2, 4), by_region=False),
    "III": Structure((2, 4), by_region=True),
    "IV": Structure(LAGS, by_region=True),
}


def steps(frame: pd.DataFrame) -> np.ndarray:
    """Each row's time in half years. Springs are even."""
    return 2 * frame["year"].to_numpy(dtype=int) + index_of(frame["season"], SEASONS)


def step_label(step: int) -> str:
    return f"{SEASONS[step % 2]} {step // 2}"


def largest_root(coefficients: np.ndarray) -> np.ndarray:
    """The yearly growth of a disturbance, from [..., season, lag]. Below 1 is stationary."""
    companion = np.zeros((*coefficients.shape, ORDER))
    companion[..., 0, :] = coefficients
    companion[..., 1:, :-1] = np.eye(ORDER - 1)
    year = companion[..., 1, :, :] @ companion[..., 0, :, :]
    return np.abs(np.linalg.eigvals(year)).max(axis=-1)


def stationary(coefficients: np.ndarray) -> np.ndarray:
    """Damp explosive [..., season, lag] coefficients, keeping the period of their cycle."""
    damping = LARGEST_ROOT / np.maximum(largest_root(coefficients), LARGEST_ROOT)
    return coefficients * damping[..., None, None] ** (np.array(LAGS) / 2)
