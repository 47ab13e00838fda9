"""The reports that were written, and the mailings that take them to the recipients."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date, datetime
from typing import Any, Literal

from warehouse import outbox
from warehouse.database import Connection
from warehouse.rows import insert_row, select

EditionKind = Literal["first", "correction", "addition", "rewritten", "backdated"]


@dataclass(frozen=True)
class Edition:
    """One revision of a date's page and brief."""

    as_of: date
    revision: int
    kind: EditionKind
    language: str
    forecast_ids: list[str]
    troubles: dict[str, Any]
    page: str
    page_sha256: str
    brief: str | None
    brief_sha256: str | None
    made_at: datetime


@dataclass(frozen=True)
class Mailing:
    """The forecasts of an edition that are news. While it is held, it is a draft."""

    as_of: date
    revision: int
    forecast_ids: list[str]
    state: Literal["held", "superseded", "released"]
    held_for: str | None
    queued_at: datetime
    approved_by: str | None = None
    approved_at: datetime | None = None
    mailing_id: int = 0


def add(connection: Connection, edition: Edition) -> None:
    insert_row(connection, "editions", asdict(edition) | {"troubles": json.dumps(edition.troubles)})


def every(connection: Connection) -> list[Edition]:
    rows = select(connection, "FROM editions ORDER BY as_of, revision")
    return [Edition(**row | {"troubles": json.loads(row["troubles"])}) for row in rows]


def add_mailing(connection: Connection, mailing: Mailing) -> Mailing:
    [(number,)] = connection.execute("SELECT count(*) + 1 FROM mailings").fetchall()
    mailing = replace(mailing, mailing_id=number)
    insert_row(connection, "mailings", asdict(mailing))
    return mailing


def mailings(connection: Connection) -> list[Mailing]:
    return [Mailing(**row) for row in select(connection, "FROM mailings ORDER BY mailing_id")]


def drafts(connection: Connection) -> list[Mailing]:
    return [one for one in mailings(connection) if one.state == "held"]


def supersede(connection: Connection, draft: Mailing) -> None:
    sql = "UPDATE mailings SET state = 'superseded' WHERE mailing_id = ?"
    connection.execute(sql, [draft.mailing_id])
    outbox.end_hold(connection, draft.mailing_id, None)


def approve(connection: Connection, draft: Mailing, by: str, date_line: bytes) -> None:
    connection.execute(
        """UPDATE mailings SET state = 'released', approved_by = ?, approved_at = ?
           WHERE mailing_id = ?""",
        [by, outbox.now(), draft.mailing_id],
    )
    outbox.end_hold(connection, draft.mailing_id, date_line)


def unreleased(connection: Connection) -> set[str]:
    return {one for (one,) in connection.execute("FROM unreleased").fetchall()}


def officials(connection: Connection) -> dict[str, dict[str, Any]]:
    """Every issued official forecast in brief, by its id, oldest first."""
    rows = select(
        connection,
        """SELECT forecast_id, population, issued, revision, superseded, backdated, simulated,
                  recorded_at, forecast_id IN (FROM reported) AS reported
           FROM provenance WHERE model = 'official' AND kind = 'issued'
           ORDER BY issued, revision, population""",
    )
    return {row["forecast_id"]: row for row in rows}


def has_serious_doubt(connection: Connection, forecast_ids: Sequence[str]) -> bool:
    """One that nobody has accepted."""
    sql = """SELECT 1 FROM doubt_values JOIN forecast_runs USING (forecast_id)
             ANTI JOIN accepted_doubts USING (population, doubt_id)
             WHERE serious AND list_contains(?::TEXT[], forecast_id)"""
    return bool(connection.execute(sql, [list(forecast_ids)]).fetchall())


def results(connection: Connection) -> dict[str, dict[str, Any]]:
    """By official forecast, the whole area's advised bag and the scores of its first season."""
    rows = select(
        connection,
        """WITH advised AS (
               SELECT forecast_id, bag, harvest_share FROM advice_values
               WHERE advised AND level = 'total'
           ), scored AS (
               SELECT forecast_id, year, season,
                      any_value(value) FILTER (level = 'total' AND metric = 'coverage90') AS inside,
                      any_value(value) FILTER (level = 'site' AND metric = 'coverage90') AS held,
                      any_value(value) FILTER (level = 'site' AND metric = 'crps') AS crps,
                      any_value(value) FILTER (level = 'site' AND metric = 'smape') AS smape
               FROM score_values GROUP BY forecast_id, year, season
               QUALIFY row_number() OVER (PARTITION BY forecast_id ORDER BY year, season DESC) = 1
           )
           SELECT forecast_id, advised.* EXCLUDE (forecast_id), scored.* EXCLUDE (forecast_id)
           FROM forecast_runs LEFT JOIN advised USING (forecast_id)
           LEFT JOIN scored USING (forecast_id) WHERE model = 'official' AND kind = 'issued'""",
    )
    return {row["forecast_id"]: row for row in rows}
