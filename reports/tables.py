"""CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from pathlib import Path

import pandas as pd

# A spreadsheet that splits on semicolons, as Norwegian ones do, starts a new cell after each.
_FORMULA_START = re.compile(r"(^|[;\t\n])(?=[\s\"]*[=+\-@])")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def as_text(text: str) -> str:
    """Put an apostrophe before whatever a spreadsheet would run as a formula."""
    # The csv module quotes a lone carriage return only from Python 3.13 on.
    text = re.sub(r"\r\n?", "\n", text)
    return text if _NUMBER.fullmatch(text) else _FORMULA_START.sub(r"\1'", text)


def to_csv(frame: pd.DataFrame) -> str:
    """Missing values become empty cells."""
    cells = frame.astype(object).where(frame.notna(), None)
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(
        [as_text(cell) if isinstance(cell, str) else cell for cell in row]
        for row in [frame.columns, *cells.itertuples(index=False, name=None)]
    )
    return buffer.getvalue()


def csv_file(frame: pd.DataFrame) -> bytes:
    """With a byte-order mark, without which Excel garbles æ, ø and å."""
    return to_csv(frame).encode("utf-8-sig")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    path.write_bytes(csv_file(frame))
