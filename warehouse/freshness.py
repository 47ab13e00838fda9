"""Whether the observations and scores still follow from what is stored."""

from typing import Any

from warehouse.database import Connection


def state(connection: Connection) -> list[list[tuple[Any, ...]]]:
    """The files in use, and the counts that each season was scored on."""
    queries = (
        """SELECT source, precedence, delivery_id, sha256, settings_sha256 FROM inputs.deliveries
           WHERE precedence IS NOT NULL ORDER BY ALL""",
        "SELECT DISTINCT year, season, observed_digest FROM score_values ORDER BY ALL",
    )
    return [connection.execute(query).fetchall() for query in queries]


def last_refresh(connection: Connection) -> str | None:
    return connection.execute("SELECT max(digest) FROM inputs.last_refresh").fetchall()[0][0]


def record_refresh(connection: Connection, digest: str | None) -> None:
    connection.execute("DELETE FROM inputs.last_refresh")
    if digest:
        connection.execute("INSERT INTO inputs.last_refresh VALUES (?)", [digest])
