"""Harvested foxes: carcasses, with harvest totals, pup counts and genotypes where they exist."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

from models.covariates import Scenario
from models.family import Family, Measure
from models.fox.dynamics import AGES
from models.fox.options import FoxOptions
from models.fox.records import fox_data, reports
from models.inputs import ALL_AGES, Inputs


class FoxFamily(Family):
    options = FoxOptions
    models: ClassVar[Mapping[str, str]] = {"ipm": "models.fox.ipm:IPM"}
    default_models = ("ipm",)
    counted = "carcasses"
    harvest_options: ClassVar[Mapping[str, Scenario]] = {
        "ban": Scenario(harvest=0.0),
        "half": Scenario(harvest=0.5),
        "as_now": Scenario(),
        "double": Scenario(harvest=2.0),
        "triple": Scenario(harvest=3.0),
    }

    def observations(self, tables: Mapping[str, pd.DataFrame], options: FoxOptions) -> pd.DataFrame:
        """The season's harvest, and its aged females with their share of it as the effort.

        Count over effort is foxes of both sexes in every row, so the ages add up to the total.
        """
        data = fox_data(tables, options)
        totals = {"year": data.years, "age_class": ALL_AGES, "count": data.harvested, "effort": 1.0}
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
        return reports(tables, options)

    def measure(self, inputs: Inputs) -> Measure:
        return Measure("foxes_harvested", "females_in_june", is_harvest=True)

    def notes(self, inputs: Inputs) -> list[str]:
        return fox_data(inputs.tables, inputs.options).notes


FAMILY = FoxFamily()
