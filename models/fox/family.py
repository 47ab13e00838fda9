"""Harvested foxes: carcasses, with harvest totals, pup counts and genotypes where they exist."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd

from models.covariates import Scenario
from models.coverage import Roster
from models.family import Family, Measure
from models.fox import harvest
from models.fox.options import FoxOptions
from models.fox.parameters import AGES
from models.fox.records import fox_data, records_of
from models.inputs import ALL_AGES, Covariate, Inputs


class FoxFamily(Family):
    options = FoxOptions
    models: ClassVar[Mapping[str, str]] = {
        "ipm": "models.fox.ipm:IPM",
        "ipm_open": "models.fox.ipm:OPEN_IPM",
    }
    default_models = ("ipm", "ipm_open")
    quantity = "total"
    counted = "carcasses"
    harvest_options: ClassVar[Mapping[str, Scenario]] = {
        "ban": Scenario(harvest=0.0),
        "half": Scenario(harvest=0.5),
        "as_now": Scenario(),
        "double": Scenario(harvest=2.0),
        "triple": Scenario(harvest=3.0),
    }

    def observations(self, tables: Mapping[str, pd.DataFrame], options: FoxOptions) -> pd.DataFrame:
        """The season's harvest, and its aged females, each with its share of the whole as effort.

        Count over effort is the whole area's foxes of both sexes, so the ages add up to the total.
        """
        data = fox_data(tables, options)
        totals = {"year": data.years, "age_class": ALL_AGES, "count": data.harvested}
        totals["effort"] = data.share_reported
        by_age = {
            "year": np.repeat(data.years, len(AGES)),
            "age_class": np.tile(AGES, len(data.years)),
            "count": data.aged.ravel(),
            "effort": data.share_aged().ravel(),
        }
        rows = pd.concat([pd.DataFrame(totals), pd.DataFrame(by_age)]).dropna()
        rows = rows[rows["effort"] > 0].astype({"count": int})
        return rows.assign(site=options.area, region=options.area, season="annual")

    def reports(self, tables: Mapping[str, pd.DataFrame], options: FoxOptions) -> pd.DataFrame:
        return harvest.reports(tables, options)

    def inputs(
        self,
        tables: Mapping[str, pd.DataFrame],
        options: FoxOptions,
        covariates: Mapping[str, Covariate] | None = None,
        roster: Roster | None = None,
    ) -> Inputs:
        """A retired region leaves every year, or its going would pass for a decline."""
        whole = super().inputs(tables, options, covariates, roster)
        retired = _retired(whole)
        if not retired:
            return whole
        kept = {
            kind: rows[~rows["region"].isin(retired)] if "region" in rows else rows
            for kind, rows in tables.items()
        }
        return replace(super().inputs(kept, options, covariates, roster), reports=whole.reports)

    def as_defined(self, now: Inputs, then: Callable[[], Inputs]) -> FoxOptions:
        """The total is of the regions that were the usual ones at the time."""
        if now.options.regions or len(now.coverage.regions) < 2:
            return now.options
        earlier = then()
        regions = set(earlier.coverage.regions) - _retired(earlier)
        same = regions == set(now.coverage.regions) - _retired(now)
        if same or regions == {now.options.area}:
            return now.options
        return now.options.model_copy(update={"regions": tuple(sorted(regions))})

    def unsuited(self, inputs: Inputs, in_use: set[str]) -> set[str]:
        """The two disagree on what a cull does, which no score of ordinary years can settle."""
        return {"ipm"} if records_of(inputs).area_km2 else {"ipm_open"}

    def measure(self, inputs: Inputs) -> Measure:
        each = 1 / records_of(inputs).female_share
        return Measure("foxes_harvested", "females_in_june", is_harvest=True, animals_each=each)

    def notes(self, inputs: Inputs) -> list[str]:
        notes = records_of(inputs).notes
        if retired := _retired(inputs):
            names = ", ".join(sorted(retired))
            notes = [f"No longer counted, and left out of every year: {names}.", *notes]
        return notes


def _retired(inputs: Inputs) -> set[str]:
    """The option `regions` fixes the area, whoever has stopped reporting."""
    if inputs.options.regions:
        return set()
    return set(inputs.coverage.regions) - inputs.coverage.usual_sites("annual")


FAMILY = FoxFamily()
