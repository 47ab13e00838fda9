"""How the sampler moves the published structure. This changes its speed, not the posterior.

The counts fix each locality's mean of mu, whatever phi is. So the sampler moves that mean, and the
intercept b + r is solved from it. Where the prior fixes r better than the counts do, r is only a
share, `shrinkage`, of the solved one.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from models.ptarmigan.published.layout import PublishedLayout
from models.ptarmigan.published.model import log_medians
from models.sampling.kernels import sparse_product

# Rough values of phi and of a count's Fisher information, which only guide the sampler.
USUAL_PHI = 0.8
INFORMATION_OF_A_COUNT = 0.35


def reparameterise(p: pm.Model, layout: PublishedLayout) -> dict[str, Any]:
    # A little weight on every year keeps a locality of the first year alone solvable.
    weight = np.full(layout.covariates.shape[:2], 0.01)
    np.add.at(weight, (layout.kind, layout.year), 1)
    # As [locality, kind, year].
    weight = np.eye(len(layout.places.localities))[:, layout.locality_of_kind, None] * weight
    cap = layout.inputs.options.max_sigma
    share = pm.Uniform("sigma_share_z", 0, 1, dims="period", initval=np.full(2, min(1 / cap, 0.8)))
    return {
        "sigma": cap * share,
        "locality_first": _first(p, layout, weight.sum(axis=1).T),
        "locality_intercept": _intercepts(p, layout, weight),
    }


def _first(p: pm.Model, layout: PublishedLayout, counts: np.ndarray) -> Any:
    """Centred as far as the early ones of these [year, locality] counts fix it."""
    trace = USUAL_PHI ** np.arange(len(counts))[:, None]
    trace = trace - (counts * trace).sum(axis=0) / counts.sum(axis=0)
    information = INFORMATION_OF_A_COUNT * (counts * trace**2).sum(axis=0)
    log_unit = pt.log(p["locality_sd"][0]) / (1 + information)
    pm.Potential("first_jacobian", log_unit)
    regional = p["region_first"][layout.places.region_of_locality]
    return regional + pm.Flat("first_z", dims="locality") * pt.exp(log_unit)


def _intercepts(p: pm.Model, layout: PublishedLayout, weight: np.ndarray) -> Any:
    counts, sd = weight.sum(axis=1).T, p["locality_sd"][1]
    mean = weight.reshape(len(weight), -1) / counts.sum(axis=0)[:, None]
    at_zero, at_one = (
        sparse_product(mean, log_medians(p, layout, pt.full(len(mean), intercept)).ravel())
        for intercept in (0.0, 1.0)
    )
    solved = (pm.Flat("locality_mean", dims="locality") - at_zero) / (at_one - at_zero)
    gain = (1 - USUAL_PHI ** np.arange(len(counts))) / (1 - USUAL_PHI)
    information = INFORMATION_OF_A_COUNT * (gain @ counts) ** 2 / counts.sum(axis=0)
    shrinkage = sd / pt.sqrt(sd**2 + 1 / information)
    pm.Potential("intercept_jacobian", pt.log(shrinkage / (at_one - at_zero)))
    regional = p["region_intercept"][layout.places.region_of_locality]
    return regional + shrinkage * (solved - regional)
