"""What a bag does to an area's abundance in the years that follow."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

# Hunters never find the last animals, so a loss that is carried on is never quite whole.
LEAST_LEFT = 0.01


class HarvestEffect(Protocol):
    @property
    def most(self) -> float:
        """The largest share of the stock that can be taken."""

    def course(self, shares: np.ndarray, years: int = 1, at_worst: bool = False) -> np.ndarray:
        """Abundance as [share, year, draw], if each year's hunt is like the first."""


@dataclass(frozen=True, eq=False)
class Subtraction:
    """With a share h taken and an additivity a, a year's abundance is multiplied by

        (1 − a·h) / (1 − a·h_forecast)

    `forecast` is [year, draw] from the hunt's year on, and assumes the share h_forecast. A bag is a
    number, so it takes a larger share of a smaller stock. `persistence` is [lag, draw]: what is
    left of a change in log abundance from one year before, and from two.
    """

    forecast: np.ndarray
    additivity: np.ndarray | float = 1.0
    worst_additivity: float = 1.0
    forecast_share: float = 0.0
    persistence: np.ndarray | None = None
    # The animals behind one unit of abundance.
    animals_each: np.ndarray | float = 1.0
    counted_after_hunt: bool = False
    most: float = 1.0

    @cached_property
    def hunted(self) -> float:
        """The median stock that the first hunt takes from."""
        return float(np.median(self.forecast[int(self.counted_after_hunt)] * self.animals_each))

    def course(self, shares: np.ndarray, years: int = 1, at_worst: bool = False) -> np.ndarray:
        additivity = self.worst_additivity if at_worst else self.additivity
        bag, level, found = shares[:, None] * self.hunted, self.forecast[0], []
        shifts: list[np.ndarray] = []
        for year in range(1, years + 1):
            carried = carried_on(shifts, self.persistence)
            coming = self.forecast[year] * np.exp(carried)
            animals = (coming if self.counted_after_hunt else level) * self.animals_each
            taken = np.minimum(bag / np.maximum(animals, 1e-12), 1)
            left = np.maximum(1 - additivity * taken, 0) / (1 - additivity * self.forecast_share)
            level = coming * left
            found.append(level)
            if year < years:
                shifts.append(carried + np.log(np.maximum(left, LEAST_LEFT)))
        return np.stack(found, axis=1)


def carried_on(shifts: list[np.ndarray], persistence: np.ndarray | None) -> np.ndarray | float:
    """What the earlier years' changes in log abundance leave this year. By default, all."""
    lags = np.ones(1) if persistence is None else persistence
    return sum(left * shift for left, shift in zip(lags, reversed(shifts), strict=False))


@dataclass(frozen=True, eq=False)
class Projected:
    """A model's own `courses`, as [share, year, draw], for some rising `shares` from 0."""

    shares: np.ndarray
    courses: np.ndarray

    @property
    def most(self) -> float:
        return float(self.shares[-1])

    def course(self, shares: np.ndarray, years: int = 1, at_worst: bool = False) -> np.ndarray:
        position = np.interp(shares, self.shares, np.arange(len(self.shares)))
        below = np.minimum(position.astype(int), len(self.shares) - 2)
        low, high = self.courses[below, :years], self.courses[below + 1, :years]
        return low + (position - below)[:, None, None] * (high - low)
