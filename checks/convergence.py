"""The convergence gate. All calls to ArviZ are here, as its major versions differ."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from checks.mixing import rhat_and_ess

MAX_RHAT = 1.01
MIN_BULK_ESS = 400
MAX_DIVERGENT_SHARE = 0.01
# Sampling stops early only with this margin, so that looking often lets no poor fit pass by luck.
SAFE_BULK_ESS = 500
# ArviZ judges this many of the worst quantities by each measure.
SUSPECTS = 4
_NOTHING = "every parameter"
_VALUES_AT_ONCE = 200_000


@dataclass(frozen=True)
class Convergence:
    max_rhat: float
    min_ess: float
    divergent_share: float
    worst_rhat: str
    worst_ess: str

    @property
    def failures(self) -> list[str]:
        found = []
        if not self.max_rhat <= MAX_RHAT:
            found.append(f"R-hat is {self.max_rhat:.3f} for {self.worst_rhat}")
        if not self.min_ess >= MIN_BULK_ESS:
            found.append(f"bulk ESS is {self.min_ess:.0f} for {self.worst_ess}")
        if not self.divergent_share < MAX_DIVERGENT_SHARE:
            found.append(f"{self.divergent_share:.1%} of the draws diverged")
        return found

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def safely_passed(self) -> bool:
        return self.passed and self.min_ess >= SAFE_BULK_ESS

    @property
    def judged_nothing(self) -> bool:
        return self.worst_ess == _NOTHING


def judge(chains: Mapping[str, np.ndarray], divergent_share: float) -> Convergence:
    """The worst rank-normalised R-hat and bulk ESS among [chain, draw, ...] arrays."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz

    rhat, ess = {}, {}
    for label, draws in _suspects(chains).items():
        rhat[label], ess[label] = np.inf, 0.0
        if np.isfinite(draws).all():
            with np.errstate(all="ignore"):
                rhat[label] = float(np.nan_to_num(arviz.rhat(draws), nan=np.inf))
                ess[label] = float(np.nan_to_num(arviz.ess(draws, method="bulk")))
    if not rhat:
        return Convergence(np.inf, 0.0, divergent_share, _NOTHING, _NOTHING)
    worst_rhat, worst_ess = max(rhat, key=rhat.__getitem__), min(ess, key=ess.__getitem__)
    return Convergence(rhat[worst_rhat], ess[worst_ess], divergent_share, worst_rhat, worst_ess)


def _suspects(chains: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The [chain, draw] arrays of the quantities that mix worst, by their labels."""
    cells, measures = [], []
    for name, values in chains.items():
        flat: Any = np.moveaxis(values.reshape(*values.shape[:2], -1), -1, 0) if values.size else []
        step = max(_VALUES_AT_ONCE // max(values.shape[0] * values.shape[1], 1), 1)
        for first in range(0, len(flat), step):
            block = np.array(flat[first : first + step], dtype=float, order="C")
            broken = ~np.isfinite(block).all(axis=(1, 2))
            block[broken] = 0
            # A quantity fixed by construction has nothing to converge.
            judged = np.flatnonzero(broken | (np.ptp(block, axis=(1, 2)) > 0))
            cells += [(name, np.unravel_index(first + n, values.shape[2:])) for n in judged]
            if len(judged):
                rhat, ess = rhat_and_ess(block[judged])
                measures.append(np.nan_to_num([-rhat, ess], nan=-np.inf))
    worst: Any = (
        np.unique(np.hstack(measures).argsort(kind="stable")[:, :SUSPECTS]) if cells else []
    )
    return {
        f"{name}{list(map(int, cell))}" if cell else name: chains[name][:, :, *cell].astype(float)
        for name, cell in (cells[number] for number in worst)
    }
