"""Turn a column of text into values, or say which cell is in the way."""

from collections.abc import Callable
from typing import Any

import pandas as pd


class CellError(Exception):
    """A cell that cannot be read. Whoever knows the file turns it into a DataError."""

    def __init__(self, cells: pd.Series, text: str, cause: str) -> None:
        shown = text if len(text) <= 60 else text[:60] + "…"
        row = cells.index[cells == text][0]
        super().__init__(f"row {row}, column {cells.name!r}: {shown!r} {cause}")


def convert(cells: pd.Series, parse: Callable[[str], Any], dtype: str) -> pd.Series:
    """Parse each distinct text once. `parse` raises ValueError with the cause."""
    codes, texts = pd.factorize(cells)
    values = []
    for text in texts.tolist():
        try:
            values.append(parse(text))
        except ValueError as error:
            raise CellError(cells, text, str(error)) from error
    # A missing cell has the code -1, which picks the last value.
    distinct = pd.array([*values, None], dtype=dtype)
    return pd.Series(distinct[codes], cells.index, dtype, cells.name)
