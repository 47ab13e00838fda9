"""From counts with effort to one observation for each site and year."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

from models.counts import bags
from models.counts.dynamics import DYNAMICS
from models.counts.options import CountOptions, SeriesOptions
from models.coverage import lacks_a_round
from models.family import Family, Measure, Quantity
from models.inputs import Inputs, ModelError

# `gompertz` samples every site's every year, which is quick only for a few small counts.
GOMPERTZ_SITE_YEARS, GOMPERTZ_MEAN_COUNT = 500, 30
SITE_YEARS_FOR_ONE_MODEL = 2000


def counts_of(
    tables: Mapping[str, pd.DataFrame], species: str, quantity: Quantity | None = None
) -> pd.DataFrame:
    """The rows of one species in which someone did look for it. A total's effort is a visit."""
    counts = tables["counts"]
    own = counts[counts["species"] == species]
    if own.empty:
        known = ", ".join(sorted(counts["species"].unique()))
        raise ModelError(f"there are no counts of {species!r}; the species counted are {known}")
    own = own[own["effort"] > 0]
    return own.assign(effort=1.0) if quantity == "total" else own


def measure_of(options: SeriesOptions) -> Measure:
    """Unless it is a density, what is counted stands for abundance too."""
    if options.quantity != "density":
        return Measure(options.variable, options.variable, is_index=True)
    is_named = options.variable.endswith("_per_km2")
    return Measure(options.variable, options.variable if is_named else "animals_per_km2")


def words_for(options: SeriesOptions, unnamed: str) -> dict[str, dict[str, str]]:
    """What to call a variable that the user has left `unnamed`, once its quantity is known."""
    name = {"density": "density", "total": "census" if options.census else "counted"}
    if options.quantity not in name or (unnamed, name[options.quantity]) == ("estimate", "counted"):
        return {}
    return {f"measure_{unnamed}": FAMILY.words()[f"measure_{name[options.quantity]}"]}


def one_model_is_enough(inputs: Inputs, in_use: set[str]) -> bool:
    """Many counts show `flexible` whether the population returns to a mean. On one series,
    `smoothing` allows for that, though advice still needs a model that does."""
    gives_advice = inputs.options.subtracts_bags or inputs.options.quantity == "density"
    is_large = len(inputs.sites) * len(inputs.years) > SITE_YEARS_FOR_ONE_MODEL
    return "cycle" not in in_use and (is_large or (len(inputs.sites) == 1 and not gives_advice))


class Counts(Family):
    options = CountOptions
    models: ClassVar = {
        **{name: f"models.counts.state_space:{name.upper()}" for name in DYNAMICS},
        "gompertz": "models.counts.gompertz:MODEL",
    }
    default_models = ("flexible", "cycle", "gompertz", "drift", "smoothing")
    counted = "counts"

    def observations(
        self, tables: Mapping[str, pd.DataFrame], options: CountOptions
    ) -> pd.DataFrame:
        own = counts_of(tables, options.species, options.quantity)
        yearly = own.groupby(["site", "year"], as_index=False).agg(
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
            date = pd.to_datetime(own["date"])
            # One round that runs from June into July is not two.
            in_year = date.groupby([own["site"], own["year"]])
            days = (in_year.transform("max") - in_year.transform("min")).dt.days
            is_revisited = (days > options.round_days).groupby(own["site"]).transform("any")
            dated = rounds[(own["season"] == "annual") & date.notna() & is_revisited]
            half = np.where(date[dated.index].dt.month <= 6, "spring", "autumn")
            lacking[dated.index] = lacks_a_round(dated.assign(season=half, site=dated["region"]), 2)
        return lacking.reindex(tables["counts"].index, fill_value=False)

    def unsuited(self, inputs: Inputs, in_use: set[str]) -> set[str]:
        """The second model is one that returns to a mean. A project keeps the one that it has.

        With a counted share it is `drift`, the model that Norway sets its lynx quotas by.
        """
        if inputs.options.counted_share:
            return {"cycle", "gompertz"}
        return {"drift", *self._unsuited_second(inputs, in_use)}

    def _unsuited_second(self, inputs: Inputs, in_use: set[str]) -> set[str]:
        if len(second := {"cycle", "gompertz"} - in_use) == 1 and not inputs.options.subtracts_bags:
            return second
        if one_model_is_enough(inputs, in_use):
            return {"cycle", "gompertz"}
        suits = (
            len(inputs.sites) * len(inputs.years) <= GOMPERTZ_SITE_YEARS
            and inputs.observations["count"].mean() <= GOMPERTZ_MEAN_COUNT
            and not inputs.options.subtracts_bags
            and inputs.options.quantity != "density"
        )
        return {"cycle"} if suits else {"gompertz"}

    def measure(self, inputs: Inputs) -> Measure:
        return measure_of(inputs.options)

    def words_for(self, options: CountOptions) -> dict[str, dict[str, str]]:
        return words_for(options, "count_per_effort")

    def notes(self, inputs: Inputs) -> list[str]:
        counts = inputs.tables["counts"]
        unused = ((counts["species"] == inputs.options.species) & (counts["effort"] <= 0)).sum()
        notes = [f"Counts left out because their effort is zero: {unused}."] if unused else []
        efforts = counts_of(inputs.tables, inputs.options.species)["effort"]
        if inputs.is_total and (efforts != 1).any():
            notes.append("The efforts are not used, since each count is a total for its site.")
        if inputs.unfinished is not None:
            years = ", ".join(map(str, inputs.unfinished["year"].unique()))
            notes.append(
                f"Years in which a site has only one of its two usual rounds are not used: "
                f"{len(inputs.unfinished)} ({years})."
            )
        return notes + bags.notes(inputs)


FAMILY = Counts()
