"""From counts with effort to one observation for each site and year."""

from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeInt, model_validator

from models.coverage import lacks_a_round
from models.family import Family, Measure, Options
from models.inputs import Inputs, ModelError


class CountOptions(Options):
    species: str
    prey: str | None = None
    variable: str = Field("count_per_effort", pattern=r"^\w+$")
    round_days: NonNegativeInt = 30
    lags: dict[str, NonNegativeInt] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _prey_is_another_species(self) -> Self:
        if self.prey == self.species:
            raise ValueError("prey must be another species than the one that is forecast")
        return self


def counts_of(tables: Mapping[str, pd.DataFrame], species: str) -> pd.DataFrame:
    """The rows of one species in which someone did look for it."""
    counts = tables["counts"]
    own = counts[counts["species"] == species]
    if own.empty:
        known = ", ".join(sorted(counts["species"].unique()))
        raise ModelError(f"there are no counts of {species!r}; the species counted are {known}")
    return own[own["effort"] > 0]


class Counts(Family):
    options = CountOptions
    models: ClassVar = {"gompertz": "models.counts.gompertz:MODEL"}
    default_models = ("gompertz",)
    counted = "counts"

    def observations(
        self, tables: Mapping[str, pd.DataFrame], options: CountOptions
    ) -> pd.DataFrame:
        by_year = counts_of(tables, options.species).groupby(["site", "year"], as_index=False)
        yearly = by_year.agg(
            region=("region", "last"), count=("count", "sum"), effort=("effort", "sum")
        )
        return yearly.assign(season="annual")

    def is_unfinished(self, tables: Mapping[str, pd.DataFrame], options: CountOptions) -> pd.Series:
        """A year that lacks one of its usual rounds, spring or autumn, is not the year's count."""
        own = counts_of(tables, options.species)
        rounds = own[["site", "region", "year", "season"]].astype(object)
        lacking = lacks_a_round(rounds)
        if "date" in own:
            # Dates wander from year to year, so only a region's whole half-year can be missed,
            # and one year does not make a habit.
            month = pd.to_datetime(own["date"]).dt.month
            dated = rounds[(own["season"] == "annual") & month.notna()]
            half = np.where(month[dated.index] <= 6, "spring", "autumn")
            lacking[dated.index] = lacks_a_round(dated.assign(season=half, site=dated["region"]), 2)
        return lacking.reindex(tables["counts"].index, fill_value=False)

    def measure(self, inputs: Inputs) -> Measure:
        # Counts alone cannot give a density, so the index stands for abundance too.
        return Measure(inputs.options.variable, inputs.options.variable, is_index=True)

    def notes(self, inputs: Inputs) -> list[str]:
        counts = inputs.tables["counts"]
        unused = ((counts["species"] == inputs.options.species) & (counts["effort"] <= 0)).sum()
        notes = [f"Counts left out because their effort is zero: {unused}."] if unused else []
        if inputs.unfinished is not None:
            years = ", ".join(map(str, inputs.unfinished["year"].unique()))
            notes.append(
                f"Years in which a site has only one of its two usual rounds are not used: "
                f"{len(inputs.unfinished)} ({years})."
            )
        return notes


FAMILY = Counts()
