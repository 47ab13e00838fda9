"""A column as evidence: what its header says, and what its cells bear out."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from warehouse.formats.layouts import FLAGS
from warehouse.reading import band_limits
from warehouse.recognition.headers import Header, read_header
from warehouse.recognition.words import load
from warehouse.tables.dates import read_dates, read_year
from warehouse.tables.numbers import SHARES, readings
from warehouse.tables.text import name_key
from warehouse.tables.values import CellError

# The share of cells that must fit. The rest are slips or codes, which the reader will name.
_MOST = 0.8
_SAMPLE = 40
_YEARS = ("year", "hunting_year", "birth_year", "first_year", "last_year")
_FREE = ("survey_id", "id", "month", "season", "design", "sex", "age", "pregnant", "unit")
NO_DATA_CODES = (-1, -9, -99, -999, -9999, -99999)


@dataclass(eq=False)
class SheetColumn:
    """`cells` are text, and NaN where missing."""

    name: str
    cells: pd.Series
    # It is in a table of sites or visits, so its rows are not those of the main table.
    is_joined: bool = False
    # Some of its missing cells are empty, and do not say NA.
    has_empty_cells: bool = False

    @property
    def header(self) -> Header:
        return read_header(self.name)

    @cached_property
    def values(self) -> list[str]:
        """The distinct cells, the commonest first."""
        return self.cells.value_counts().index.tolist()

    @cached_property
    def keys(self) -> pd.Series:
        return self.cells.map({value: name_key(value) for value in self.values}).fillna("")

    @cached_property
    def numbers(self) -> pd.Series:
        """The cells that are numbers. The reader has the last word on 1,234."""
        options = {value: readings(value) for value in self.values}
        sure = [next(iter(marks)) for marks in options.values() if len(marks) == 1]
        mark = max(".,", key=sure.count)
        read = {v: marks.get(mark, min(marks.values())) for v, marks in options.items() if marks}
        return self.cells.map(read).astype("float64").dropna()

    @cached_property
    def is_numeric(self) -> bool:
        """One code for no data may fill any number of cells."""
        texts = self.cells.drop(self.numbers.index).dropna()
        is_one_code = texts.nunique() == 1 and self.numbers.nunique() > 1
        return len(self.numbers) > 0 and (is_one_code or self._mostly(len(self.numbers)))

    @cached_property
    def is_tally(self) -> bool:
        numbers = self.numbers[~self.numbers.isin(NO_DATA_CODES)]
        is_whole = (numbers % 1 == 0) & (numbers >= 0)
        if is_whole.mean() > 0.5:
            is_whole |= (numbers % 1).round(2).isin(SHARES) & (numbers > 0)
        return self.is_numeric and bool(
            is_whole.mean() >= 0.98 or (~is_whole).sum() == (numbers < 0).sum() == 1
        )

    @cached_property
    def years(self) -> pd.Series:
        read = {}
        for value in self.values[:1000]:
            with suppress(ValueError):
                read[value] = read_year(value, may_span=True)
        years = self.cells.map(read).astype("float64")
        return years[years.between(1850, 2200)]

    @cached_property
    def is_year(self) -> bool:
        return self._mostly(len(self.years))

    @property
    def has_year_spans(self) -> bool:
        return self.is_year and any(re.search(r"\d{4} ?[-_/–]", value) for value in self.values)

    @cached_property
    def is_date(self) -> bool:
        sample = self.values[:_SAMPLE]
        return bool(sample) and sum(map(_is_date, sample)) >= _MOST * len(sample)

    @cached_property
    def dates(self) -> pd.Series:
        """Empty if the reader will have to ask, or to refuse a cell."""
        with suppress(CellError):
            return read_dates(self.cells).dropna()
        return pd.Series([], dtype="datetime64[us]")

    @property
    def is_flag(self) -> bool:
        flags = {*FLAGS, *FLAGS["0"], *FLAGS["1"]}
        return self._mostly(int(self.keys.isin(flags).sum()))

    @property
    def is_row_number(self) -> bool:
        steps = self.numbers.diff().dropna()
        return len(self.numbers) == len(self.cells) > 3 and bool((steps == 1).all())

    def can_be(self, meaning: str) -> bool:
        """Whether the cells are what such a column would hold."""
        if not self.values:
            return meaning in ("distance", "group_size", "scars", "embryos")
        if meaning in _YEARS:
            return self.is_year
        if meaning == "date":
            return self.is_date
        if meaning in ("day1", "day2"):
            return self.is_flag
        if meaning in ("latitude", "longitude"):
            limit = 90 if meaning == "latitude" else 180
            return self.is_numeric and bool(self.numbers.abs().max() <= limit)
        if meaning == "day":
            return self.is_tally and bool(self.numbers.max() <= 31)
        if meaning == "distance":
            bands = [value for value in self.values[:_SAMPLE] if band_limits(value)]
            return self.is_numeric or self._mostly(int(self.cells.isin(bands).sum()))
        if meaning in load("vocabulary")["names"]:
            # "Area" names a region unless it measures one.
            is_measure = self.is_numeric and (not self.is_tally or "area" in self.header.meanings)
            return not is_measure or (meaning != "region" and "area" not in self.header.meanings)
        return meaning in _FREE or self.is_numeric

    def shown(self) -> str:
        """A few cells, for a question."""
        if self.is_numeric and len(self.values) > 3:
            return f"{self.numbers.min():g} to {self.numbers.max():g}"
        more = ", …" if len(self.values) > 3 else ""
        return ", ".join(value[:24] for value in self.values[:3]) + more

    def _mostly(self, n_fitting: int) -> bool:
        return n_fitting > 0 and n_fitting >= _MOST * self.cells.count()


def _is_date(text: str) -> bool:
    for order in ("day-first", "month-first"):
        with suppress(CellError):
            return 1850 <= read_dates(pd.Series([text]), order).iloc[0].year <= 2200
    return False
