"""How a site's log abundance moves from year to year, for fitting and projecting alike.

    log abundance = level + deviation
    level'     = level + drift + slope + lasting shock
    slope'     = damping * slope + shock
    deviation' = direct * deviation + delayed * last year's deviation + fading shock

A count also holds a passing shock, which is gone by the next year. In a rough year a site takes a
further, larger shock, partly lasting and partly passing. `xp` is NumPy or PyTensor.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

LEVEL, SLOPE, DEVIATION, LAST_DEVIATION = range(4)


@dataclass(frozen=True)
class Dynamics:
    """Which parts a model has."""

    wanders: bool = False  # The level takes shocks, and drifts.
    bends: bool = False  # The level has a slope, which changes.
    returns: bool = False  # Deviations from the level fade.
    cycles: bool = False  # Density also acts two years later.

    def pushes(self, removed: Any, driven: Any, xp: Any) -> tuple[Any, Any]:
        """On the level and on the deviation. Where the level can move, a removal lasts."""
        zero = xp.zeros_like(removed)
        if not self.wanders:
            return zero, removed + driven
        return (removed, zero + driven) if self.returns else (removed + driven, zero)


DYNAMICS = {
    "flexible": Dynamics(wanders=True, bends=True, returns=True, cycles=True),
    "steady": Dynamics(returns=True),
    "drift": Dynamics(wanders=True),
    "trend": Dynamics(wanders=True, bends=True, returns=True),
    "cycle": Dynamics(returns=True, cycles=True),
}


class Rates(NamedTuple):
    """Variances are those of a site of typical size."""

    drift: Any
    damping: Any
    direct: Any
    delayed: Any
    lasting_variance: Any
    slope_variance: Any
    fading_variance: Any
    passing_variance: Any
    rough_lasting_variance: Any
    rough_passing_variance: Any
    rough_chance: Any
    # How many years of a site's own record weigh as much as `rough_chance`.
    rough_memory: Any
    shared_sd: Any
    regional_sd: Any
    # The parts of a shared or regional shock that stay on.
    shared_to_level: Any
    shared_to_slope: Any
    shared_to_deviation: Any
    # The share of sites that never hold the species.
    empty_share: Any
    # The state in the year before the first count: its mean, then its spread between sites.
    first_level: Any
    first_slope: Any
    first_deviation: Any
    first_last_deviation: Any
    first_level_variance: Any
    first_slope_variance: Any
    first_deviation_variance: Any
    first_deviation_covariance: Any


def carried_on(state: Any, rates: Rates, xp: Any) -> Any:
    """Next year's state before any shock. The four parts lie along the first axis."""
    level, slope, deviation, last_deviation = (state[part] for part in range(4))
    return xp.stack(
        [
            level + slope,
            rates.damping * slope,
            rates.direct * deviation + rates.delayed * last_deviation,
            deviation,
        ]
    )


def pushed(state: Any, to_level: Any, to_slope: Any, to_deviation: Any, xp: Any) -> Any:
    return xp.stack(
        [
            state[LEVEL] + to_level,
            state[SLOPE] + to_slope,
            state[DEVIATION] + to_deviation,
            state[LAST_DEVIATION],
        ]
    )


def after_shared_shock(state: Any, shock: Any, rates: Rates, xp: Any) -> Any:
    parts = rates.shared_to_level, rates.shared_to_slope, rates.shared_to_deviation
    to_level, to_slope, to_deviation = (part * shock for part in parts)
    return pushed(state, to_level, to_slope, to_deviation, xp)
