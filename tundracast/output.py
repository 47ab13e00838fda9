"""Results on standard output; progress and problems on standard error."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from flows import layout
from flows.outcome import Outcome
from warehouse import database

if TYPE_CHECKING:
    import pandas as pd


@contextmanager
def working() -> Iterator[None]:
    """A spinner with the time so far, below the log lines, when someone is watching."""
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = SpinnerColumn("line"), TimeElapsedColumn()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        bar.add_task("")
        yield


def finish(outcome: Outcome) -> None:
    for line in filter(None, [*outcome.messages, outcome.brief, outcome.report]):
        print(line)
    if not outcome.ok:
        fail("\n".join(outcome.problems), 1)


def fail(problem: object, exit_code: int) -> NoReturn:
    print(f"Error: {problem}", file=sys.stderr)
    sys.exit(exit_code)


def table(title: str, rows: Sequence[Mapping[str, Any]]) -> None:
    print(f"{title.capitalize()}:{'' if rows else ' none'}")
    lines = (
        [list(rows[0]), *([str(value) for value in row.values()] for row in rows)] if rows else []
    )
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  " + "  ".join(map(str.ljust, line, widths)).rstrip())


def frame(rows: "pd.DataFrame") -> None:
    from reports.tables import to_csv

    print(to_csv(rows), end="")


def query(folder: Path, sql: str) -> None:
    import pandas as pd

    columns, rows = database.query(layout.warehouse_path(folder), sql)
    # As objects, whole numbers stay whole beside a NULL.
    frame(pd.DataFrame(rows, columns=columns, dtype=object))
