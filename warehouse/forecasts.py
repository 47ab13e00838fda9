"""Forecasts, with their draws and provenance. An issued one can be added but never changed."""

import hashlib
import json
from dataclasses import asdict, dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from warehouse.database import Connection
from warehouse.errors import WarehouseError
from warehouse.files import hashed_path, load_by_hash, save_by_hash
from warehouse.rows import distinct, insert_frame, insert_row, select

if TYPE_CHECKING:
    import pandas as pd

ForecastKind = Literal["issued", "hindcast", "support"]
DRAWS = "forecasts"
_JSON_COLUMNS = ("settings", "data_versions", "findings")


@dataclass(frozen=True)
class StoredForecast:
    """One model's answer on one date. `problem` says why it has no draws."""

    population: str
    model: str
    kind: ForecastKind
    issued: date
    digest: str
    seed: int
    variable: str
    simulated: bool
    code_version: str
    settings: dict[str, Any]
    data_versions: list[dict[str, Any]]
    findings: dict[str, Any]
    fit_id: str | None = None
    problem: str | None = None
    revision: int = 0
    forecast_id: str = ""


def add(
    connection: Connection,
    forecast: StoredForecast,
    draws_sha256: str | None,
    summary: "pd.DataFrame | None",
) -> StoredForecast:
    """It becomes a new revision of an issued forecast or its feeder, and replaces any other."""
    key = (forecast.population, forecast.model, forecast.kind, forecast.issued)
    earlier = current(connection, *key)
    revision = 1
    is_on_record = forecast.kind != "hindcast" and _find(
        connection, "kind = 'issued' AND issued = ?", [forecast.issued]
    )
    if earlier and is_on_record:
        revision = earlier.revision + 1
    elif earlier:
        for table in ("forecast_runs", "forecast_summaries", "score_values"):
            connection.execute(f"DELETE FROM {table} WHERE forecast_id = ?", [earlier.forecast_id])
    forecast_id = hashlib.sha256(repr((key, revision, forecast.digest)).encode()).hexdigest()[:24]
    forecast = replace(forecast, revision=revision, forecast_id=forecast_id)
    row = asdict(forecast) | {
        "draws": draws_sha256,
        "recorded_at": datetime.now(UTC).replace(tzinfo=None),
    }
    row |= {column: json.dumps(row[column]) for column in _JSON_COLUMNS}
    insert_row(connection, "forecast_runs", row)
    if summary is not None:
        insert_frame(connection, "forecast_summaries", summary.assign(forecast_id=forecast_id))
    return forecast


def current(
    connection: Connection, population: str, model: str, kind: ForecastKind, issued: date
) -> StoredForecast | None:
    """The newest revision."""
    where = "population = ? AND model = ? AND kind = ? AND issued = ?"
    return next(reversed(_find(connection, where, [population, model, kind, issued])), None)


def issued_by(
    connection: Connection, population: str, model: str, as_of: date
) -> list[StoredForecast]:
    """A model's issued forecasts up to a date, oldest first."""
    where = "population = ? AND model = ? AND kind = 'issued' AND issued <= ?"
    return _find(connection, where, [population, model, as_of])


def as_first_out(connection: Connection, population: str, as_of: date) -> list[StoredForecast]:
    """One official forecast for each date, oldest first: the first that was not only a draft."""
    where = """population = ? AND model = 'official' AND kind = 'issued' AND issued <= ?
               AND forecast_id IN (FROM first_out)"""
    return _find(connection, where, [population, as_of])


def by_ids(connection: Connection, forecast_ids: list[str]) -> list[StoredForecast]:
    return _find(connection, "list_contains(?::TEXT[], forecast_id)", [forecast_ids])


def that_fed(connection: Connection, fed: StoredForecast, population: str) -> StoredForecast | None:
    """Another population's official forecast of the same date: the last one made before this."""
    where = """forecast_id = (
        SELECT forecast_id FROM forecast_runs
        WHERE population = ? AND model = 'official' AND issued = ? AND kind <> 'hindcast'
        ORDER BY recorded_at > (SELECT recorded_at FROM forecast_runs WHERE forecast_id = ?),
                 recorded_at DESC LIMIT 1)"""
    return next(iter(_find(connection, where, [population, fed.issued, fed.forecast_id])), None)


def summary(connection: Connection, forecast_id: str) -> "pd.DataFrame":
    sql = "FROM forecast_summaries WHERE forecast_id = ? ORDER BY rowid"
    return connection.execute(sql, [forecast_id]).df()


def made(connection: Connection, forecast: StoredForecast) -> tuple[date, bool]:
    """The day on which an issued forecast was really made, and whether it is backdated."""
    sql = "SELECT recorded_at::DATE, backdated FROM provenance WHERE forecast_id = ?"
    [(day, backdated)] = connection.execute(sql, [forecast.forecast_id]).fetchall()
    return day, backdated


def published(connection: Connection) -> list[StoredForecast]:
    """Every issued forecast and hindcast that has draws, oldest first."""
    return _find(connection, "kind <> 'support' AND problem IS NULL", [])


def draws_in_use(connection: Connection) -> set[str]:
    return distinct(connection, "forecast_runs", "draws")


def fits_in_use(connection: Connection) -> set[str]:
    return distinct(connection, "forecast_runs", "fit_id")


def save_draws(folder: Path, data: bytes) -> str:
    return save_by_hash(folder / DRAWS, data)


def load_draws(connection: Connection, folder: Path, forecast_id: str) -> bytes:
    sql = "SELECT draws, population, model, issued FROM forecast_runs WHERE forecast_id = ?"
    [(sha256, population, model, issued)] = connection.execute(sql, [forecast_id]).fetchall()
    data = load_by_hash(folder / DRAWS, sha256)
    if data is None:
        raise WarehouseError(
            f"{hashed_path(folder / DRAWS, sha256)} is damaged or missing. It holds the draws of "
            f"{model} for {population} as of {issued}. Restore it from a backup."
        )
    return data


def is_reported(connection: Connection, forecast: StoredForecast) -> bool:
    sql = "SELECT 1 FROM reported WHERE forecast_id = ?"
    return bool(connection.execute(sql, [forecast.forecast_id]).fetchall())


def mark_reported(connection: Connection, forecast: StoredForecast) -> None:
    insert_row(connection, "reported", {"forecast_id": forecast.forecast_id})


def _find(connection: Connection, where: str, values: list[Any]) -> list[StoredForecast]:
    rows = select(
        connection,
        f"""SELECT * EXCLUDE (draws, recorded_at) FROM forecast_runs WHERE {where}
            ORDER BY issued, revision, population, model, kind""",
        values,
    )
    return [
        StoredForecast(**row | {column: json.loads(row[column]) for column in _JSON_COLUMNS})
        for row in rows
    ]
