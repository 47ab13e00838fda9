"""The regions' latent log abundance: its priors, and its course beyond the last survey.

Shocks are split into their mean over regions, which is large and well measured, and contrasts
between regions, which are small.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from models.covariates import Drivers, Term, design
from models.inputs import Inputs, index_of
from models.sampling.posterior import Posterior
from models.vole import dynamics
from models.vole.dynamics import LAGS, ORDER, SEASONS, Structure
from models.vole.layout import Layout

# Numbers carry over from the last season, and high numbers harm a year or two later.
COEFFICIENT_PRIOR_MEAN = np.array([0.6, 0.0, -0.15, -0.15])
COEFFICIENT_PRIOR_SD = 0.3
REGIONAL_COEFFICIENT_SD = 0.1
SHOCKS = ("shared in spring", "shared in autumn", "regional")
SHOCK_PRIOR_MEDIAN = np.array([0.6, 0.6, 0.3])
SHOCK_PRIOR_LOG_SD = 0.5
# The first states have no known predecessors, so each holds many seasons' shocks.
STARTING_SPREAD = 2.0
EFFECT_PRIOR_SD = 0.25
# With this catch in a region and season, a contrast's data weigh about as much as its prior.
PINNING_CATCH = 15.0


def terms(inputs: Inputs) -> tuple[Term, ...]:
    return tuple(term.term for term in inputs.options.terms)


def coords(inputs: Inputs, layout: Layout) -> dict[str, Any]:
    labels = [dynamics.step_label(step) for step in layout.steps]
    return {
        "season": SEASONS,
        "lag": LAGS,
        "shock": SHOCKS,
        "step": labels,
        "region": layout.regions,
        "component": layout.components,
        "coefficient_of": ["all", *(f"region {region}" for region in layout.regions)],
        "term": [term.name for term in inputs.options.terms],
    }


def log_abundance(inputs: Inputs, layout: Layout, structure: Structure, typical: float) -> Any:
    """Add the dynamics to the open model, and return its states as [step, region]."""
    shared = np.arange(len(layout.regions)) == 0
    season = pm.Data("season_of_step", layout.steps % 2)
    level = pm.Normal(
        "level",
        pm.Data("level_mean", np.where(shared, np.log(typical) - 0.5, 0.0)),
        pm.Data("level_sd", np.where(shared, 1.5, 0.7)),
        dims=("season", "component"),
    )[season]
    log_sd = _log_shock_sd(layout)
    # A state that many animals pin down is sampled as it is, and a weak one in units of its
    # shock. This changes the sampler's speed but not the posterior.
    catch = layout.grid(inputs.observations["count"].to_numpy()).sum(axis=1, keepdims=True)
    weak = pm.Data("weak", ~shared / (1 + catch / len(shared) / PINNING_CATCH))
    sampled = pm.Flat("state_z", dims=("step", "component"))
    components = (sampled - (1 - weak) * level) * pt.exp(weak * log_sd)
    to_regions = pm.Data("to_regions", layout.to_regions)
    departures = pm.Deterministic("departure", components @ to_regions, dims=("step", "region"))

    earlier = departures[pm.Data("earlier", _earlier_steps(layout))]
    earlier = earlier.reshape((-1, ORDER, departures.shape[1]))
    predicted = dynamics.expected(earlier, _coefficients(layout, structure)[season])
    if terms(inputs):
        effect = pm.Normal("effect", 0, EFFECT_PRIOR_SD, dims="term")
        predicted += (pm.Data("covariates", _covariates(inputs, layout)) * effect).sum(axis=-1)
    predicted = predicted @ pm.Data("to_components", np.linalg.inv(layout.to_regions))
    shocks = components - pm.Data("follows", 1.0 - _starting(layout)) * predicted
    pm.Potential("process", ((weak - 1) * log_sd - (shocks * pt.exp(-log_sd)) ** 2 / 2).sum())
    return (components + level) @ to_regions


def course(
    posterior: Posterior, inputs: Inputs, layout: Layout, drivers: Drivers, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Log abundance as [draw, region], for every season from the first, without end."""
    coefficients = dynamics.stationary(np.moveaxis(posterior["coefficient"][..., 1:], -1, 1))
    coefficients = np.moveaxis(coefficients, 1, -1)
    fitted = posterior["departure"]
    earlier = fitted[:, ::-1][:, :ORDER]
    level, shock_sd = posterior["level"] @ layout.to_regions, posterior["shock_sd"]
    for position, step in enumerate(layout.steps):
        yield level[:, step % 2] + fitted[:, position]
    for step in itertools.count(int(layout.steps[-1]) + 1):
        year, season = divmod(step, 2)
        sd = shock_sd[:, _shock_of(layout, np.array([step]))[0]]
        departure = dynamics.expected(earlier, coefficients[:, season])
        departure += rng.normal(0, sd) @ layout.to_regions
        if terms(inputs):
            covariates = drivers.design(terms(inputs), year) * _acting(inputs)[season]
            forcing = np.einsum("dsk,dk->ds", covariates, posterior["effect"])
            departure += forcing @ layout.region_mean
        earlier = np.concatenate([departure[:, None], earlier[:, :-1]], axis=1)
        yield level[:, season] + departure


