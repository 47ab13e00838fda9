"""The models of trapping: regional dynamics, observed through catches at sites."""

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
from models.ptarmigan.kernels import LogLikelihood
from models.sampling.posterior import Posterior, SamplingPlan
from models.vole import capture, catches, dynamics, records, state_space
from models.vole.capture import Detection
from models.vole.catches import MEMORY, SCALES, crowded, standing
from models.vole.dynamics import SEASONS, STRUCTURES, Structure
from models.vole.layout import Layout

SCALE_PRIOR_LOG_SD = np.array([0.7, 1.0, 1.0])
CEILING_OVER_RECORD = 2.0


class CountModel(Model):
    """Nothing tells what share is counted, so abundance is the expected count per effort."""

    top_level = ("coefficient", "shock_sd", "level", "site_sd", "scale", "effect")
    plan = SamplingPlan(draws=1000, cold_tune=200, warm_tune=100)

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
            parameters = states, _site_offsets(layout), _share_error(usual), _log_scales(rough)
            counts = seen["count"].to_numpy()
            data = {
                "catch": layout.grid(counts).T,
                "exposure": layout.grid(exposure).T,
                "region_of_site": layout.in_region.argmax(axis=0),
                "season_of_visit": layout.steps % 2,
                "catches_above": catches.catches_above(counts),
            }
            likelihood = LogLikelihood(catches.log_likelihood, len(parameters))
            arguments = *parameters, *(pm.Data(*item) for item in data.items())
            pm.Potential("catches", likelihood(*arguments)[0])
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


def _site_offsets(layout: Layout) -> Any:
    """Lasting differences between sites, which cancel within each region."""
    log_sd = np.log(0.6) + 0.5 * pm.Normal("site_sd_z")
    pm.Deterministic("site_sd", pt.exp(log_sd))
    drawn = pm.Flat("site_z", dims="site")
    pm.Potential("sites", (-((drawn * pt.exp(-log_sd)) ** 2) / 2 - log_sd).sum())
    mean = drawn @ pm.Data("region_mean", layout.region_mean)
    offsets = drawn - mean @ pm.Data("in_region", layout.in_region)
    return pm.Deterministic("site_offset", offsets, dims="site")


def _share_error(usual: Detection) -> Any:
    """The log of the true share caught over its estimate, as [season, site]."""
    z = pm.Normal("capture_z", dims="capture_term")
    error = (pm.Data("loadings", usual.loadings) @ z).reshape((2, -1))
    estimate = pm.Data("usual_log_share", usual.log_share.reshape(2, -1))
    pm.Deterministic("share_caught", pt.exp(estimate + error), dims=("season", "site"))
    return error


def _log_scales(rough_abundance: np.ndarray) -> Any:
    medians = pm.Data("medians", np.log([CEILING_OVER_RECORD * rough_abundance.max(), 5, 5]))
    log_scales = medians + SCALE_PRIOR_LOG_SD * pm.Normal("scale_z", dims="scale_of")
    pm.Deterministic("scale", pt.exp(log_scales), dims="scale_of")
    return log_scales


def _onwards(
    posterior: Posterior, inputs: Inputs, layout: Layout, drivers: Drivers, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Abundance as [draw, site], for each season after the last one fitted."""
    ceiling, size, k = posterior["scale"].T[..., None]
    site_factor, share = np.exp(posterior["site_offset"]), posterior["share_caught"]
    seen = inputs.observations
    counts, efforts = (layout.grid(seen[name].to_numpy()) for name in ("count", "effort"))
    last_effort = seen.groupby("site")["effort"].last()[inputs.sites].to_numpy()
    recent_catch = recent_usual = np.zeros_like(site_factor)
    for t, state in enumerate(state_space.course(posterior, inputs, layout, drivers, rng)):
        abundance = crowded(np.exp(state) @ layout.in_region * site_factor, ceiling)
        usual = abundance * share[:, (layout.steps[0] + t) % 2]
        if t < len(layout.steps):
            usual, catch = usual * efforts[t], counts[t]
        else:
            usual, local = usual * last_effort, standing(recent_catch, recent_usual, k)
            yield abundance * local
            # Catches still to come move the standing too. A lognormal with about their mean and
            # variance takes the same random numbers under every scenario.
            variance = np.log1p(1 / size + 1 / (usual * local + 0.1))
            catch = usual * local * rng.lognormal(-variance / 2, np.sqrt(variance))
        recent_catch, recent_usual = MEMORY * recent_catch + catch, MEMORY * recent_usual + usual


LIVE_II, LIVE_III, LIVE_IV = map(LiveTrappingModel, STRUCTURES.values())
SNAP_II, SNAP_III, SNAP_IV = map(CountModel, STRUCTURES.values())
