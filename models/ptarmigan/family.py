"""The ptarmigan family: yearly distance sampling on lines or at points."""

from collections.abc import Mapping
from typing import ClassVar

import pandas as pd

from models.covariates import Scenario
from models.family import Family, Measure
from models.inputs import Inputs
from models.ptarmigan.options import PtarmiganOptions
from models.ptarmigan.surveys import Surveys


class Ptarmigan(Family):
    options = PtarmiganOptions
    models: ClassVar[Mapping[str, str]] = {
        "covey": "models.ptarmigan.covey:COVEY",
        "ptarmigan_only": "models.ptarmigan.published:PTARMIGAN_ONLY",
        "climate": "models.ptarmigan.published:CLIMATE",
        "food_web": "models.ptarmigan.published:FOOD_WEB",
        "coat": "models.ptarmigan.published:COAT",
    }
    default_models = ("covey",)
    counted = "surveys"
    harvest_options: ClassVar[Mapping[str, Scenario]] = {
        "ban": Scenario(harvest=0.0),
        "half": Scenario(harvest=0.5),
        "as_now": Scenario(),
        "more": Scenario(harvest=1.5),
    }

    def observations(
        self, tables: Mapping[str, pd.DataFrame], options: PtarmiganOptions
    ) -> pd.DataFrame:
        counts = Surveys.from_records(tables, options).counts
        return counts.assign(season="annual", count=counts["birds"])

    def measure(self, inputs: Inputs) -> Measure:
        at_points = Surveys.of(inputs).at_points
        return Measure("birds_per_visit" if at_points else "birds_per_km", "birds_per_km2")

    def notes(self, inputs: Inputs) -> list[str]:
        surveys = Surveys.of(inputs)
        repeats = len(surveys.visits) - len(surveys.counts)
        summed = [f"Surveys added to another of the same site and year: {repeats}."]
        return surveys.left_out + (summed if repeats else [])


FAMILY = Ptarmigan()
