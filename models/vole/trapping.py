"""Catches at sites, as counts of their region's latent abundance.

    usual[t, s] = crowded(exp(region's state[t] + site offset[s])) * share caught * effort
    standing[t, s] = (k + recent catch) / (k + recent usual catch)
    catch[t, s] ~ NegativeBinomial(usual * standing, size)

So a catch of zero says that voles were scarce, not that there were none. `standing` is the mean
of a gamma-distributed local departure, given the site's last few seasons. It stands in for a
latent series at each site, which would take many times longer to sample.
"""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from models.covariates import Drivers, Term
from models.family import Model
from models.forecast import Forecast
from models.inputs import Inputs, ModelError, index_of
from models.sampling.posterior import Posterior, SamplingPlan
from models.vole import capture, dynamics, records, state_space
from models.vole.capture import Detection
from models.vole.dynamics import SEASONS, STRUCTURES, Structure
from models.vole.layout import Layout

SCALES = ("site_sd", "ceiling", "size", "standing_k")
SCALE_PRIOR_LOG_SD = np.array([0.5, 0.7, 1.0, 1.0])
CEILING_OVER_RECORD = 2.0
# A catch counts this much less towards a site's standing for each season that has passed.
MEMORY = 0.7


class CountModel(Model):
    """Nothing tells what share is counted, so abundance is the expected count per unit of effort."""

    top_level = ("coefficient", "shock_sd", "level", "scale", "effect")
    plan = SamplingPlan(draws=700, cold_tune=300)

    def __init__(self, structure: Structure) -> None:
        self.structure = structure

    def terms(self, inputs: Inputs) -> tuple[Term, ...]:
        return state_space.terms(inputs)

    def detection(self, inputs: Inputs) -> tuple[list[str], Detection, Detection]:
        """The names of its coefficients, and the share caught at each visit and as a rule."""
        sizes = len(inputs.observations), len(SEASONS) * len(inputs.sites)
        by_visit, usual = (Detection(np.zeros(n), np.zeros((n, 1))) for n in sizes)
        return ["none"], by_visit, usual

    def build(self, inputs: Inputs) -> pm.Model:
        layout, seen = Layout.of(inputs), inputs.observations
        capture_terms, by_visit, usual = self.detection(inputs)
        exposure = np.exp(by_visit.log_share) * seen["effort"].to_numpy()
        rough = seen["count"].to_numpy() / exposure
        coords = state_space.coords(inputs, layout)
        coords |= {"site": inputs.sites, "scale_of": SCALES, "capture_term": capture_terms}
        with pm.Model(coords=coords) as model:
            states = state_space.log_abundance(inputs, layout, self.structure, rough.mean())
            medians = pm.Data("medians", np.log([0.6, CEILING_OVER_RECORD * rough.max(), 5, 5]))
            scale = pt.exp(medians + SCALE_PRIOR_LOG_SD * pm.Normal("scale_z", dims="scale_of"))
            pm.Deterministic("scale", scale, dims="scale_of")
            site_sd, ceiling, size, standing_k = (scale[i] for i in range(len(SCALES)))
            uncrowded = pt.exp(states) @ pm.Data("in_region", layout.in_region)
            abundance = dynamics.crowded(uncrowded * _site_factor(layout, site_sd), ceiling)
            mean = abundance * pm.Data("exposure", layout.grid(exposure))
            mean *= _capture_error(layout, usual)
            counts = layout.grid(seen["count"].to_numpy())
            mean *= _standing_so_far(counts, mean, standing_k)
            visited = layout.grid(np.ones(len(seen)))
            pm.Potential("catches", negative_binomial(counts, visited, mean, size))
        return model

    def forecast(
        self,
        posterior: Posterior,
        inputs: Inputs,
        targets: pd.DataFrame,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> Forecast:
        layout = Layout.of(inputs)
        wanted, site = dynamics.steps(targets), index_of(targets["site"], inputs.sites)
        ahead = wanted - layout.steps[-1]
        if ahead.min() < 1:
            raise ModelError(f"{dynamics.step_label(wanted.min())} has been surveyed already")
        seasons = islice(_onwards(posterior, inputs, layout, drivers, rng), ahead.max())
        abundance = np.stack(list(seasons), axis=1)[:, ahead - 1, site]
        rate = abundance * posterior["share_caught"][:, wanted % 2, site]
        size = posterior["scale"][:, [SCALES.index("size")]]
        return Forecast.of(targets, rate, size, abundance=abundance)


class LiveTrappingModel(CountModel):
    """Recaptures tell what share is caught."""

    def detection(self, inputs: Inputs) -> tuple[list[str], Detection, Detection]:
        caught = records.live_catches(inputs.tables, inputs.options.empty_season_is_zero)
        fit = capture.fit(caught.records, inputs.sites)
        return list(fit.coefficients.index), fit.by_visit(inputs.observations), fit.usual()


def negative_binomial(counts: np.ndarray, visited: np.ndarray, mean: Any, size: Any) -> Any:
    """The log likelihood up to a constant. Where there was no visit, count and mean are zero.

    The costly gamma functions are taken once for each distinct count.
    """
    distinct, times = np.unique(counts, return_counts=True)
    gammas = pt.gammaln(pm.Data("distinct", np.r_[0, distinct]) + size)
    gammas *= pm.Data("times", np.r_[-counts.size, times].astype(float))
    count, odds = pm.Data("count", counts), mean / size
    cells = count * pt.log(odds + pm.Data("skipped", 1 - visited)) - (count + size) * pt.log(
        1 + odds
    )
    return gammas.sum() + cells.sum()


def standing(recent_catch: Any, recent_usual: Any, k: Any) -> Any:
    return (k + recent_catch) / (k + recent_usual)


def _standing_so_far(counts: np.ndarray, usual: Any, k: Any) -> Any:
    """As [step, site]. The totals after the last season are kept for the forecast."""
    since = np.arange(len(counts) + 1)[:, None] - np.arange(len(counts))
    memory = np.where(since > 0, MEMORY ** (since - 1.0), 0.0)
    pm.Deterministic("recent_usual", pm.Data("last_memory", memory[-1]) @ usual, dims="site")
    recent_catch = pm.Data("recent_catch", memory[:-1] @ counts)
    return standing(recent_catch, pm.Data("memory", memory[:-1]) @ usual, k)


def _site_factor(layout: Layout, site_sd: Any) -> Any:
    """Lasting differences between sites, which cancel within each region."""
    within = np.eye(layout.in_region.shape[1]) - layout.region_mean @ layout.in_region
    offset = pm.Normal("site_z", 0, site_sd, dims="site") @ pm.Data("within_region", within)
    return pm.Deterministic("site_factor", pt.exp(offset), dims="site")


def _capture_error(layout: Layout, usual: Detection) -> Any:
    """The true share caught over its estimate, as [step, site]."""
    z = pm.Normal("capture_z", dims="capture_term")
    error = pt.exp(pm.Data("loadings", usual.loadings) @ z).reshape((2, -1))
    estimate = pm.Data("usual_share", np.exp(usual.log_share).reshape(2, -1))
    pm.Deterministic("share_caught", estimate * error, dims=("season", "site"))
    return error[pm.Data("season_of_visit", layout.steps % 2)]


def _onwards(
    posterior: Posterior, inputs: Inputs, layout: Layout, drivers: Drivers, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Abundance as [draw, site], for each season after the last one fitted."""
    _, ceiling, size, standing_k = posterior["scale"].T[..., None]
    seen = inputs.observations
    effort = seen.groupby("site")["effort"].last()[inputs.sites].to_numpy()
    weights = MEMORY ** (layout.steps[-1] - layout.steps)
    recent_catch = weights @ layout.grid(seen["count"].to_numpy())
    recent_usual, site_factor = posterior["recent_usual"], posterior["site_factor"]
    exposure = posterior["share_caught"] * effort
    states = state_space.onwards(posterior, inputs, layout, drivers, rng)
    for step, state in enumerate(states, start=layout.steps[-1] + 1):
        abundance = dynamics.crowded(np.exp(state) @ layout.in_region * site_factor, ceiling)
        local = standing(recent_catch, recent_usual, standing_k)
        yield abundance * local
        # Catches still to come move the standing. A lognormal with their mean and variance takes
        # the same random numbers under every scenario.
        usual = abundance * exposure[:, step % 2]
        variance = np.log1p(1 / size + 1 / (usual * local + 0.1))
        catch = usual * local * rng.lognormal(-variance / 2, np.sqrt(variance))
        recent_catch, recent_usual = MEMORY * recent_catch + catch, MEMORY * recent_usual + usual


LIVE_II, LIVE_III, LIVE_IV = map(LiveTrappingModel, STRUCTURES.values())
SNAP_II, SNAP_III, SNAP_IV = map(CountModel, STRUCTURES.values())
