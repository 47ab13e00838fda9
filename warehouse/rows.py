"""Small bridges between Python rows and DuckDB tables. Table names never come from users."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from warehouse.database import Connection

if TYPE_CHECKING:
    import pandas as pd


def select(connection: Connection, sql: str, values: Sequence[Any] = ()) -> list[dict[str, Any]]:
    result = connection.execute(sql, values)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def insert_row(connection: Connection, table: str, row: Mapping[str, Any]) -> None:
    marks = ", ".join("?" * len(row))
    connection.execute(f"INSERT INTO {table} ({', '.join(row)}) VALUES ({marks})", [*row.values()])


def insert_frame(connection: Connection, table: str, frame: "pd.DataFrame") -> None:
    if len(frame):
        connection.append(table, frame, by_name=True)


def make_room_for_shares(connection: Connection, table: str, frame: "pd.DataFrame") -> None:
    """`count` is an integer until a half is stored, since users' queries expect whole numbers."""
    if "count" in frame and (frame["count"].astype("float64") % 1 > 0).any():
        connection.execute(f"ALTER TABLE {table} ALTER count TYPE DOUBLE")


def distinct(connection: Connection, table: str, column: str) -> set[Any]:
    sql = f"SELECT DISTINCT {column} FROM {table} WHERE {column} IS NOT NULL"
    return {value for (value,) in connection.execute(sql).fetchall()}
