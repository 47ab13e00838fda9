"""The parameters of the state-space models. All are on the log scale, so units do not matter."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from models.counts.dynamics import Dynamics, Rates

# Without it, a few alike sites can pass for one level, and a richer region that joins late for a
# run of good years. That is a second mode, which the sampler crosses badly.
LEAST_LEVEL_SD = 0.3


def rates(
    dynamics: Dynamics, log_rate: Any, drift_scale: Any, has_sites: bool, has_regions: bool
) -> Rates:
    """`log_rate` is that of a typical site. What a model lacks stays 0."""
    found: dict[str, Any] = dict.fromkeys(Rates._fields, 0.0)
    # The data show the size of a year's whole shock far better than how it divides.
    shock_sd = pm.LogNormal("local_sd", np.log(0.25), 1)
    parts = _parts("local", dynamics)
    for name, part in zip(("lasting", "fading", "passing"), parts, strict=True):
        found[f"{name}_variance"] = part * shock_sd**2
    if dynamics.wanders:
        found["drift"] = pm.StudentT("drift", nu=4, mu=0, sigma=drift_scale)
    if dynamics.bends:
        found["damping"] = pm.Beta("damping", 9, 2)
        found["slope_variance"] = (shock_sd * pm.LogNormal("slope_ratio", np.log(0.08), 0.8)) ** 2
    # The correlation of one year's deviation with the next. Near 1, a deviation could not be told
    # from a wandering level.
    highest = 0.9 if dynamics.wanders else 0.98
    persistence = 0.0
    if dynamics.cycles:
        share = pm.Beta("persistence_share", 4, 2 if dynamics.wanders else 1.2)
        persistence = highest * (2 * share - 1)
        found["delayed"] = -pm.Beta("delayed_feedback", 1.2, 1.5)
    elif dynamics.returns:
        persistence = highest * pm.Beta("persistence_share", 3, 2)
    found["direct"] = persistence * (1 - found["delayed"])

    rough_variance = pm.LogNormal("rough_sd", np.log(0.7), 0.7) ** 2
    lasting = pm.Beta("rough_lasting", 2, 2)
    found["rough_lasting_variance"] = lasting * rough_variance
    found["rough_passing_variance"] = (1 - lasting) * rough_variance
    found["rough_chance"] = pm.Beta("rough_chance", 1.5, 40)
    found["rough_memory"] = pm.LogNormal("rough_memory", np.log(10), 0.8) if has_sites else 30.0

    # A long run of shocks builds up to these multiples of one shock's variance.
    slope_gain = 1 / (1 - found["damping"] ** 2)
    deviation_gain = 1 / ((1 - persistence**2) * (1 - found["delayed"] ** 2))
    found["first_slope_variance"] = found["slope_variance"] * slope_gain
    found["first_deviation_variance"] = found["fading_variance"] * deviation_gain
    found["first_deviation_covariance"] = found["first_deviation_variance"] * persistence
    if not has_sites:
        return Rates(**found | {"first_level": log_rate, "first_level_variance": 4.0})

    found["empty_share"] = pm.Beta("empty_share", 1, 3)
    found["first_level"] = pm.Normal("mean_level", log_rate, 2)
    found["first_level_variance"] = LEAST_LEVEL_SD**2 + pm.LogNormal("level_sd", 0, 1) ** 2
    shared_sd = found["shared_sd"] = pm.LogNormal("shared_sd", np.log(0.15), 1)
    if has_regions:
        found["regional_sd"] = pm.LogNormal("regional_sd", np.log(0.1), 1)
    found["shared_to_level"], found["shared_to_deviation"], _ = _parts("shared", dynamics)
    if dynamics.bends:
        found["shared_to_slope"] = found["shared_to_level"] * pm.Beta("shared_slope", 1.5, 8)
        spread = shared_sd * found["shared_to_slope"] * pt.sqrt(slope_gain)
        found["first_slope"] = spread * pm.Normal("first_slope_z")
    if dynamics.returns:
        spread = shared_sd * found["shared_to_deviation"] * pt.sqrt(deviation_gain)
        found["first_deviation"] = spread * pm.Normal("first_deviation_z")
        if dynamics.cycles:
            own = spread * pt.sqrt(1 - persistence**2) * pm.Normal("first_last_deviation_z")
            found["first_last_deviation"] = persistence * found["first_deviation"] + own
    return Rates(**found)


def _parts(shock: str, dynamics: Dynamics) -> tuple[Any, Any, Any]:
    """The shares of a shock that last, fade and pass."""
    passing = pm.Beta(f"{shock}_passing", 1.5, 2.5)
    if dynamics.wanders and dynamics.returns:
        lasting = pm.Beta(f"{shock}_lasting", 1.5, 1.5)
    else:
        lasting = float(dynamics.wanders)
    return (1 - passing) * lasting, (1 - passing) * (1 - lasting), passing
