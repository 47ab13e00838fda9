"""Fits: their diagnostics in the warehouse, and their posteriors in files beside it."""

from dataclasses import asdict, dataclass
from datetime import date
from pathlib import Path

from warehouse.database import Connection
from warehouse.files import load_by_hash, save_by_hash
from warehouse.rows import insert_row, select

POSTERIORS = "posteriors"


@dataclass(frozen=True)
class StoredFit:
    fit_id: str
    population: str
    model: str
    as_of: date
    through_year: int
    recipe: str
    posterior: str | None
    warm_start: bool
    seconds: float
    attempts: int
    warmup_gradients: int
    gradients: int
    max_rhat: float
    min_ess: float
    divergences: int
    passed: bool


def add(connection: Connection, fit: StoredFit) -> None:
    [(earlier,)] = connection.execute(
        "SELECT count(*) FROM fit_runs WHERE population = ? AND model = ?",
        [fit.population, fit.model],
    ).fetchall()
    insert_row(connection, "fit_runs", asdict(fit) | {"position": earlier})


def latest(connection: Connection, population: str, model: str, as_of: date) -> StoredFit | None:
    """The newest converged fit that saw nothing after `as_of`."""
    rows = select(
        connection,
        """SELECT * EXCLUDE (position) FROM fit_runs
           WHERE population = ? AND model = ? AND as_of <= ? AND passed
           ORDER BY as_of DESC, position DESC LIMIT 1""",
        [population, model, as_of],
    )
    return StoredFit(**rows[0]) if rows else None


def by_id(connection: Connection, fit_id: str) -> StoredFit:
    sql = "SELECT * EXCLUDE (position) FROM fit_runs WHERE fit_id = ? ORDER BY position DESC"
    return StoredFit(**select(connection, sql, [fit_id])[0])


def save_posterior(folder: Path, data: bytes) -> str:
    return save_by_hash(folder / POSTERIORS, data)


def load_posterior(folder: Path, fit: StoredFit) -> bytes | None:
    """None when the file is missing or damaged."""
    return load_by_hash(folder / POSTERIORS, fit.posterior or "")
