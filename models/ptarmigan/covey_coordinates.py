"""From the coordinates in which `covey` is sampled to its shocks and states.

These changes of variable make sampling fast, and leave the model as it is. They stay valid when
an equation or a prior changes. `covey_layout` says how they are chosen.
"""

from typing import Any

import pymc as pm
import pytensor.tensor as pt

from models.ptarmigan.covey_layout import Layout
from models.ptarmigan.covey_shocks import PRIOR_SD
from models.sampling.kernels import sparse_product


def local_shocks(p: pm.Model, layout: Layout) -> tuple[Any, Any, Any]:
    """The shocks, their sum in each of the layout's rows, and the log Jacobian.

    A shock is in units of its spread while that is small, and is sampled as it is once the counts
    pin it down.
    """
    source = layout.loadings.shocks["source"].to_numpy()
    # The shock's precision given its spread and counts, over that at the spread's prior median.
    centred, of_shock = pm.Data("centring", layout.centring()), pm.Data("source_of_shock", source)
    precision = centred + (1 - centred) * pt.exp(-2 * p["spread_z"])[of_shock]
    sampled = p["shock_z"] * pm.Data("typical", PRIOR_SD[source]) / pt.sqrt(precision)
    shock = sparse_product("from_sampled", layout.shocks_from_sampled(), sampled)

    from_broods = sum(
        p["brood_link"][number] * sparse_product(f"linked_{number}", matrix, shock)
        for number, matrix in enumerate(layout.loadings.linked)
    )
    shock -= sparse_product("locality_means", layout.locality_means, from_broods)
    pm.Deterministic("local", shock, dims="shock")
    by_row = sparse_product("own", layout.loadings.own, shock) + from_broods
    return shock, by_row, -pt.log(precision).sum() / 2


def county_states(p: pm.Model, layout: Layout, local: Any) -> tuple[Any, Any]:
    """Log group density and log followers, then the same less their means, as [process, year]."""
    surveyed = p["surveyed_z"]
    means = sparse_product("yearly_means", layout.yearly_means(), local).reshape(surveyed.shape)
    baseline = pm.Deterministic("baseline", p["mean"] - means.mean(axis=1), dims="process")
    county = surveyed - means
    return county, pm.Deterministic("county", county - baseline[:, None], dims=("process", "year"))
