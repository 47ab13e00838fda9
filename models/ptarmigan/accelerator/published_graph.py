"""The published structure with its dynamics and counts in one compiled loop."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from models.ptarmigan.accelerator import quadrature
from models.ptarmigan.accelerator.published_kernel import log_density
from models.ptarmigan.detection import Detection
from models.ptarmigan.published_layout import PublishedLayout
from models.ptarmigan.published_priors import add_priors
from models.sampling.kernels import LogLikelihood


def build(layout: PublishedLayout) -> pm.Model:
    share = layout.share
    clock = np.broadcast_to(layout.clock[:, None], share.shape)
    data = {
        "locality_of_kind": layout.locality_of_kind.astype(np.uint32),
        "design": np.concatenate([layout.covariates.T, clock[None]]).reshape(-1, share.size),
        "share": share,
        "cell": (layout.year * share.shape[1] + layout.kind).astype(np.uint32),
        "birds": layout.surveys.counts["birds"].to_numpy(dtype=float),
        "period_starts": layout.period_starts,
        "quadrature": quadrature.table(),
    }
    with pm.Model(coords=layout.coords) as p:
        add_priors(layout)
        parameters = (
            p["locality_first"],
            p["locality_mean"],
            layout.shrinkage(p["locality_sd"][1]),
            p["region_intercept"],
            p["locality_sd"],
            p["phi"],
            pt.concatenate([p["effect"], p["trend"][None]]),
            p["sigma"],
            Detection(layout.inputs, layout.surveys).add_to(p),
        )
        given = [p["region_of_locality"], *(pm.Data(*item) for item in data.items())]
        density = LogLikelihood(log_density, len(parameters), stored_ranks=(1,))
        total, *_, intercept = density(*parameters, *given)
        pm.Potential("intercepts_and_counts", total)
        pm.Deterministic("locality_intercept", intercept, dims="locality")
    return p
