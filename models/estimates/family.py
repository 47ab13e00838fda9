"""From estimates to one observation for each site and year."""

from collections.abc import Mapping
from typing import ClassVar, Literal

import pandas as pd
from pydantic import Field

from models.counts import bags
from models.counts.dynamics import DYNAMICS
from models.counts.options import SeriesOptions
from models.family import Family, Measure
from models.inputs import Inputs, ModelError


class EstimateOptions(SeriesOptions):
    species: str | None = None
    season: Literal["spring", "autumn", "annual"] | None = None
    month: int | None = Field(None, ge=1, le=12)
    variable: str = Field("estimate", pattern=r"^\w+$")


def estimates_of(tables: Mapping[str, pd.DataFrame], options: EstimateOptions) -> pd.DataFrame:
    """The one series that the options pick, with an `area` of 1 where none is given."""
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
    area = (
        own.sort_values("year").groupby("site")["area_km2"].transform(lambda a: a.ffill().bfill())
    )
    if area.notna().any() and area.isna().any():
        site = own["site"][area.isna().idxmax()]
        raise ModelError(f"{site!r} has no area_km2, though other sites have; give it for all")
    return own.assign(area=area.fillna(1.0))


class Estimates(Family):
    options = EstimateOptions
    models: ClassVar = {name: f"models.estimates.state_space:{name.upper()}" for name in DYNAMICS}
    default_models = ("flexible", "cycle")
    counted = "estimates"
    is_estimate = True

    def observations(
        self, tables: Mapping[str, pd.DataFrame], options: EstimateOptions
    ) -> pd.DataFrame:
        """Densities are pooled and scored by their areas."""
        own = estimates_of(tables, options)
        return own.assign(count=own["value"] * own["area"], effort=own["area"])

    def measure(self, inputs: Inputs) -> Measure:
        return Measure(inputs.options.variable, inputs.options.variable, is_index=True)

    def notes(self, inputs: Inputs) -> list[str]:
        unstated = estimates_of(inputs.tables, inputs.options)["standard_error"].isna()
        notes = bags.notes(inputs)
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
