"""The vole model in PyMC: its priors, and the data that `equations.log_density` takes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from models.covariates import design
from models.inputs import Inputs, index_of
from models.sampling.kernels import LogLikelihood
from models.vole import equations
from models.vole.capture import Detection
from models.vole.dynamics import LAGS, SEASONS, Structure, step_label
from models.vole.layout import SHOCKS, Layout

# Numbers carry over from the last season, and high numbers harm a year or two later.
COEFFICIENT_PRIOR = (np.array([0.6, 0.0, -0.15, -0.15]), 0.3)
REGIONAL_COEFFICIENT_SD = 0.1
LOG_SHOCK_SD_PRIOR = (np.log([0.6, 0.6, 0.3]), 0.5)
LOG_SITE_SD_PRIOR = (np.log(0.6), 0.5)
LOG_SCALE_PRIOR_SD = np.array([0.7, 1.0, 1.0])
CEILING_OVER_RECORD = 2.0
EFFECT_PRIOR_SD = 0.25


@dataclass(frozen=True)
class ShareCaught:
    """Its estimate at each observation, and its usual value by season and then site."""

    log_by_visit: np.ndarray
    usual: Detection
    coefficient_names: list[str]


def build(inputs: Inputs, structure: Structure, share: ShareCaught) -> pm.Model:
    layout, seen = Layout.of(inputs), inputs.observations
    counts = seen["count"].to_numpy(dtype=int)
    exposure = np.exp(share.log_by_visit) * seen["effort"].to_numpy()
    data = {
        "season_of_step": layout.steps % 2,
        "weak": layout.weakness(counts),
        "shock_of": layout.shock_of[layout.steps % 2],
        "to_regions": layout.to_regions,
        "to_components": np.linalg.inv(layout.to_regions),
        "covariates": _covariates(inputs, layout),
        "catch": layout.grid(counts).T,
        "exposure": layout.grid(exposure).T,
        "region_of_site": layout.in_region.argmax(axis=0),
        "catches_above": len(counts) - np.cumsum(np.bincount(counts), dtype=float),
    }
    with pm.Model(coords=_coords(inputs, layout, share)) as model:
        parameters = (
            pm.Flat("sampled_state", dims=("step", "component")),
            _level(layout, (counts / exposure).mean()),
            pm.Normal("log_shock_sd", *LOG_SHOCK_SD_PRIOR, dims="shock"),
            _coefficients(structure),
            pm.Normal("effect", 0, EFFECT_PRIOR_SD, dims="term"),
            _site_offsets(layout),
            _share_error(share.usual),
            _log_scales((counts / exposure).max()),
        )
        density = LogLikelihood(equations.log_density, len(parameters))
        given = [pm.Data(*item) for item in data.items()]
        pm.Potential("states_and_catches", density(*parameters, *given)[0])
    return model


def _coords(inputs: Inputs, layout: Layout, share: ShareCaught) -> dict[str, Any]:
    return {
        "season": SEASONS,
        "lag": LAGS,
        "shock": SHOCKS,
        "scale": equations.SCALES,
        "step": [step_label(step) for step in layout.steps],
        "region": layout.regions,
        "component": layout.components,
        "site": inputs.sites,
        "season_and_site": [f"{season} {site}" for season in SEASONS for site in inputs.sites],
        "capture_coefficient": share.coefficient_names,
        "term": [term.name for term in inputs.options.terms],
    }


def _level(layout: Layout, mean_abundance: float) -> Any:
    """The seasons' mean log abundance. The records set only the order of magnitude."""
    shared = np.arange(len(layout.regions)) == 0
    mean = pm.Data("level_mean", np.where(shared, np.log(mean_abundance) - 0.5, 0.0))
    log_sd = pm.Data("level_log_sd", np.log(np.where(shared, 1.5, 0.7)))
    return pm.Normal("level", mean, pt.exp(log_sd), dims=("season", "component"))


def _coefficients(structure: Structure) -> Any:
    """As [season, lag, region]. What the structure lacks is multiplied by zero."""
    acts = pm.Data("acts", np.tile(np.isin(LAGS, structure.lags), (2, 1)).astype(float))
    common = acts * pm.Normal("coefficient_z", *COEFFICIENT_PRIOR, dims=("season", "lag"))
    pm.Deterministic("coefficient", common, dims=("season", "lag"))
    spread = acts * pm.Data("regional_sd", REGIONAL_COEFFICIENT_SD * structure.by_region)
    dims = ("season", "lag", "region")
    regional = common[..., None] + spread[..., None] * pm.Normal("regional_z", dims=dims)
    return pm.Deterministic("regional_coefficient", regional, dims=dims)


def _site_offsets(layout: Layout) -> Any:
    """Lasting differences between sites, which cancel within each region."""
    drawn = pm.Normal(
        "site_z", 0, pt.exp(pm.Normal("log_site_sd", *LOG_SITE_SD_PRIOR)), dims="site"
    )
    within_region = np.eye(layout.in_region.shape[1]) - layout.region_mean @ layout.in_region
    return pm.Deterministic("site_offset", pm.Data("centring", within_region) @ drawn, dims="site")


def _share_error(usual: Detection) -> Any:
    """The log of the true share caught over its estimate."""
    error = pm.Data("loadings", usual.loadings) @ pm.Normal("capture_z", dims="capture_coefficient")
    log_share = pm.Data("usual_log_share", usual.log_share) + error
    pm.Deterministic("log_share_caught", log_share, dims="season_and_site")
    return error


def _log_scales(highest_abundance: float) -> Any:
    medians = pm.Data("log_medians", np.log([CEILING_OVER_RECORD * highest_abundance, 5, 5]))
    return pm.Normal("log_scale", medians, LOG_SCALE_PRIOR_SD, dims="scale")


def _covariates(inputs: Inputs, layout: Layout) -> np.ndarray:
    """Regional means as [step, region, term]."""
    by_year = design(inputs, inputs.options.covariate_terms)
    by_step = by_year[:, index_of(layout.steps // 2, inputs.years)]
    acting = by_step * inputs.options.acts_in_season[layout.steps % 2]
    return np.einsum("stk,sr->trk", acting, layout.region_mean)
