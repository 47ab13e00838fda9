"""Counts by class at the stops of a flyway. Each stop is a site, and a region of its own."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

from models.family import Family, Measure
from models.flyway import records
from models.flyway.cycle import Cycle
from models.flyway.options import FlywayOptions
from models.inputs import Inputs


class FlywayFamily(Family):
    options = FlywayOptions
    models: ClassVar = {"seasonal": "models.flyway.model:SEASONAL"}
    default_models = ("seasonal",)
    counted = "counts"

    def observations(
        self, tables: Mapping[str, pd.DataFrame], options: FlywayOptions
    ) -> pd.DataFrame:
        cycle = Cycle(options)
        totals = records.totals(records.tallies(tables["counts"], cycle), cycle)
        rows = totals.rename_axis(index="year", columns="site").stack().dropna()
        rows = rows.astype(int).reset_index(name="count")
        return rows.assign(region=rows["site"], season="annual", effort=1.0)

    def measure(self, inputs: Inputs) -> Measure:
        return Measure("birds_counted", "birds_present")

    def notes(self, inputs: Inputs) -> list[str]:
        counts = inputs.tables["counts"]
        rows = counts.assign(stop=records.stop_of(counts, inputs.options))
        elsewhere, rows = rows[rows["stop"].isna()], rows.dropna(subset="stop")
        notes = ["The figure for all regions is the mean of the stops, which hold the same birds."]
        if len(elsewhere):
            sites = ", ".join(sorted(elsewhere["site"].unique()))
            notes.append(
                f"Counts left out as their sites are no stops: {len(elsewhere)} ({sites})."
            )
        if repeats := rows.duplicated(["stop", "year", "species"]).sum():
            notes.append(f"Of repeated counts at a stop, the highest is used ({repeats} are not).")
        if partial := len(rows.groupby(["stop", "year"])) - len(inputs.observations):
            notes.append(f"Counts that lack a class, and so give no total to score: {partial}.")
        return notes

    def counted_stock(self, inputs: Inputs) -> pd.DataFrame | None:
        """The young among the birds at the first stop after breeding where they are told apart."""
        cycle = Cycle(inputs.options)
        found = records.tallies(inputs.tables["counts"], cycle)
        young = [one for one in found if one.groups == {"juveniles"}]
        if not young:
            return None
        first = min(young, key=lambda one: one.stop)
        site = cycle.stops[first.stop]
        seen = {
            "juveniles_present": first.count,
            "birds_present": records.totals(found, cycle)[site],
        }
        return pd.DataFrame(seen).dropna().rename_axis("year").reset_index().assign(site=site)

    def stock_ratios(self, pooled: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        young = pooled["juveniles_present"]
        with np.errstate(all="ignore"):
            return {"young_per_older_bird": young / (pooled["birds_present"] - young)}


FAMILY = FlywayFamily()
