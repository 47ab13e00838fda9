"""What the management meeting decided, and the analyses prepared for it."""

import json
from datetime import date
from typing import Any

from warehouse.database import Connection
from warehouse.outbox import now
from warehouse.rows import insert_row, select


def record_decision(
    connection: Connection,
    population: str,
    decided: date,
    region: str | None,
    decision: str,
    bag: int | None = None,
    by: str | None = None,
) -> int:
    """Returns its id. Repeating the day's last decision for a place adds nothing."""
    row = {"population": population, "decided": decided, "region": region}
    standing = [one for one in every_decision(connection) if not one["withdrawn_at"]]
    same_day = [one for one in standing if row.items() <= one.items()]
    alike = [one for one in same_day if (one["bag"] is None) == (bag is None)]
    for one in alike if bag is None else alike[-1:]:
        if (one["decision"], one["bag"]) == (decision, bag):
            return one["decision_id"]
    [(number,)] = connection.execute("SELECT count(*) + 1 FROM decisions").fetchall()
    made = {"decision": decision, "bag": bag, "decided_by": by, "recorded_at": now()}
    insert_row(connection, "decisions", row | made | {"decision_id": number})
    return number


def withdraw(connection: Connection, decision_id: int, by: str) -> None:
    connection.execute(
        """UPDATE decisions SET withdrawn_by = ?, withdrawn_at = ?
           WHERE decision_id = ? AND withdrawn_at IS NULL""",
        [by, now(), decision_id],
    )


def every_decision(connection: Connection) -> list[dict[str, Any]]:
    """The withdrawn ones too."""
    sql = "SELECT decision_id, * EXCLUDE (decision_id) FROM decisions ORDER BY decided, decision_id"
    return select(connection, sql)


def decisions(connection: Connection, population: str, as_of: date) -> list[dict[str, Any]]:
    """Those that stand, oldest first."""
    return select(
        connection,
        """SELECT decided AS date, region, decision AS text, bag, decided_by AS "by" FROM decisions
           WHERE population = ? AND decided <= ? AND withdrawn_at IS NULL
           ORDER BY decided, decision_id""",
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
