"""The latent part of every vole model: its priors, and its course beyond the last survey."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from models.covariates import Drivers, Term, design
from models.family import Model
from models.inputs import Inputs, ModelError, index_of
from models.sampling.posterior import Posterior
from models.vole import dynamics
from models.vole.dynamics import LAGS, ORDER, SEASONS, Structure
from models.vole.layout import SCALES, Layout

STAGES = (*SEASONS, "start")
# Numbers carry over from the last season, and high numbers harm a year or two later.
COEFFICIENT_PRIOR_MEAN = np.array([0.6, 0.0, -0.15, -0.15])
COEFFICIENT_PRIOR_SD = 0.4
REGIONAL_COEFFICIENT_SD = 0.1
# As [stage, scale]. A starting state holds many seasons' shocks.
SHOCK_PRIOR_MEDIAN = np.array([[0.6, 0.25, 0.4], [0.6, 0.25, 0.4], [1.3, 0.4, 0.6]])
SHOCK_PRIOR_LOG_SD = 0.5
EFFECT_PRIOR_SD = 0.25
LOCAL_COEFFICIENTS = False
CEILING = 2.0
CENTRE = [0, 0.03, 0.15]
DYNAMICS_TOP_LEVEL = ("coefficient", "shock_sd", "level", "site_sd", "ceiling", "effect")


@dataclass(frozen=True)
class Scale:
    """Rough figures from the records, which set the units of the priors and help the sampler.

    `abundance` has one for each observation, and `animals` is the count that each is worth.
    """

    abundance: np.ndarray
    animals: np.ndarray


class VoleModel(Model):
    """Subclasses say how abundance is observed."""

    local_series = True

    def __init__(self, structure: Structure) -> None:
        self.structure = structure

    @abstractmethod
    def scale(self, inputs: Inputs) -> Scale: ...

    @abstractmethod
    def observe(self, inputs: Inputs, log_abundance: Any) -> None:
        """Add the likelihood to the open model, given each observation's log abundance."""

    def terms(self, inputs: Inputs) -> tuple[Term, ...]:
        return tuple(term.term for term in inputs.options.terms)

    def build(self, inputs: Inputs) -> pm.Model:
        layout, scale = Layout.of(inputs, self.local_series), self.scale(inputs)
        labels = [dynamics.step_label(step) for step in layout.steps]
        coords = {
            "season": SEASONS,
            "stage": STAGES,
            "scale": SCALES,
            "lag": LAGS,
            "step": labels,
            "recent_step": labels[-ORDER:],
            "series": layout.series,
            "region": layout.regions,
            "site": inputs.sites,
            "term": [term.name for term in inputs.options.terms],
        }
        with pm.Model(coords=coords) as model:
            typical = pm.Data("typical", np.log(scale.abundance.mean()))
            level = pm.Normal("level", typical - 0.5, 1.5, dims="season")
            states = self._states(inputs, layout, scale, level)
            season = pm.Data("step_season", layout.steps % 2)
            at_sites = _site_means(layout, level)[season]
            at_sites += states @ pm.Data("adds_to", layout.adds_to)
            cell = pm.Data("cell", layout.step * len(inputs.sites) + layout.site)
            highest = pm.Data("highest", np.log(CEILING * scale.abundance.max()))
            ceiling = pm.LogNormal("ceiling", highest, 0.7)
            self.observe(inputs, _crowded(at_sites.ravel()[cell], ceiling, pt))
        return model

    def _coefficients(self, layout: Layout) -> Any:
        """As [season, lag, series]. A lag that the structure lacks is multiplied by zero."""
        acts = pm.Data("acts", np.isin(LAGS, self.structure.lags).astype(float))
        z = pm.Normal("coefficient_z", dims=("season", "lag"))
        common = acts * (COEFFICIENT_PRIOR_MEAN + COEFFICIENT_PRIOR_SD * z)
        pm.Deterministic("coefficient", common, dims=("season", "lag"))
        spread = pm.Data("regional_sd", REGIONAL_COEFFICIENT_SD * self.structure.by_region)
        z = pm.Normal("regional_z", dims=("season", "lag", "region"))
        regional = common[..., None] + spread * acts[:, None] * z
        pm.Deterministic("regional_coefficient", regional, dims=("season", "lag", "region"))
        choices = pt.concatenate([common[..., None], regional], axis=-1).reshape((2 * ORDER, -1))
        follows = np.vstack([layout.scale == 0, layout.in_region])
        result = (choices @ pm.Data("follows", follows)).reshape((2, ORDER, -1))
        loc = pm.Data("loc", (layout.scale == 2) * float(LOCAL_COEFFICIENTS))
        own = pm.Normal(
            "own", np.array([0.4, 0, 0, 0]), np.array([0.3, 0.2, 0.15, 0.1]), dims=("season", "lag")
        )
        return pm.Deterministic(
            "series_coefficient",
            result * (1 - loc) + loc * (own * acts)[..., None],
            dims=("season", "lag", "series"),
        )

    def _states(self, inputs: Inputs, layout: Layout, scale: Scale, level: Any) -> Any:
        """Departures from the seasonal means, as [step, series]."""
        shock_sd = pm.LogNormal(
            "shock_sd", np.log(SHOCK_PRIOR_MEDIAN), SHOCK_PRIOR_LOG_SD, dims=("stage", "scale")
        )
        of_scale = pm.Data("of_scale", np.eye(len(SCALES))[:, layout.scale])
        log_sd = (pt.log(shock_sd) @ of_scale)[pm.Data("step_stage", layout.stage)]
        # A state that many animals pin down is sampled as it is, and a weak one in units of its
        # shock. This changes the sampler's speed but not the posterior.
        weak = (layout.scale > 0) / (
            1 + np.array(CENTRE)[layout.scale] * layout.totals(scale.animals)
        )
        log_unit = pm.Data("weak", weak) * log_sd
        states = pm.Flat("state_z", dims=("step", "series")) * pt.exp(log_unit)
        season = pm.Data("state_season", layout.steps % 2)
        states = pt.inc_subtensor(states[:, 0], -level[season])
        is_region = pm.Data("is_region", layout.is_region)
        states = states + is_region * states[:, 0][:, None]
        pm.Deterministic("recent_state", states[-ORDER:], dims=("recent_step", "series"))

        effect = pm.Normal("effect", 0, EFFECT_PRIOR_SD, dims="term")
        forcing = (pm.Data("covariates", self._covariates(inputs, layout)) * effect).sum(axis=-1)
        earlier = [states[ORDER - lag : -lag] for lag in LAGS]
        predicted = dynamics.expected(earlier, self._coefficients(layout)[season[ORDER:]])
        shocks = pt.inc_subtensor(states[ORDER:], -(predicted + forcing))
        shocks = shocks - is_region * shocks[:, 0][:, None]
        density = log_unit - log_sd - 0.5 * (shocks * pt.exp(-log_sd)) ** 2
        pm.Potential("process", density.sum())
        return states

    def _covariates(self, inputs: Inputs, layout: Layout) -> np.ndarray:
        """As [step, series, term], for the steps that have predecessors."""
        steps = layout.steps[ORDER:]
        by_year = design(inputs, self.terms(inputs))[:, index_of(steps // 2, inputs.years)]
        return np.einsum("stk,sn->tnk", by_year * _acting(inputs)[steps % 2], layout.from_sites)

    def abundance(
        self,
        posterior: Posterior,
        inputs: Inputs,
        targets: pd.DataFrame,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Draws as [draw, target], for any season from the last four fitted ones onwards."""
        layout = Layout.of(inputs, self.local_series)
        wanted, site = dynamics.steps(targets), index_of(targets["site"], inputs.sites)
        first = layout.steps[-ORDER]
        if wanted.min() < first:
            raise ModelError(f"{dynamics.step_label(wanted.min())} is too long past to forecast")
        coefficients = dynamics.stationary(np.moveaxis(posterior["series_coefficient"], -1, 1))
        coefficients = np.moveaxis(coefficients, 1, -1)
        shock_sd, effect = posterior["shock_sd"][..., layout.scale], posterior["effect"]
        states = list(posterior["recent_state"].swapaxes(0, 1))
        for step in range(layout.steps[-1] + 1, wanted.max() + 1):
            year, season = divmod(step, 2)
            shocks = shock_sd[:, season] * rng.standard_normal(states[-1].shape)
            shocks += layout.is_region * shocks[:, :1]
            covariates = drivers.design(self.terms(inputs), year) * _acting(inputs)[season]
            forcing = np.einsum("dsk,dk->ds", covariates, effect) @ layout.from_sites
            predicted = dynamics.expected(states[::-1], coefficients[:, season])
            states.append(predicted + forcing + shocks)
        departures = (np.stack(states, axis=1) @ layout.adds_to)[:, wanted - first, site]
        uncrowded = posterior["site_mean"][:, wanted % 2, site] + departures
        return np.exp(_crowded(uncrowded, posterior["ceiling"][:, None], np))


def _crowded(log_abundance: Any, ceiling: Any, math: Any) -> Any:
    """Abundance levels off towards a ceiling, as territories and traps fill up."""
    return -math.log(math.exp(-log_abundance) + 1 / ceiling)


def _acting(inputs: Inputs) -> np.ndarray:
    """[season, term], 1 where the term acts."""
    return np.eye(2)[:, index_of((term.season for term in inputs.options.terms), SEASONS)]


def _site_means(layout: Layout, level: Any) -> Any:
    """Mean log abundance as [season, site]. Offsets sum to zero, so `level` is the overall mean."""
    in_region = np.eye(len(layout.regions))[:, layout.site_region]
    region_sites = in_region.T @ (in_region / in_region.sum(axis=1, keepdims=True))
    region_offset = pm.Normal("region_offset", 0, 0.7, dims=("season", "region"))
    site_offset = pm.Normal(
        "site_offset", 0, pm.LogNormal("site_sd", np.log(0.6), 0.5), dims="site"
    )
    means = (
        level[:, None]
        + region_offset @ pm.Data("among_regions", in_region - 1 / len(layout.regions))
        + site_offset @ pm.Data("within_region", np.eye(len(region_sites)) - region_sites)
    )
    return pm.Deterministic("site_mean", means, dims=("season", "site"))
