"""The ptarmigan family: yearly distance sampling on lines or at points."""

import tomllib
from collections.abc import Mapping
from importlib.resources import files
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from models.covariates import Scenario
from models.family import Family, Measure
from models.inputs import Inputs
from models.ptarmigan.options import DistanceOptions, PtarmiganOptions
from models.ptarmigan.surveys import Surveys


class Ptarmigan(Family):
    options: ClassVar[type[PtarmiganOptions]] = PtarmiganOptions
    models: ClassVar[Mapping[str, str]] = {
        "covey": "models.ptarmigan.covey:COVEY",
        "ptarmigan_only": "models.ptarmigan.published:PTARMIGAN_ONLY",
        "climate": "models.ptarmigan.published:CLIMATE",
        "food_web": "models.ptarmigan.published:FOOD_WEB",
        "coat": "models.ptarmigan.published:COAT",
    }
    default_models = ("covey",)
    counted = "surveys"
    quantity = "density"
    production = "chicks_per_pair"
    # Pedersen and others (2004) found 0.67; Sandercock and others (2011) 0.86 and 1.5.
    additivity: ClassVar[tuple[float, float] | None] = (0.6, 1.5)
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
        unit, counted = "visit" if Surveys.of(inputs).at_points else "km", self.options.counted
        return Measure(f"{counted}_per_{unit}", f"{counted}_per_km2")

    def searched_km2(self, inputs: Inputs) -> pd.Series:
        surveys = Surveys.of(inputs)
        last = surveys.visits.groupby("site")[["area_km2", "effort"]].last()
        # A point's effort is its number of visits.
        return last["area_km2"] / last["effort"] if surveys.at_points else last["area_km2"]

    def stock_ratios(self, pooled: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        if "adults_per_km2" not in pooled:
            return {}
        everyone, adults = pooled[f"{self.options.counted}_per_km2"], pooled["adults_per_km2"]
        return {self.production: 2 * (everyone - adults) / np.where(adults > 0, adults, np.nan)}

    def counted_stock(self, inputs: Inputs) -> pd.DataFrame | None:
        """Only those that were aged."""
        surveys = Surveys.of(inputs)
        groups, n_counts = surveys.groups, len(surveys.counts)
        row = surveys.count_of_visit[groups["visit"]]
        adults, young = (np.bincount(row, groups[age], n_counts) for age in ("adults", "juveniles"))
        if not (adults.any() and young.any()):
            return None
        seen = {f"{self.options.counted}_per_km2": adults + young, "adults_per_km2": adults}
        return surveys.counts[["site", "year"]].assign(**seen)

    def notes(self, inputs: Inputs) -> list[str]:
        surveys = Surveys.of(inputs)
        repeats = len(surveys.visits) - len(surveys.counts)
        summed = [f"Surveys added to another of the same site and year: {repeats}."]
        return surveys.left_out + (summed if repeats else [])


class Distance(Ptarmigan):
    """The same records and models for any species, in words that name none."""

    options = DistanceOptions
    production = "young_per_pair"
    additivity = None

    def words(self) -> dict[str, dict[str, str]]:
        path = files("models.ptarmigan") / "distance_words.toml"
        return tomllib.loads(path.read_text(encoding="utf-8"))

    def words_for(self, options: Any) -> dict[str, dict[str, str]]:
        if not (name := options.animals or options.species):
            return {}
        return {
            key: {language: f"{name} {text.partition(' ')[2]}" for language, text in phrase.items()}
            for key, phrase in self.words().items()
            if key.startswith("measure_animals_")
        }


FAMILY = Ptarmigan()
DISTANCE = Distance()
