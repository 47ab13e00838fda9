"""Read numbers with either decimal mark and any thousands separator.

1.234 and 1,234 can each be read in two ways. The other numbers of the column, and then of the
file, settle which. Where they do not, the `decimal` setting must.
"""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from warehouse.tables.text import plain
from warehouse.tables.values import convert

_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}([{other} '’])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:e[+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in ((".", ","), (",", "."))
}
# Of an animal or a group that two, three or four areas share.
SHARES = (0.25, 0.33, 0.5, 0.67, 0.75)


def readings(text: str) -> dict[str, float]:
    """The value of a text under each decimal mark that can read it."""
    text = plain(text)
    return {
        mark: float(re.sub(rf"[^\de+\-{mark}]", "", text).replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


@dataclass
class NumberReader:
    """Reads the numeric columns of one file."""

    file_texts: Iterable[str]
    decimal: str | None = None
    separator: str | None = None
    workbook_numbers: Collection[str] = ()
    warnings: list[str] = field(default_factory=list)

    def read(self, cells: pd.Series, whole: bool = False, shares: bool = False) -> pd.Series:
        """`shares` lets a whole number have one of the `SHARES` added."""
        options = {text: self._readings(text) for text in cells.dropna().unique().tolist()}
        doubtful = [text for text, values in options.items() if len(set(values.values())) > 1]
        mark = self.decimal
        if doubtful and not mark:
            mark = self._infer_mark(options, doubtful, whole)
            grouped = [text for text in doubtful if mark and mark not in plain(text)]
            if mark and grouped:
                self.warnings.append(
                    f"In column {cells.name!r}, {grouped[0]!r} was read as "
                    f"{options[grouped[0]][mark]:.0f}, because the file's decimal mark is {mark!r}."
                )
        return convert(cells, lambda t: self._choose(options[t], mark, whole, shares), "float64")

    def _readings(self, text: str) -> dict[str, float]:
        if text in self.workbook_numbers:
            return dict.fromkeys(".,", float(text))
        return readings(text)

    def _infer_mark(
        self, options: dict[str, dict[str, float]], doubtful: list[str], whole: bool
    ) -> str | None:
        marks = _sure_marks(options.values()) or self._file_marks
        if marks:
            return min(marks) if len(marks) == 1 else None
        # Programs that separate with commas write decimal points, and no trailing zeros.
        as_written = all("," not in text and not text.endswith("0") for text in doubtful)
        return "." if self.separator == "," and as_written and not whole else None

    @cached_property
    def _file_marks(self) -> set[str]:
        return _sure_marks(map(self._readings, set(self.file_texts)))

    def _choose(
        self, values: dict[str, float], mark: str | None, whole: bool, shares: bool
    ) -> float:
        if not values:
            raise ValueError("is not a number. If it means no data, list it in `no_data`.")
        if self.decimal and self.decimal not in values:
            raise ValueError(f"is not a number when `decimal` is {self.decimal!r}.")
        if mark is None and len(set(values.values())) > 1:
            raise ValueError(
                f"could be {values['.']:g} or {values[',']:g}. Say which is the decimal mark in "
                'the source\'s settings: decimal = "." or decimal = ",".'
            )
        value = values.get(mark or "", next(iter(values.values())))
        if not math.isfinite(value) or (whole and abs(value) >= 2**31):
            raise ValueError("is too large.")
        if whole and not value.is_integer() and not shares:
            raise ValueError("is not a whole number.")
        if whole and not value.is_integer() and round(value % 1, 2) not in SHARES:
            raise ValueError(
                "is not a whole number, nor a half, third or quarter. Means and densities need "
                'format = "estimates".'
            )
        return value


def _sure_marks(options: Iterable[dict[str, float]]) -> set[str]:
    return {mark for values in options if len(values) == 1 for mark in values}
