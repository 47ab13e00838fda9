"""The long-term trends that go out with an official forecast."""

import pandas as pd

from warehouse import advice
from warehouse.database import Connection

TRENDS = "trend_values"


def of_forecast(connection: Connection, forecast_id: str) -> pd.DataFrame:
    """The total first, then the regions. A forecast from before trends were kept has no rows."""
    return advice.read(connection, TRENDS, forecast_id)