def _coefficients(layout: Layout, structure: Structure) -> Any:
    """As [season, lag, region]. A lag that the structure lacks is multiplied by zero."""
    acts = np.isin(LAGS, structure.lags).astype(float)
    spread = np.eye(len(layout.regions) + 1) * REGIONAL_COEFFICIENT_SD * structure.by_region
    spread[0] = COEFFICIENT_PRIOR_SD
    z = pm.Normal("coefficient_z", dims=("season", "lag", "coefficient_of"))
    offsets = (z.reshape((2 * ORDER, -1)) @ pm.Data("coefficient_spread", spread)).reshape(z.shape)
    coefficients = pm.Data("acts", acts)[:, None] * (COEFFICIENT_PRIOR_MEAN[:, None] + offsets)
    pm.Deterministic("coefficient", coefficients, dims=("season", "lag", "coefficient_of"))
    return coefficients[..., 1:]


def _log_shock_sd(layout: Layout) -> Any:
    """As [step, component]."""
    log_sd = np.log(SHOCK_PRIOR_MEDIAN) + SHOCK_PRIOR_LOG_SD * pm.Normal("shock_z", dims="shock")
    pm.Deterministic("shock_sd", pt.exp(log_sd), dims="shock")
    inflation = pm.Data("inflation", _starting(layout) * np.log(STARTING_SPREAD))
    shock = pm.Data("shock_of", _shock_of(layout, layout.steps).ravel())
    return log_sd[shock].reshape(inflation.shape) + inflation


def _shock_of(layout: Layout, steps: np.ndarray) -> np.ndarray:
    """Positions in `SHOCKS`, as [step, component]."""
    return np.where(np.arange(len(layout.regions)) == 0, steps[:, None] % 2, 2)


def _starting(layout: Layout) -> np.ndarray:
    return np.outer(np.arange(len(layout.steps)) < ORDER, np.ones(len(layout.regions)))


def _earlier_steps(layout: Layout) -> np.ndarray:
    return np.maximum(np.arange(len(layout.steps))[:, None] - LAGS, 0).ravel()


def _acting(inputs: Inputs) -> np.ndarray:
    """[season, term], 1 where the term acts."""
    return np.eye(2)[:, index_of((term.season for term in inputs.options.terms), SEASONS)]


def _covariates(inputs: Inputs, layout: Layout) -> np.ndarray:
    """Regional means as [step, region, term]."""
    by_year = design(inputs, terms(inputs))[:, index_of(layout.steps // 2, inputs.years)]
    acting = by_year * _acting(inputs)[layout.steps % 2]
    return np.einsum("stk,sr->trk", acting, layout.region_mean)
