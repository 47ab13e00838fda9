"""The published structure with its sets of covariates. `model` has its equations."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from models.covariates import Drivers, Term
from models.family import Model
from models.forecast import Forecast
from models.inputs import Inputs
from models.ptarmigan.published import coordinates, model
from models.ptarmigan.published.forecast import forecast
from models.ptarmigan.published.layout import PublishedLayout
from models.ptarmigan.terms import SplitDesign, harvest_notes, parse
from models.sampling.posterior import Posterior, SamplingPlan


@dataclass(frozen=True)
class Published(Model):
    name: str
    default_terms: tuple[str, ...]

    top_level = (
        "phi",
        "effect",
        "trend",
        "sigma",
        "locality_sd",
        "region_intercept",
        "region_first",
        "detection",
    )
    plan = SamplingPlan(draws=750, cold_tune=300, warm_tune=80, target_accept=0.65)

    def terms(self, inputs: Inputs) -> tuple[Term, ...]:
        return parse(inputs.options.terms.get(self.name, self.default_terms))

    def design(self, inputs: Inputs) -> SplitDesign:
        split = inputs.options.split
        names = split.get(self.name, ()) if isinstance(split, dict) else split
        return SplitDesign(inputs, self.terms(inputs), names)

    def notes(self, inputs: Inputs) -> list[str]:
        return harvest_notes(self.terms(inputs))

    def build(self, inputs: Inputs) -> pm.Model:
        return model.build(PublishedLayout.of(self.design(inputs)))

    def coordinates(self, p: pm.Model, inputs: Inputs) -> dict[str, Any]:
        return coordinates.reparameterise(p, PublishedLayout.of(self.design(inputs)))

    def forecast(
        self,
        posterior: Posterior,
        inputs: Inputs,
        targets: pd.DataFrame,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> Forecast:
        return forecast(posterior, self.design(inputs), targets, drivers, rng)


_HARVEST = ("harvest_lag1",)
_JULY_WEATHER = ("july_temperature", "july_rain")
_WINTER = ("winter_onset_lag1",)
_FOOD_WEB = ("rodents", "rodents_lag1", "carcasses", "moths_lag1")

PTARMIGAN_ONLY = Published("ptarmigan_only", _HARVEST)
CLIMATE = Published("climate", _HARVEST + _JULY_WEATHER + _WINTER)
FOOD_WEB = Published("food_web", _HARVEST + _JULY_WEATHER + _WINTER + _FOOD_WEB)
COAT = Published("coat", _HARVEST + _WINTER + _FOOD_WEB)
