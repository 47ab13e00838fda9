"""The vole model's parameters, with their priors. A name that ends in `_z` is not stored."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from models.inputs import Inputs
from models.vole.capture import CaptureShare
from models.vole.dynamics import LAGS, SEASONS, Structure, step_label
from models.vole.layout import SHOCKS, TrapLayout

# Numbers carry over from the last season, and high numbers harm a year or two later.
COEFFICIENT_PRIOR = (np.array([0.6, 0.0, -0.15, -0.15]), 0.3)
REGIONAL_COEFFICIENT_SD = 0.1
LOG_SHOCK_SD_PRIOR = (np.log([0.6, 0.6, 0.3]), 0.5)
# The first four states have no known predecessors, so each holds many seasons' shocks.
STARTING_SPREAD = 2.0
LOG_SITE_SD_PRIOR = (np.log(0.6), 0.5)
SCALES = ("ceiling", "size", "standing_k", "ceiling_sd")
LOG_SCALE_PRIOR_SD = np.array([0.7, 1.0, 1.0, 0.5])
CEILING_OVER_RECORD = 2.0
EFFECT_PRIOR_SD = 0.25


@dataclass(frozen=True)
class ShareCaught:
    """Its estimate at each observation, and its usual value by season and then site."""

    log_by_visit: np.ndarray
    usual: CaptureShare
    coefficient_names: list[str]

    def exposure(self, inputs: Inputs) -> np.ndarray:
        """The expected catch at each observation, for each vole that is there."""
        return np.exp(self.log_by_visit) * inputs.observations["effort"].to_numpy()


def add_priors(inputs: Inputs, layout: TrapLayout, structure: Structure, share: ShareCaught) -> Any:
    """Gives the log of the true share caught over its estimate, by season and then site."""
    rough_abundance = inputs.observations["count"].to_numpy(dtype=int) / share.exposure(inputs)
    _level(layout, rough_abundance.mean())
    pm.Normal("log_shock_sd", *LOG_SHOCK_SD_PRIOR, dims="shock")
    _coefficients(structure)
    pm.Normal("effect", 0, EFFECT_PRIOR_SD, dims="term")
    _site_offsets(layout)
    share_error = _share_error(share.usual)
    _log_scales(rough_abundance.max())
    pm.Normal("ceiling_shock", dims="year")
    return share_error


def coords(inputs: Inputs, layout: TrapLayout, share: ShareCaught) -> dict[str, Any]:
    return {
        "season": SEASONS,
        "lag": LAGS,
        "shock": SHOCKS,
        "scale": SCALES,
        "step": [step_label(step) for step in layout.steps],
        "year": layout.years.tolist(),
        "region": layout.regions,
        "component": layout.components,
        "site": inputs.sites,
        "season_and_site": [f"{season} {site}" for season in SEASONS for site in inputs.sites],
        "capture_coefficient": share.coefficient_names,
        "term": [term.name for term in inputs.options.terms],
    }


def _level(layout: TrapLayout, mean_abundance: float) -> None:
    """The seasons' mean log abundance. The records set only the order of magnitude."""
    shared = np.arange(len(layout.regions)) == 0
    mean = np.where(shared, np.log(mean_abundance) - 0.5, 0.0)
    pm.Normal("level", mean, np.where(shared, 1.5, 0.7), dims=("season", "component"))


def _coefficients(structure: Structure) -> None:
    """As [season, lag, region]. What the structure lacks is multiplied by zero."""
    acts = np.tile(np.isin(LAGS, structure.lags), (2, 1)).astype(float)
    common = acts * pm.Normal("coefficient_z", *COEFFICIENT_PRIOR, dims=("season", "lag"))
    pm.Deterministic("coefficient", common, dims=("season", "lag"))
    spread = acts * REGIONAL_COEFFICIENT_SD * structure.by_region
    dims = ("season", "lag", "region")
    regional = common[..., None] + spread[..., None] * pm.Normal("regional_z", dims=dims)
    pm.Deterministic("regional_coefficient", regional, dims=dims)


def _site_offsets(layout: TrapLayout) -> None:
    """Lasting differences between sites, which cancel within each region."""
    drawn = pm.Normal(
        "site_z", 0, pt.exp(pm.Normal("log_site_sd", *LOG_SITE_SD_PRIOR)), dims="site"
    )
    within_region = np.eye(layout.in_region.shape[1]) - layout.region_mean @ layout.in_region
    pm.Deterministic("site_offset", pt.dot(within_region, drawn), dims="site")


def _share_error(usual: CaptureShare) -> Any:
    error = pt.dot(usual.loadings, pm.Normal("capture_z", dims="capture_coefficient"))
    pm.Deterministic("log_share_caught", usual.log_share + error, dims="season_and_site")
    return error


def _log_scales(highest_abundance: float) -> None:
    medians = np.log([CEILING_OVER_RECORD * highest_abundance, 5, 5, 0.3])
    pm.Normal("log_scale", medians, LOG_SCALE_PRIOR_SD, dims="scale")
