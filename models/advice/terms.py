"""What the agency says: its areas, and the rule that it sets bags by."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Rule:
    """Densities are in the family's unit of abundance. `additivity` spans a uniform prior."""

    greatest_share: float = 0.15
    added_risk: float = 0.05
    close_below: float | None = None
    additivity: tuple[float, float] | None = None
    share_now: float | None = None
    target: float | None = None

    def closing_level(self, threshold: float | None) -> float | None:
        """Far below the threshold a bag adds little risk of being there, so that cannot protect."""
        if self.close_below is None and threshold:
            return threshold / 2
        return self.close_below


@dataclass(frozen=True, eq=False)
class Area:
    """The total, a region or a hunting area. `effort` weighs its usual sites.

    `bags` has `shot` and `hunter_days` by the year in which the hunt opened.
    """

    level: str
    name: str
    effort: pd.Series
    threshold: float | None = None
    habitat_km2: float | None = None
    bags: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame({"shot": [], "hunter_days": []})
    )

    @property
    def key(self) -> dict[str, str]:
        return {"level": self.level, "unit": self.name}

    def pooled(self, draws: np.ndarray, sites: pd.Index) -> np.ndarray:
        """From [draw, site] to [draw]."""
        return np.average(draws[:, sites.get_indexer(self.effort.index)], 1, self.effort)
