"""What the agency says: its areas, and the rule that it sets bags by."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

# The lowest and highest abundance that management wants. They are equal for a single target.
Band = tuple[float, float]


@dataclass(frozen=True)
class Rule:
    """A limit that is None is not set.

    With an `additivity`, the two ends of a uniform prior, the harvest is a share of the stock and
    `greatest_share` is also what is wanted. Without one, today's harvest is.
    """

    greatest_share: float | None = None
    added_risk: float = 0.05
    least_young_per_pair: float | None = None
    greatest_rise: float | None = None
    years_to_target: int = 1
    closes_by_default: bool = True
    additivity: tuple[float, float] | None = None
    share_now: float | None = None


@dataclass(frozen=True, eq=False)
class Area:
    """The total, a region or a hunting area. `effort` weighs the usual sites that stand for it.

    An area that is divided has `parts`: the undivided areas in it, and how much of each. `is_rest`
    marks what is left of `part_of`. `bags` has `shot` and `hunter_days` by the hunt's first year.
    Levels are in the family's unit of abundance.
    """

    level: str
    name: str
    effort: pd.Series
    threshold: float | None = None
    habitat_km2: float | None = None
    bags: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame({"shot": [], "hunter_days": []})
    )
    close_below: float | None = None
    target: Band | None = None
    is_total: bool = False
    parts: Mapping[str, float] = field(default_factory=dict)
    part_of: str | None = None
    is_rest: bool = False
    # A rest that has habitat but no site of its own is judged by the sites of the whole.
    borrows_sites: bool = False

    @property
    def key(self) -> dict[str, str]:
        return {"level": self.level, "unit": self.name}

    def pooled(self, draws: np.ndarray, sites: pd.Index) -> np.ndarray:
        """From [draw, site] to [draw]."""
        if self.is_total:
            return self.summed(draws, sites)
        return np.average(draws[:, sites.get_indexer(self.effort.index)], 1, self.effort)

    def summed(self, draws: np.ndarray, sites: pd.Index) -> np.ndarray:
        return draws[:, sites.get_indexer(self.effort.index)].sum(axis=1)
