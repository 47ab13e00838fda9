"""Fits: their diagnostics in the warehouse, and their posteriors in files beside it."""

from dataclasses import asdict, dataclass
from datetime import date
from pathlib import Path

from warehouse.database import Connection
from warehouse.files import load_by_hash, save_by_hash
from warehouse.rows import distinct, insert_row, select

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


def refusals(connection: Connection, population: str, model: str, as_of: date) -> int:
    sql = """SELECT count(*) FROM fit_runs
             WHERE population = ? AND model = ? AND as_of = ? AND NOT passed"""
    return connection.execute(sql, [population, model, as_of]).fetchall()[0][0]


def by_id(connection: Connection, fit_id: str) -> StoredFit:
    sql = "SELECT * EXCLUDE (position) FROM fit_runs WHERE fit_id = ? ORDER BY position DESC"
    return StoredFit(**select(connection, sql, [fit_id])[0])


def of_hindcasts(connection: Connection) -> list[StoredFit]:
    """Fits that no issued forecast uses or shares a date with, but for each model's newest."""
    rows = select(
        connection,
        """SELECT * EXCLUDE (position) FROM fit_runs AS fit WHERE passed
           QUALIFY row_number() OVER (
               PARTITION BY population, model ORDER BY as_of DESC, position DESC
           ) > 1 AND NOT EXISTS (
               SELECT 1 FROM forecast_runs AS run
               WHERE run.kind = 'issued' AND run.population = fit.population
                 AND (run.fit_id = fit.fit_id OR run.issued = fit.as_of)
           )""",
    )
    return [StoredFit(**row) for row in rows]


def posteriors_in_use(connection: Connection) -> set[str]:
    return distinct(connection, "fit_runs", "posterior")


def replace_posterior(connection: Connection, fit: StoredFit, sha256: str) -> None:
    connection.execute("UPDATE fit_runs SET posterior = ? WHERE fit_id = ?", [sha256, fit.fit_id])


def save_posterior(folder: Path, data: bytes) -> str:
    return save_by_hash(folder / POSTERIORS, data)


def load_posterior(folder: Path, fit: StoredFit) -> bytes | None:
    """None when the file is missing or damaged."""
    return load_by_hash(folder / POSTERIORS, fit.posterior or "")
