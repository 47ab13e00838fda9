"""Results on standard output; progress and problems on standard error."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from flows import layout, progress
from flows.outcome import Outcome
from warehouse import database

if TYPE_CHECKING:
    import pandas as pd


@contextmanager
def working() -> Iterator[None]:
    """Stages and times left: live below the log lines on a terminal, and in the log each minute."""
    with progress.watching(), _live_display() if sys.stderr.isatty() else nullcontext():
        yield


def _live_display() -> AbstractContextManager[Any]:
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    return Live(
        get_renderable=lambda: Text("\n".join(progress.lines()), no_wrap=True, overflow="ellipsis"),
        console=Console(stderr=True),
        refresh_per_second=2,
        transient=True,
        redirect_stdout=False,
    )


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
