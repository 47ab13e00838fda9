"""From estimates to one observation for each site and year."""

from collections.abc import Mapping
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from models.counts import bags
from models.counts.dynamics import DYNAMICS
from models.counts.family import measure_of, one_model_is_enough, words_for
from models.counts.options import SeriesOptions
from models.family import Family, Measure
from models.inputs import Inputs, ModelError
from models.ptarmigan.family import Ptarmigan

ADULTS = "adults_per_km2"


class EstimateOptions(SeriesOptions):
    species: str | None = None
    season: Literal["spring", "autumn", "annual"] | None = None
    month: int | None = Field(None, ge=1, le=12)
    variable: str = Field("estimate", pattern=r"^\w+$")


def estimates_of(tables: Mapping[str, pd.DataFrame], options: EstimateOptions) -> pd.DataFrame:
    """The one series that the options pick. `area` is 1 for a total, or where none is given."""
    own = tables["estimates"]
    for column in ("species", "season", "month"):
        found = sorted(own[column].dropna().unique())
        listed = ", ".join(f"{one:g}" if column == "month" else one for one in found) or "none"
        if (wanted := getattr(options, column)) is not None:
            own = own[own[column] == wanted]
            if own.empty:
                raise ModelError(f"no estimate has the {column} {wanted!r}; there are {listed}")
        # A survey's month may wander from year to year.
        elif len(found) > 1 and (column != "month" or own.duplicated(["site", "year"]).any()):
            raise ModelError(f"choose one series with the option `{column}`; there are {listed}")
    if (twice := own.duplicated(["site", "year"])).any():
        site, year = own.loc[twice, ["site", "year"]].iloc[0]
        raise ModelError(f"{site!r} has two estimates for {year}; keep one of them")
    if options.quantity == "total" and not options.census:
        return own.assign(area=1.0)
    area = (
        own.sort_values("year").groupby("site")["area_km2"].transform(lambda a: a.ffill().bfill())
    )
    if area.notna().any() and area.isna().any():
        site = own["site"][area.isna().idxmax()]
        raise ModelError(f"{site!r} has no area_km2, though other sites have; give it for all")
    area = area.fillna(1.0)
    if options.quantity == "total":  # A census with areas is given as densities.
        own = own.assign(value=own["value"] * area, standard_error=own["standard_error"] * area)
        return own.assign(area=1.0)
    return own.assign(area=area)


def adult_share(young_per_pair: np.ndarray) -> np.ndarray:
    return 2 / (2 + young_per_pair)


class Estimates(Family):
    options = EstimateOptions
    models: ClassVar = {name: f"models.estimates.state_space:{name.upper()}" for name in DYNAMICS}
    default_models = ("flexible", "cycle", "smoothing")
    counted = "estimates"
    is_estimate = True

    def observations(
        self, tables: Mapping[str, pd.DataFrame], options: EstimateOptions
    ) -> pd.DataFrame:
        """Densities are pooled and scored by their areas."""
        own = estimates_of(tables, options)
        return own.assign(count=own["value"] * own["area"], effort=own["area"])

    def unsuited(self, inputs: Inputs, in_use: set[str]) -> set[str]:
        return {"cycle"} if one_model_is_enough(inputs, in_use) else set()

    def measure(self, inputs: Inputs) -> Measure:
        return measure_of(inputs.options)

    def words_for(self, options: EstimateOptions) -> dict[str, dict[str, str]]:
        return words_for(options, "estimate")

    def additivity_of(self, inputs: Inputs) -> tuple[float, float] | None:
        """Densities with young a pair are what grouse surveys publish."""
        return Ptarmigan.additivity if self.counted_stock(inputs) is not None else None

    def habitat_km2(self, inputs: Inputs) -> pd.Series | None:
        own = estimates_of(inputs.tables, inputs.options).sort_values("year")
        is_given = inputs.options.quantity == "density" and own["area_km2"].notna().any()
        return own.groupby("site")["area"].last() if is_given else None

    def stock_ratios(self, pooled: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        if ADULTS not in pooled:
            return {}
        everyone, adults = next(iter(pooled.values())), pooled[ADULTS]
        return {"young_per_pair": 2 * (everyone - adults) / np.where(adults > 0, adults, np.nan)}

    def counted_stock(self, inputs: Inputs) -> pd.DataFrame | None:
        own = estimates_of(inputs.tables, inputs.options)
        own = own[own.get("young_per_pair", pd.Series(np.nan, own.index)).notna()]
        if own.empty or inputs.options.quantity != "density":
            return None
        everyone = own["value"] * own["area"]
        adults = everyone * adult_share(own["young_per_pair"])
        return own[["site", "year"]].assign(everyone=everyone, **{ADULTS: adults})

    def notes(self, inputs: Inputs) -> list[str]:
        own = estimates_of(inputs.tables, inputs.options)
        unstated, notes = own["standard_error"].isna(), bags.notes(inputs)
        if inputs.is_total and inputs.options.census and own["area_km2"].notna().any():
            notes.append("Each estimate is taken as a density, and multiplied by its area_km2.")
        if unstated.all():
            notes.append(
                "The estimates have no standard errors, so their error is judged from how they "
                "vary between years."
            )
        elif unstated.any():
            notes.append(
                f"Estimates without a standard error, which take the usual CV: {unstated.sum()}."
            )
        return notes


FAMILY = Estimates()
