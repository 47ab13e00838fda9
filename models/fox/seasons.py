"""When in the year foxes are culled."""

from typing import Any

import numpy as np

FEBRUARY = 2
NESTING_MONTHS = (3, 4, 5, 6, 7)
CULLING_SEASONS = {
    "spring": (3, 4, 5),
    "summer": (6, 7, 8),
    "autumn": (9, 10, 11),
    "winter": (12, 1, 2),
}
# The model's year runs from June. Times in it are shares of the year, in the middle of a month.
MONTHS = (*range(6, 13), *range(1, 6))
EVEN_HUNT = np.full(len(MONTHS), 1 / len(MONTHS))


def year_gone(month: Any) -> Any:
    return ((month - MONTHS[0]) % 12 + 0.5) / 12


def hunt_done(by_month: np.ndarray, month: int) -> np.ndarray:
    """The share of the hunt that is over. `by_month` has its shares along the last axis."""
    position = MONTHS.index(month)
    return by_month[..., :position].sum(axis=-1) + by_month[..., position] / 2


def hunt_in(months: tuple[int, ...]) -> np.ndarray:
    chosen = np.isin(MONTHS, months)
    return chosen / chosen.sum()
