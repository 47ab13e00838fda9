"""Gompertz dynamics, which are an autoregression on the log scale, for NumPy and PyTensor alike."""

from typing import Any

import numpy as np


def lags(years: int) -> np.ndarray:
    """Years elapsed, as [from, to]."""
    return np.arange(float(years)) - np.arange(float(years))[:, None]


def carry(forcing: Any, persistence: Any, lag: Any) -> Any:
    """Solve state[t] = persistence · state[t-1] + forcing[t] along the last axis.

    The first forcing is the first state. `forcing` is [place, year] with one persistence, or
    [draw, place, year] with one for each draw.
    """
    return forcing @ (persistence[..., None, None] ** abs(lag) * (lag >= 0))
