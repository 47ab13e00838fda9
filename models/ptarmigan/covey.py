"""The default ptarmigan model, as the rest of Tundracast meets it. `model` has its equations."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from models.covariates import Drivers, Term
from models.family import Model
from models.forecast import Forecast
from models.inputs import Inputs
from models.ptarmigan import coordinates, model
from models.ptarmigan.accelerator import kernel
from models.ptarmigan.drivers import MOST_STANDARD_DEVIATIONS, covey_terms
from models.ptarmigan.forecast import forecast
from models.ptarmigan.stock import Stock
from models.ptarmigan.terms import harvest_notes
from models.sampling.posterior import Posterior, SamplingPlan


class Covey(Model):
    top_level = (
        "mean",
        "county_sd",
        "spread",
        "persistence",
        "link",
        "brood_link",
        "effect",
        "dispersion",
        "detection",
    )
    # Finnmark passes the gate far sooner. The spreads of 3,000 lines need about 2,000 draws.
    plan = SamplingPlan(draws=2500, cold_tune=300, warm_tune=80, target_accept=0.65)
    estimates_unsurveyed = True
    driver_limit_sd = MOST_STANDARD_DEVIATIONS

    def persistence(self, posterior: Posterior) -> np.ndarray:
        return posterior["persistence"]

    def terms(self, inputs: Inputs) -> tuple[Term, ...]:
        return covey_terms(inputs)

    def notes(self, inputs: Inputs) -> list[str]:
        return harvest_notes(self.terms(inputs))

    def build(self, inputs: Inputs) -> pm.Model:
        return model.build(inputs)

    def accelerated(self, inputs: Inputs) -> pm.Model:
        return model.build(inputs, kernel.counts)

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
        return forecast(posterior, inputs, targets, drivers, rng)

    def stock(
        self,
        posterior: Posterior,
        inputs: Inputs,
        year: int,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> dict[str, np.ndarray]:
        return inputs.derived(Stock).draws(posterior, year, drivers, rng)


COVEY = Covey()
