"""What reading one file gives."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from warehouse.archive import RawFile
from warehouse.errors import DataError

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
    # Its years are winters such as 2022/23, so a row's date may be in the year after.
    years_span_new_year: bool = False
    # The tables that were read. Until `finish`, `file_row` counts on from one to the next.
    parts: list[str] = field(default_factory=list)

    # The files, if several are read together.
    files: Sequence[RawFile] = ()
    # While reading: the rows that the source already has.
    stored: dict[str, pd.DataFrame] = field(default_factory=dict)
    # By field, a code such as NA that was read as missing, though it could be a name.
    missing_codes: dict[str, str] = field(default_factory=dict)
    # Years and seasons in which animals were seen, though the filters left them out.
    surveyed: set[tuple[float, str]] = field(default_factory=set)
    # What to add to the message if the file is refused.
    remedies: list[str] = field(default_factory=list)

    @property
    def is_whole_source(self) -> bool:
        return bool(self.files)

    def refusal(self, message: str) -> DataError:
        return DataError(" ".join([self.located(message), *dict.fromkeys(self.remedies)]))

    def first_row_of(self, table: str) -> int:
        """Register a table, and give the number to add to its rows."""
        self.parts.append(table)
        return (len(self.parts) - 1) * ROWS_A_PART

    def located(self, message: str) -> str:
        """Name the table that each row number in a message belongs to."""
        if len(self.parts) < 2:
            return message

        def places(match: re.Match[str]) -> str:
            if match[1]:
                part, row = divmod(int(match[2]), ROWS_A_PART)
                # A header's row has no part's number in it.
                is_own = part >= len(self.parts) or (match[1] != self.table and not part)
                return match[0] if is_own else f"{self.parts[part]}, row {row}"
            word, numbers = match[0].split(" ", 1)
            by_table: dict[str, list[str]] = {}
            for part, row in (divmod(int(number), ROWS_A_PART) for number in numbers.split(",")):
                by_table.setdefault(self.parts[min(part, len(self.parts) - 1)], []).append(str(row))
            return f"{word} " + ", ".join(f"{', '.join(r)} of {t}" for t, r in by_table.items())

        tables = "|".join(map(re.escape, {self.table, *self.parts}))
        return re.sub(rf"({tables}), row (\d+)|\b[Rr]ows? \d+(?:, \d+)*", places, message)

    def leave_out(self, frame: pd.DataFrame, unwanted: pd.Series, reason: str) -> pd.DataFrame:
        """Drop rows, and count them under their reason."""
        if not unwanted.any():
            return frame
        self.left_out[reason] += int(unwanted.sum())
        return frame[~unwanted]
