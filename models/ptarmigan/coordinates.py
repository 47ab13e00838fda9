"""How the sampler moves the states of `covey`. This changes its speed, not the posterior.

The counts fix a locality's mean and a year's mean far better than they fix the parts of either.
So the sampler moves those means, and the locality's level and the county's state are what is left
after the other shocks. This stays valid when an equation or a prior changes.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import sparse

from models.inputs import Inputs
from models.ptarmigan import model
from models.ptarmigan.layout import CoveyLayout
from models.ptarmigan.shocks import PRIOR_SD, SOURCES
from models.sampling.kernels import sparse_product

# Other shocks explain part of what one shock's own counts seem to say about it.
SHARE_OF_OWN_INFORMATION = 0.5


def reparameterise(p: pm.Model, inputs: Inputs) -> dict[str, Any]:
    """A shock is in units of its spread while that is small, and as it is once counts pin it."""
    layout, means = CoveyLayout.of(inputs), inputs.derived(_LocalityMeans)
    source = layout.source_of_shock
    # The shock's precision given its spread and counts, over that at the spread's prior median.
    precision = means.centring + (1 - means.centring) * ((PRIOR_SD / p["spread"]) ** 2)[source]
    pm.Potential("log_jacobian", -pt.log(precision).sum() / 2)
    sampled = pm.Flat("shock_z", dims="shock") * PRIOR_SD[source] / pt.sqrt(precision)
    shock = sampled[means.levels].set(sparse_product(means.to_shocks[means.levels], sampled))
    gained = sparse_product(means.of_rows[means.of_groups], model.from_broods(p, layout, shock))
    shock = shock[means.of_groups].set(shock[means.of_groups] - gained)

    local = model.local_departures(p, layout, p["local"])
    county = pm.Flat("surveyed_z", dims=("process", "year")) - model.yearly_means(layout, local)
    return {"local": shock, "county": county - p["baseline"][:, None]}


class _LocalityMeans:
    def __init__(self, inputs: Inputs) -> None:
        layout = CoveyLayout.of(inputs)
        own, information = layout.loadings.own, layout.information
        prior_precision = PRIOR_SD[layout.source_of_shock] ** -2
        levels = np.array([(source.level, source.memory) == ("locality", 1) for source in SOURCES])
        is_level, identity = levels[layout.source_of_shock], sparse.eye_array(own.shape[1])
        of_groups = np.array([source.process == "groups" for source in SOURCES])
        self.levels = np.flatnonzero(is_level)
        self.of_groups = np.flatnonzero(is_level & of_groups[layout.source_of_shock])

        # As [shock, row]: the weighted mean of a locality's rows, in the place of its level.
        share = is_level / ((own * (information @ own)).sum(axis=0) + prior_precision)
        self.of_rows = sparse.csr_array((own @ sparse.diags_array(share)).T @ information)
        # Takes from each locality's sampled mean what the other shocks account for.
        others = own @ sparse.diags_array(1.0 * ~is_level)
        self.to_shocks = sparse.csr_array(identity - self.of_rows @ others)

        # The counts' share of each shock's precision. Localities' means stay put as a shock moves,
        # so a region's level is known only as well as the levels of its localities allow.
        rows, moved_levels = own @ self.to_shocks, self.to_shocks - identity
        known = (rows * (information @ rows)).sum(axis=0)
        known += prior_precision @ (moved_levels * moved_levels)
        known = known * np.where(is_level, 1, SHARE_OF_OWN_INFORMATION)
        self.centring = known / (known + prior_precision)
