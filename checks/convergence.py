"""The convergence gate. All calls to ArviZ are here, as its major versions differ."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

MAX_RHAT = 1.01
MIN_BULK_ESS = 400
MAX_DIVERGENT_SHARE = 0.01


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


def judge(chains: Mapping[str, np.ndarray], divergent_share: float) -> Convergence:
    """The worst rank-normalised R-hat and bulk ESS among [chain, draw, ...] arrays."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz

    rhat, ess = {}, {}
    for name, values in chains.items():
        for cell in np.ndindex(values.shape[2:]):
            draws = np.asarray(values[:, :, *cell], dtype=float)
            label = f"{name}{list(cell)}" if cell else name
            if not np.isfinite(draws).all():
                rhat[label], ess[label] = np.inf, 0.0
            elif np.ptp(draws) > 0:  # A quantity fixed by construction has nothing to converge.
                with np.errstate(all="ignore"):
                    rhat[label] = float(np.nan_to_num(arviz.rhat(draws), nan=np.inf))
                    ess[label] = float(np.nan_to_num(arviz.ess(draws, method="bulk")))
    if not rhat:
        return Convergence(np.inf, 0.0, divergent_share, "every parameter", "every parameter")
    worst_rhat, worst_ess = max(rhat, key=rhat.__getitem__), min(ess, key=ess.__getitem__)
    return Convergence(rhat[worst_rhat], ess[worst_ess], divergent_share, worst_rhat, worst_ess)
