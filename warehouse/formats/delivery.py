"""What reading one file gives."""

import re
from collections import Counter
from dataclasses import dataclass, field

import pandas as pd

ROWS_A_PART = 10_000_000


@dataclass
class Delivery:
    """Rows by record kind, each with its `file_row`, and an account of the rows left out."""

    file: str
    frames: dict[str, pd.DataFrame] = field(default_factory=dict)
    left_out: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    # For messages: the table that `file_row` counts in, and each column's header there.
    table: str = ""
    headers: dict[str, str] = field(default_factory=dict)
    # Headers that nothing was read from.
    unused: list[str] = field(default_factory=list)
    # A sentence for each default that stood in for something that the file does not say.
    defaults: list[str] = field(default_factory=list)
    # Fields whose unit the settings or the file state.
    stated_units: set[str] = field(default_factory=set)
    # The tables that were read. Until `finish`, `file_row` counts on from one to the next.
    parts: list[str] = field(default_factory=list)

    def first_row_of(self, table: str) -> int:
        """Register a table, and give the number to add to its rows."""
        self.parts.append(table)
        return (len(self.parts) - 1) * ROWS_A_PART

    def located(self, message: str) -> str:
        """Name the table that each row number in a message belongs to."""
        if len(self.parts) < 2:
            return message

        def place(match: re.Match[str]) -> str:
            part, row = divmod(int(match[2]), ROWS_A_PART)
            if part >= len(self.parts):
                return match[0]
            return f"{self.parts[part]}, row {row}" if match[1] else f"{row} of {self.parts[part]}"

        def places(match: re.Match[str]) -> str:
            return re.sub(r"()(\d+)", place, match[0])

        tables = "|".join(map(re.escape, {self.table, *self.parts}))
        return re.sub(
            rf"((?:{tables}), )row (\d+)|\b[Rr]ows? \d+(?:, \d+)*",
            lambda match: place(match) if match[1] else places(match),
            message,
        )

    def leave_out(self, frame: pd.DataFrame, unwanted: pd.Series, reason: str) -> pd.DataFrame:
        """Drop rows, and count them under their reason."""
        if not unwanted.any():
            return frame
        self.left_out[reason] += int(unwanted.sum())
        return frame[~unwanted]
