"""The vole models: one set of dynamics, seen through snap traps, live traps or cameras."""

from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from models.covariates import Drivers, Term
from models.family import Model
from models.forecast import Forecast
from models.inputs import Inputs, ModelError, index_of
from models.sampling.posterior import Posterior, SamplingPlan
from models.vole import calibration, capture, coordinates, dynamics, forecast, model
from models.vole.abundance import capture_fit
from models.vole.accelerator import kernel
from models.vole.dynamics import SEASONS, STRUCTURES, Structure
from models.vole.priors import ShareCaught


class CountModel(Model):
    """Nothing tells what share is counted, so abundance is the expected count per effort."""

    top_level = ("coefficient", "log_shock_sd", "level", "log_site_sd", "log_scale", "effect")
    plan = SamplingPlan(draws=2000, cold_tune=200, warm_tune=100)
    estimates_unsurveyed = True

    def __init__(self, structure: Structure) -> None:
        self.structure = structure

    def terms(self, inputs: Inputs) -> tuple[Term, ...]:
        return inputs.options.covariate_terms

    def share_caught(self, inputs: Inputs) -> ShareCaught:
        cells = len(SEASONS) * len(inputs.sites)
        whole = capture.CaptureShare(np.zeros(cells), np.zeros((cells, 1)))
        return ShareCaught(np.zeros(len(inputs.observations)), whole, ["none"])

    def build(self, inputs: Inputs) -> pm.Model:
        return model.build(inputs, self.structure, self.share_caught(inputs))

    def accelerated(self, inputs: Inputs) -> pm.Model:
        return model.build(inputs, self.structure, self.share_caught(inputs), kernel.catches)

    def coordinates(self, p: pm.Model, inputs: Inputs) -> dict[str, Any]:
        return coordinates.reparameterise(p, inputs)

    def forecast(
        self,
        posterior: Posterior,
        inputs: Inputs,
        targets: pd.DataFrame,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> Forecast:
        wanted, site = dynamics.steps(targets), index_of(targets["site"], inputs.sites)
        position = wanted - dynamics.steps(inputs.observations).min()
        if position.min() < 0:
            raise ModelError(f"{dynamics.step_label(wanted.min())} is before the first survey")
        abundance = np.empty((posterior.n_draws, len(targets)))
        seasons = forecast.abundance_by_season(posterior, inputs, drivers, rng)
        for t, at_sites in enumerate(islice(seasons, position.max() + 1)):
            abundance[:, position == t] = at_sites[:, site[position == t]]
        rate = abundance * forecast.share_caught(posterior)[:, wanted % 2, site]
        return Forecast.of(targets, rate, model.scale(posterior, "size"), abundance=abundance)


class LiveTrappingModel(CountModel):
    """Recaptures tell what share is caught."""

    def share_caught(self, inputs: Inputs) -> ShareCaught:
        fit = capture_fit(inputs)
        by_visit = fit.log_share(inputs.observations)
        return ShareCaught(by_visit, fit.usual(), list(fit.coefficients.index))


class CameraModel(CountModel):
    """Photos are the count. The calibration turns each forecast of them into voles per trap."""

    def forecast(
        self,
        posterior: Posterior,
        inputs: Inputs,
        targets: pd.DataFrame,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> Forecast:
        photos = super().forecast(posterior, inputs, targets, drivers, rng)
        points = calibration.at_window(inputs.tables["cameras"], inputs.options.window_days)
        days = targets["effort"].to_numpy()
        # Counts take a varying number of random draws, which must not shift those that follow.
        photos_per_day = photos.counts(days, rng.spawn(1)[0]) / days
        return replace(photos, abundance=calibration.draw_voles(points, photos_per_day, rng))


LIVE_II, LIVE_III, LIVE_IV = map(LiveTrappingModel, STRUCTURES.values())
SNAP_II, SNAP_III, SNAP_IV = map(CountModel, STRUCTURES.values())
CAMERA_II, CAMERA_III, CAMERA_IV = map(CameraModel, STRUCTURES.values())
