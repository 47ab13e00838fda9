"""How the sampler moves the vole model's departures. This changes its speed, not the posterior.

It moves the state itself where the catches pin it down, and the departure in units of its shock
where they do not.
"""

from typing import Any

import numpy as np
import pymc as pm

from models.inputs import Inputs
from models.vole.layout import TrapLayout

# The catch in a region and season at which a contrast is sampled half centred.
PINNING_CATCH = 80.0


def reparameterise(p: pm.Model, inputs: Inputs) -> dict[str, Any]:
    pm.Flat("sampled_state", dims=("step", "component"))
    departure, log_jacobian = departures(p, inputs)
    pm.Potential("log_jacobian", log_jacobian)
    return {"departure": departure}


def departures(p: Any, inputs: Inputs) -> tuple[Any, Any]:
    """As [..., step, component], with each one's log Jacobian. `p` may be a posterior."""
    layout = TrapLayout.of(inputs)
    catch = layout.grid(inputs.observations["count"].to_numpy()).sum(axis=1, keepdims=True)
    is_contrast = np.arange(len(layout.regions)) > 0
    uncentred = is_contrast / (1 + catch / len(layout.regions) / PINNING_CATCH)
    log_unit = p["log_shock_sd"][..., layout.shock_of[layout.season]] * uncentred
    level = p["level"][..., layout.season, :] * (1 - uncentred)
    return (p["sampled_state"] - level) * np.exp(log_unit), log_unit
