"""A vole population's plain estimates at each visit, with no dynamics behind them."""

import pandas as pd

from models.inputs import Inputs
from models.vole import capture, records
from models.vole.options import LiveTrappingOptions


def capture_fit(inputs: Inputs) -> capture.CaptureFit:
    return inputs.derived(_capture_fit)


def _capture_fit(inputs: Inputs) -> capture.CaptureFit:
    caught = records.live_catches(inputs.tables, inputs.options.empty_season_is_zero)
    return capture.fit(caught.records, inputs.sites)


def by_visit(inputs: Inputs) -> pd.DataFrame:
    """Observations with an `abundance`: Horvitz–Thompson for live traps, else count per effort."""
    seen = inputs.observations
    if isinstance(inputs.options, LiveTrappingOptions):
        return capture_fit(inputs).abundance(seen)
    return seen.assign(abundance=seen["count"] / seen["effort"])


def positions(inputs: Inputs) -> pd.DataFrame:
    """Region, latitude and longitude of the sites that have them, from stations or counts."""
    columns = ["site", "latitude", "longitude"]
    known = pd.concat(table.reindex(columns=columns) for table in inputs.tables.values())
    regions = inputs.observations.groupby("site")[["region"]].last()
    return regions.join(known.dropna().groupby("site").last(), how="inner")
