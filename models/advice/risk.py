"""The chance of being under a level, from draws of abundance."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

# Each draw stands for a lognormal with this share of the whole spread. Otherwise the bag would
# hang on the few draws that happen to lie just above a level.
BLUR = 0.4
_LEVELS = ndtr(np.linspace(-3, 3, 25))
_ONE_SD = ndtr([-1, 0, 1])


@dataclass(frozen=True, eq=False)
class Smoothed:
    """`logs` are of the draws above zero, pulled together by as much as `blur` spreads them."""

    logs: np.ndarray
    blur: float
    share_gone: float

    @classmethod
    def of(cls, draws: np.ndarray) -> "Smoothed":
        logs = np.sort(np.log(draws[draws > 0]))
        if not len(logs):
            return cls(np.zeros(1), 1.0, 1.0)
        low, middle, high = np.interp(_ONE_SD * (len(logs) - 1), np.arange(len(logs)), logs)
        kept, blur = math.sqrt(1 - BLUR**2), max(BLUR * (high - low) / 2, 1e-9)
        return cls(middle + kept * (logs - middle), blur, 1 - len(logs) / len(draws))

    def under(self, log_levels: np.ndarray | float) -> np.ndarray:
        apart = (np.asarray(log_levels)[..., None] - self.logs) / self.blur
        return self.share_gone + (1 - self.share_gone) * ndtr(apart).mean(axis=-1)


def risk(draws: np.ndarray, level: float | None) -> float:
    return float(Smoothed.of(draws).under(math.log(level))) if level else math.nan


class AddedRisk:
    """The most that a hunt adds to the chance of being under any level up to the threshold.

    At the threshold alone it would vanish as a stock sinks, and so allow a larger bag.
    """

    def __init__(self, unhunted: np.ndarray, threshold: float) -> None:
        smoothed, top = Smoothed.of(unhunted), math.log(threshold)
        levels = np.quantile(smoothed.logs, _LEVELS)
        above = np.append(levels[levels > top], top)[0]
        self.levels = np.append(levels[levels <= top], [top, above])
        self.without = smoothed.under(self.levels)

    def of(self, hunted: np.ndarray) -> float:
        *lower, at, above = Smoothed.of(hunted).under(self.levels) - self.without
        # Between two levels, the next one caps it. So a higher threshold never lowers it.
        return float(max([*lower, min(at, above), 0.0]))
