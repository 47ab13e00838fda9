"""What goes with an issued forecast besides its draws. It is stored, so it never changes either."""

import json
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from flows.forecast import arrivals
from flows.known_data import KnownData
from flows.settings.idle import idle_settings
from models import outlook
from models.baselines import climatology
from models.forecast import MEMBERS, Forecast
from models.inputs import Inputs


def to_json(frame: pd.DataFrame) -> dict[str, Any]:
    return json.loads(frame.to_json(orient="split", index=False, double_precision=15))


def from_json(table: Mapping[str, Any] | None) -> pd.DataFrame:
    if table is None:
        return pd.DataFrame()
    return (
        pd.DataFrame(table["data"], columns=table["columns"]).fillna(float("nan")).infer_objects()
    )


def of_forecast(
    data: KnownData,
    population: str,
    as_of: date,
    inputs: Inputs,
    official: Forecast,
    estimates: Forecast | None,
    seed: int,
) -> dict[str, Any]:
    """The outlook, the family's own findings, and what the data lacked.

    `estimates` are a model's for the sites that the last count lacks.
    """
    family = data.settings.populations[population].model_family
    unsurveyed = outlook.unsurveyed(inputs, official.targets)
    if not estimates and len(unsurveyed):
        estimates = climatology(inputs, unsurveyed, MEMBERS, np.random.default_rng(seed))
    chances = {
        name: to_json(find(inputs, official, np.random.default_rng(seed)))
        for name, find in family.chances.items()
    }
    return chances | {
        "outlook": to_json(outlook.outlook(official, inputs, estimates, seed)),
        "late": [one.as_stored() for one in arrivals.late(data, population, as_of)],
        "idle_settings": idle_settings(population, data.settings.populations[population], inputs),
        "retired_regions": _retired_regions(inputs, official.targets),
        "through_year": inputs.years[-1],
    }


def _retired_regions(inputs: Inputs, targets: pd.DataFrame) -> dict[str, int]:
    """Each with the year of its last count."""
    last = inputs.observations.groupby("region")["year"].max()
    gone = set(targets["region"]) - set(targets["region"][targets["current"]])
    return {region: int(last[region]) for region in sorted(gone)}
