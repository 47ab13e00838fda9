"""The stock and the harvest advice that go out with an official forecast."""

from collections.abc import Mapping

import pandas as pd

from warehouse.database import Connection
from warehouse.rows import insert_frame

STOCK, ADVICE, PATHS = "stock_values", "advice_values", "advice_path_values"


def add(connection: Connection, forecast_id: str, tables: Mapping[str, pd.DataFrame]) -> None:
    for table, rows in tables.items():
        if len(rows):
            columns = connection.table(table).columns
            insert_frame(
                connection, table, rows.assign(forecast_id=forecast_id).reindex(columns=columns)
            )


def read(connection: Connection, table: str, forecast_id: str) -> pd.DataFrame:
    sql = f"SELECT * EXCLUDE (forecast_id) FROM {table} WHERE forecast_id = ? ORDER BY rowid"
    return connection.execute(sql, [forecast_id]).df()
