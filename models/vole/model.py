"""The vole model. For season t, and site s in region r:

    departure[t, r] = Σ coefficient[lag] · departure[t - lag, r] + effect · x[t, r] + shocks
    abundance[t, s] = crowded(exp(level[season, r] + departure[t, r] + offset[s]), ceiling[t])
    usual[t, s] = abundance · share caught · effort
    standing[t, s] = (k + recent catch) / (k + recent usual catch)
    catch[t, s] ~ NegativeBinomial(usual · standing, size)

So a catch of zero says that voles were scarce, not that there were none.

The forecast shares the first five functions. Their `p` gives the parameters by name: it is the PyMC
model in a fit, and the posterior in a forecast. The leading axis of their arrays is the season in
a fit, and the draw in a forecast.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from models.inputs import Inputs
from models.sampling.time_series import time_series
from models.vole import priors
from models.vole.dynamics import LAGS, ORDER, Structure
from models.vole.layout import TrapLayout

# A catch counts this much less towards a site's standing for each season that has passed.
MEMORY = 0.7


def scale(p: Any, name: str) -> Any:
    return np.exp(p["log_scale"][..., priors.SCALES.index(name), None])


def expected_departure(p: Any, coefficient: Any, earlier: Sequence[Any], covariates: Any) -> Any:
    """A region's log abundance above its seasonal mean, before the season's shocks.

    `coefficient` is [..., lag, region] and `covariates` is [..., region, term]. `earlier` has the
    departures one, two, three and four seasons before.
    """
    own = sum(coefficient[..., lag, :] * departure for lag, departure in enumerate(earlier))
    return own + (covariates * p["effect"][..., None, :]).sum(axis=-1)


def ceiling(p: Any, layout: TrapLayout) -> Any:
    """As [..., step, 1]. It wanders, since the land does not carry as many at every peak."""
    log_change = scale(p, "ceiling_sd") * (p["ceiling_shock"] @ layout.later_years)
    return (scale(p, "ceiling") * np.exp(-log_change))[..., None]


def site_abundance(p: Any, regional_state: Any, ceiling: Any) -> Any:
    """Numbers level off towards a ceiling, as territories and traps fill up."""
    uncrowded = np.exp(regional_state + p["site_offset"])
    return uncrowded / (1 + uncrowded / ceiling)


def standing(p: Any, recent_catch: Any, recent_usual: Any) -> Any:
    """The mean of a gamma-distributed local departure, given the site's last few seasons.

    It stands in for a latent series at each site, which takes many times longer to sample.
    """
    k = scale(p, "standing_k")
    return (k + recent_catch) / (k + recent_usual)


def regional_states(p: pm.Model, inputs: Inputs, layout: TrapLayout) -> Any:
    """Log abundance as [step, region]. Shocks are independent in the layout's components."""
    to_regions = layout.to_regions
    coefficient = p["regional_coefficient"][layout.season[ORDER:]]
    covariates = layout.covariates(inputs)[ORDER:]
    sd = pt.exp(p["log_shock_sd"])[layout.shock_of[layout.season]]
    sd *= np.where(np.arange(len(layout.steps)) < ORDER, priors.STARTING_SPREAD, 1)[:, None]

    def given_the_past(departure: Any) -> Any:
        earlier = [(departure @ to_regions)[ORDER - lag : -lag] for lag in LAGS]
        expected = expected_departure(p, coefficient, earlier, covariates)
        first = np.zeros((ORDER, len(layout.regions)))
        return pm.Normal.dist(pt.concatenate([first, expected @ np.linalg.inv(to_regions)]), sd)

    departure = time_series("departure", given_the_past, dims=("step", "component"))
    return (p["level"][layout.season] + departure) @ to_regions


def catches(
    p: pm.Model, inputs: Inputs, layout: TrapLayout, state: Any, exposure: Any, share_error: Any
) -> None:
    """`exposure` is share caught times effort as [step, site], and zero without a visit."""
    counts = inputs.observations["count"].to_numpy(dtype="int64")
    exposure = exposure * pt.exp(share_error.reshape((2, -1)))[layout.season]
    at_sites = state[:, layout.in_region.argmax(axis=0)]
    usual = site_abundance(p, at_sites, ceiling(p, layout)) * exposure

    seasons_ago = layout.steps[:, None] - layout.steps
    memory = np.tril(MEMORY ** np.maximum(seasons_ago - 1, 0), k=-1)
    mean = usual * standing(p, memory @ layout.grid(counts), pt.dot(memory, usual))
    pm.NegativeBinomial("catch", mu=mean[layout.cells], alpha=scale(p, "size"), observed=counts)


def build(
    inputs: Inputs,
    structure: Structure,
    share: priors.ShareCaught,
    catches: Callable[..., None] = catches,
) -> pm.Model:
    layout = TrapLayout.of(inputs)
    with pm.Model(coords=priors.coords(inputs, layout, share)) as p:
        share_error = priors.add_priors(inputs, layout, structure, share)
        state = regional_states(p, inputs, layout)
        catches(p, inputs, layout, state, layout.grid(share.exposure(inputs)), share_error)
    return p
