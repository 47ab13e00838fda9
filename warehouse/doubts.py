"""The doubts that went out with an official forecast, and those that someone has accepted."""

from collections.abc import Iterable
from datetime import UTC, date, datetime
from typing import Any

import pandas as pd

from warehouse.database import Connection
from warehouse.records import select_rows
from warehouse.rows import insert_row, select
from warehouse.sites import kept_apart

DOUBTS = "doubt_values"


def traced(connection: Connection, source: str, kinds: Iterable[str]) -> dict[str, pd.DataFrame]:
    """A source's current rows, each with its `source`, `file`, `file_row` and day of `arrival`."""
    of_source = "FROM inputs.deliveries WHERE source = ?"
    sql = f"SELECT delivery_id, source, file, ingested_at::DATE AS arrival {of_source}"
    files = connection.execute(sql, [source]).df().set_index("delivery_id")
    where = f"is_current AND delivery_id IN (SELECT delivery_id {of_source})"
    frames = {kind: select_rows(connection, kind, where, [source], True) for kind in kinds}
    return {
        kind: frame.drop(columns=list(files), errors="ignore").join(files, on="layer")
        for kind, frame in kept_apart(frames).items()
    }


def issued_ranges(connection: Connection, population: str, before: date) -> pd.DataFrame:
    """Site, year, season, q05 and q95 of the last official forecast that was issued for each."""
    sql = """SELECT unit AS site, year, season, q05, q95
             FROM newest_officials JOIN forecast_summaries USING (forecast_id)
             WHERE population = ? AND issued < ? AND level = 'site' AND age_class = 'all'
             QUALIFY row_number() OVER (PARTITION BY unit, year, season ORDER BY issued DESC) = 1"""
    return connection.execute(sql, [population, before]).df().astype({"site": str, "season": str})


def messages(connection: Connection, forecast_id: str, language: str, serious: bool) -> list[str]:
    """As they were worded when the forecast was issued, the weightiest first."""
    sql = f"SELECT * FROM {DOUBTS} WHERE forecast_id = ? AND serious = ? ORDER BY rowid"
    return [row[f"message_{language}"] for row in select(connection, sql, [forecast_id, serious])]


def kinds(connection: Connection, forecast_id: str) -> set[str]:
    sql = f"SELECT kind FROM {DOUBTS} WHERE forecast_id = ? AND serious"
    return {kind for (kind,) in connection.execute(sql, [forecast_id]).fetchall()}


def standing(connection: Connection) -> list[dict[str, Any]]:
    """Those of each population's latest forecast that nobody has accepted, the serious first."""
    return select(
        connection,
        """SELECT * FROM doubts
           JOIN (SELECT population, max(issued) AS issued FROM newest_officials GROUP BY ALL)
           USING (population, issued)
           WHERE accepted_at IS NULL ORDER BY serious DESC, population, year DESC, doubt_id""",
    )


def populations_with(connection: Connection, doubt_id: str) -> list[str]:
    sql = f"""SELECT DISTINCT population FROM {DOUBTS} JOIN forecast_runs USING (forecast_id)
              WHERE doubt_id = ? ORDER BY ALL"""
    return [name for (name,) in connection.execute(sql, [doubt_id]).fetchall()]


def accepted(connection: Connection, population: str) -> set[str]:
    sql = "SELECT doubt_id FROM accepted_doubts WHERE population = ?"
    return {one for (one,) in connection.execute(sql, [population]).fetchall()}


def accept(connection: Connection, population: str, doubt_id: str, by: str | None) -> None:
    if doubt_id not in accepted(connection, population):
        now = datetime.now(UTC).replace(tzinfo=None)
        row = {"population": population, "doubt_id": doubt_id, "accepted_by": by}
        insert_row(connection, "accepted_doubts", row | {"accepted_at": now})


def any_settled(connection: Connection, forecast_id: str) -> bool:
    """Whether a serious doubt that went out with this forecast has since been accepted."""
    sql = f"""SELECT 1 FROM {DOUBTS} JOIN forecast_runs USING (forecast_id)
              JOIN accepted_doubts USING (population, doubt_id) WHERE forecast_id = ? AND serious"""
    return bool(connection.execute(sql, [forecast_id]).fetchall())
