"""What the management meeting decided, and the analyses prepared for it."""

import json
from datetime import date
from typing import Any

from warehouse.database import Connection
from warehouse.rows import insert_row, select


def record_decision(
    connection: Connection,
    population: str,
    decided: date,
    region: str | None,
    decision: str,
    bag: int | None = None,
) -> None:
    same = {"date": decided, "region": region, "text": decision, "bag": bag}
    if same not in decisions(connection, population, decided):
        row = {"population": population, "decided": decided, "region": region, "decision": decision}
        insert_row(connection, "decisions", row | {"bag": bag})


def decisions(connection: Connection, population: str, as_of: date) -> list[dict[str, Any]]:
    return select(
        connection,
        """SELECT decided AS date, region, decision AS text, bag FROM decisions
           WHERE population = ? AND decided <= ? ORDER BY decided, rowid""",
        [population, as_of],
    )


def save_analysis(
    connection: Connection, name: str, content: dict[str, Any], figure_png: bytes
) -> None:
    connection.execute("DELETE FROM analyses WHERE name = ?", [name])
    row = {"name": name, "content": json.dumps(content), "figure_png": figure_png}
    insert_row(connection, "analyses", row)


def analysis(connection: Connection, name: str) -> tuple[dict[str, Any], bytes] | None:
    rows = select(connection, "SELECT * FROM analyses WHERE name = ?", [name])
    return (json.loads(rows[0]["content"]), rows[0]["figure_png"]) if rows else None
