"""Observations by population, and the scores of forecasts against them."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import pandas as pd

from warehouse.database import Connection
from warehouse.rows import insert_frame, make_room_for_shares


def replace_observations(connection: Connection, observed: Mapping[str, pd.DataFrame]) -> None:
    for frame in observed.values():
        make_room_for_shares(connection, "observed", frame)
    connection.execute("DELETE FROM observed")
    for population, frame in observed.items():
        insert_frame(connection, "observed", frame.assign(population=population))


def as_estimates(observed: pd.DataFrame) -> pd.DataFrame:
    """Observations as they are stored when they are no counts: the value, in its own unit."""
    return observed.assign(estimate=observed["count"] / observed["effort"]).drop(columns="count")


def replace_outstanding(connection: Connection, rows: list[dict[str, Any]]) -> None:
    connection.execute("DELETE FROM outstanding")
    if rows:
        insert_frame(connection, "outstanding", pd.DataFrame(rows))


def observations(connection: Connection, population: str) -> pd.DataFrame:
    sql = "SELECT * EXCLUDE (population) FROM observed WHERE population = ? ORDER BY ALL"
    return connection.execute(sql, [population]).df()


def forecast_seasons(connection: Connection, population: str) -> pd.DataFrame:
    """Each season of each forecast, with the digest of the counts that it was scored on, if any."""
    return connection.execute(
        """SELECT DISTINCT settings, issued, forecast_id, seed, year, season, observed_digest,
               coalesce(json_extract(findings, '$.ratios')::TEXT, 'null') AS ratios
           FROM forecast_runs
           JOIN (SELECT DISTINCT forecast_id, year, season FROM forecast_summaries)
               USING (forecast_id)
           LEFT JOIN score_values USING (forecast_id, year, season)
           WHERE population = ? ORDER BY ALL""",
        [population],
    ).df()


def replace(
    connection: Connection, forecast_id: str, year: int, season: str, values: pd.DataFrame
) -> None:
    connection.execute(
        "DELETE FROM score_values WHERE forecast_id = ? AND year = ? AND season = ?",
        [forecast_id, year, season],
    )
    values = values.assign(forecast_id=forecast_id, year=year, season=season)
    insert_frame(connection, "score_values", values)


def site_crps(connection: Connection, population: str, before: date) -> pd.DataFrame:
    """Each model's CRPS for each earlier issue date and season, from its first forecast then."""
    return connection.execute(
        """SELECT model, issued, year, season, observed_digest, value AS crps
           FROM forecast_runs JOIN score_values USING (forecast_id)
           WHERE population = ? AND issued < ? AND level = 'site' AND metric = 'crps'
           QUALIFY row_number() OVER (
               PARTITION BY model, issued, year, season ORDER BY kind <> 'issued', kind, revision
           ) = 1""",
        [population, before],
    ).df()


def of_population(connection: Connection, population: str) -> pd.DataFrame:
    """Scores of hindcasts, and of issued forecasts as they first went out."""
    return connection.execute(
        """SELECT kind, model, issued, year, season, level, metric, value, n, backdated
           FROM provenance JOIN score_values USING (forecast_id) JOIN first_out USING (forecast_id)
           WHERE population = ? ORDER BY ALL""",
        [population],
    ).df()
