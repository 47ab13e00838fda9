"""What the groups of a place and year are like, given only their mean size.

Real groups are single birds, pairs and broods, which no simple distribution describes. So the
sizes on record are reweighted by exp(θ · size), with θ chosen to give that mean.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from models.ptarmigan.surveys import Surveys

# Values of θ, for one standard deviation of size. They lie closest where most years do.
TILTS = np.sinh(np.linspace(-4.0, 2.0, 61)) / 2


@dataclass(frozen=True)
class GroupSizes:
    """`sizes` are those on record, and `of_group` has each group's position among them."""

    sizes: np.ndarray
    of_group: np.ndarray

    @classmethod
    def of(cls, surveys: Surveys) -> "GroupSizes":
        return cls(*np.unique(surveys.groups["group_size"].to_numpy(), return_inverse=True))

    @cached_property
    def shares(self) -> np.ndarray:
        """The share of the groups seen that have each size, as [size, tilt]."""
        tilt = np.outer(self.sizes, TILTS) / (self.sizes[self.of_group].std() or 1.0)
        return softmax(np.log(np.bincount(self.of_group))[:, None] + tilt, axis=0)

    @cached_property
    def means(self) -> np.ndarray:
        """The mean size at each tilt."""
        return self.sizes @ self.shares

    def per_bird(self, by_size: np.ndarray, mean_size: np.ndarray) -> np.ndarray:
        """The mean over the birds seen of [..., draw, size] values, at [draw, place] mean sizes."""
        table = (by_size * self.sizes) @ self.shares / self.means
        position = np.interp(mean_size, self.means, np.arange(len(TILTS)))
        below = np.minimum(position.astype(int), len(TILTS) - 2)
        flat = below + len(TILTS) * np.arange(len(below))[:, None]
        table = table.reshape(*table.shape[:-2], -1)
        low, high = table.take(flat, axis=-1), table.take(flat + 1, axis=-1)
        return low + (position - below) * (high - low)
