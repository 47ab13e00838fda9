"""CSV that is safe to open in a spreadsheet. `sql` must start quickly, so no pandas here."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

# A spreadsheet that splits on semicolons, as Norwegian ones do, starts a new cell after each.
_FORMULA_START = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def as_text(text: str) -> str:
    """Put an apostrophe before whatever a spreadsheet would run as a formula."""
    return text if _NUMBER.fullmatch(text) else _FORMULA_START.sub(r"\1'", text)


def to_csv(columns: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """None and NaN become empty cells."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in rows)
    return buffer.getvalue()


def frame_to_csv(frame: "pd.DataFrame") -> str:
    cells = frame.astype(object).where(frame.notna(), None)
    return to_csv(list(frame.columns), cells.itertuples(index=False, name=None))


def write_csv(frame: "pd.DataFrame", path: Path) -> None:
    """With a byte-order mark, without which Excel garbles æ, ø and å."""
    path.write_text(frame_to_csv(frame), encoding="utf-8-sig", newline="")


def _cell(value: object) -> object:
    if isinstance(value, str):
        # The csv module quotes a lone carriage return only from Python 3.13 on.
        return as_text(value.replace("\r\n", "\n").replace("\r", "\n"))
    return None if isinstance(value, float) and value != value else value
