"""The results of the data checks, kept for every file that was checked. See the view `checks`."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import pandas as pd

from warehouse.archive import RawFile
from warehouse.database import Connection
from warehouse.rows import insert_row

_ROWS_KEPT = 1000


@dataclass(frozen=True, kw_only=True)
class CheckResult:
    """One expectation of one column. `column_name` is the file's header for our `field`."""

    kind: str | None = None
    column_name: str | None = None
    field: str | None = None
    expectation: str
    severity: str
    success: bool
    n_checked: int | None = None
    n_failed: int | None = None
    file_rows: Sequence[int] = ()
    message: str | None = None
    result: str | None = None  # What Great Expectations reported, as JSON.


def add(
    connection: Connection,
    source: str,
    raw: RawFile,
    delivery_id: int | None,
    results: Sequence[CheckResult],
) -> None:
    """The results replace any that the delivery has from an earlier reading."""
    connection.execute(
        "DELETE FROM inputs.check_results WHERE check_id IN "
        "(SELECT check_id FROM inputs.checked_files WHERE delivery_id = ?)",
        [delivery_id],
    )
    [(check_id,)] = connection.execute(
        "SELECT coalesce(max(check_id), 0) + 1 FROM inputs.checked_files"
    ).fetchall()
    file = {"source": source, "file": raw.name, "sha256": raw.sha256}
    now = datetime.now(UTC).replace(tzinfo=None)
    ids = {"check_id": check_id, "delivery_id": delivery_id}
    insert_row(connection, "inputs.checked_files", ids | file | {"checked_at": now})
    rows = [
        vars(one)
        | {"check_id": check_id, "position": n, "file_rows": list(one.file_rows[:_ROWS_KEPT])}
        for n, one in enumerate(results)
    ]
    if rows:
        connection.register("results", pd.DataFrame(rows, dtype=object))
        connection.execute("INSERT INTO inputs.check_results BY NAME SELECT * FROM results")
        connection.unregister("results")


def add_refusal(
    connection: Connection, source: str, raw: RawFile, results: Sequence[CheckResult], reason: str
) -> None:
    """A daily run meets the same bad file each day, and its refusal is kept only once."""
    if not any(one.severity == "error" and not one.success for one in results):
        unread = CheckResult(
            expectation="readable", severity="error", success=False, message=reason
        )
        results = [*results, unread]
    last = connection.execute(
        """SELECT message FROM checks
           WHERE NOT success AND status = 'refused' AND sha256 = $3 AND check_id = (
               SELECT max(check_id) FROM inputs.checked_files WHERE source = $1 AND file = $2)""",
        [source, raw.name, raw.sha256],
    ).fetchall()
    if {message for (message,) in last} != {one.message for one in results if not one.success}:
        add(connection, source, raw, None, results)
