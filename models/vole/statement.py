"""The vole model in PyMC.

A region's log abundance departs from its seasonal mean by a weighted sum of the four seasons
before, and a shock. Its sites' catches are

    usual[t, s] = crowded(exp(state[t, region] + offset[s])) * share caught * effort
    standing[t, s] = (k + recent catch) / (k + recent usual catch)
    catch[t, s] ~ NegativeBinomial(usual * standing, size)

So a catch of zero says that voles were scarce, not that there were none. The priors are in
`priors`, and the equations that the forecast shares in `equations`.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from models.inputs import Inputs
from models.vole import equations, priors
from models.vole.dynamics import LAGS, ORDER, Structure
from models.vole.layout import Layout, component


def build(inputs: Inputs, structure: Structure, share: priors.ShareCaught) -> pm.Model:
    layout = Layout.of(inputs)
    with pm.Model(coords=priors.coords(inputs, layout, share)) as p:
        share_error = priors.add_priors(inputs, layout, structure, share)
        season = pm.Data("season_of_step", layout.steps % 2)
        state = _regional_states(p, inputs, layout, season)
        error = share_error.reshape((2, -1))[season]
        exposure = pm.Data("exposure", layout.grid(share.exposure(inputs))) * pt.exp(error)
        _observe(p, inputs, layout, state, exposure)
    return p


def _regional_states(p: pm.Model, inputs: Inputs, layout: Layout, season: Any) -> Any:
    """Log abundance as [step, region]. Shocks are normal in the layout's components."""
    level = p["level"][season]
    log_sd = p["log_shock_sd"][pm.Data("shock_of", layout.shock_of[layout.steps % 2])]
    weak = pm.Data("weak", layout.weakness(inputs.observations["count"].to_numpy()))
    parts = component(p["sampled_state"], level, weak, log_sd)
    pm.Potential("log_jacobian", weak * log_sd)
    to_regions = pm.Data("to_regions", layout.to_regions)
    departure = parts @ to_regions

    expected = equations.expected_departure(
        p,
        coefficient=p["regional_coefficient"][season[ORDER:]],
        earlier=[departure[ORDER - lag : -lag] for lag in LAGS],
        covariates=pm.Data("covariates", layout.covariates(inputs)[ORDER:]),
    )
    expected @= pm.Data("to_components", np.linalg.inv(layout.to_regions))
    first = pm.Normal.dist(0, priors.STARTING_SPREAD * pt.exp(log_sd[:ORDER]))
    later = pm.Normal.dist(expected, pt.exp(log_sd[ORDER:]))
    pm.Potential("first_seasons", pm.logp(first, parts[:ORDER]))
    pm.Potential("later_seasons", pm.logp(later, parts[ORDER:]))
    return departure + level @ to_regions


def _observe(p: pm.Model, inputs: Inputs, layout: Layout, state: Any, exposure: Any) -> None:
    """`exposure` is share caught times effort as [step, site], and zero without a visit."""
    counts = inputs.observations["count"].to_numpy(dtype="int64")
    usual = equations.site_abundance(p, state @ pm.Data("in_region", layout.in_region)) * exposure

    seasons_ago = layout.steps[:, None] - layout.steps
    memory = np.tril(equations.MEMORY ** np.maximum(seasons_ago - 1, 0), k=-1)
    recent_catch = pm.Data("recent_catch", memory @ layout.grid(counts))
    mean = usual * equations.standing(p, recent_catch, pm.Data("memory", memory) @ usual)

    step, site = layout.cells
    at_visits = mean.ravel()[pm.Data("visit", step * len(inputs.sites) + site)]
    size = equations.scale(p, "size")
    pm.NegativeBinomial("catch", mu=at_visits, alpha=size, observed=pm.Data("caught", counts))
