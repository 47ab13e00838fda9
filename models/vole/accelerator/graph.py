"""The vole model with its dynamics and catches in one compiled loop."""

import numpy as np
import pymc as pm

from models.inputs import Inputs
from models.sampling.kernels import LogLikelihood
from models.vole import priors
from models.vole.accelerator.kernel import log_density
from models.vole.dynamics import Structure
from models.vole.layout import Layout


def build(inputs: Inputs, structure: Structure, share: priors.ShareCaught) -> pm.Model:
    layout, counts = Layout.of(inputs), inputs.observations["count"].to_numpy(dtype=int)
    data = {
        "season_of_step": layout.steps % 2,
        "weak": layout.weakness(counts),
        "shock_of": layout.shock_of[layout.steps % 2],
        "to_regions": layout.to_regions,
        "to_components": np.linalg.inv(layout.to_regions),
        "covariates": layout.covariates(inputs),
        "catch": layout.grid(counts).T,
        "exposure": layout.grid(share.exposure(inputs)).T,
        "region_of_site": layout.in_region.argmax(axis=0),
        "catches_above": len(counts) - np.cumsum(np.bincount(counts), dtype=float),
    }
    with pm.Model(coords=priors.coords(inputs, layout, share)) as p:
        share_error = priors.add_priors(inputs, layout, structure, share)
        of_states = ["sampled_state", "level", "log_shock_sd", "regional_coefficient", "effect"]
        parameters = [
            *(p[name] for name in of_states),
            p["site_offset"],
            share_error,
            p["log_scale"],
        ]
        density = LogLikelihood(log_density, len(parameters))
        given = [pm.Data(*item) for item in data.items()]
        pm.Potential("states_and_catches", density(*parameters, *given)[0])
    return p
