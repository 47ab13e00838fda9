"""Take typed columns from a table, as the source's settings map them."""

import re
from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase
from functools import partial
from pathlib import PurePosixPath

import pandas as pd

from warehouse.errors import DataError
from warehouse.formats import layouts
from warehouse.formats.delivery import Delivery
from warehouse.formats.registry import format_columns, load_format
from warehouse.kinds import Column
from warehouse.reading import UNITS, Reading, nearest
from warehouse.tables.dates import read_dates, read_year
from warehouse.tables.numbers import NumberReader
from warehouse.tables.table import Table
from warehouse.tables.text import header_key, name_key, plain, tidy
from warehouse.tables.values import convert


def candidate_headers(reading: Reading, name: str) -> list[str]:
    return reading.columns.get(name) or load_format(reading.format).candidate_headers(name)


def expected_headers(reading: Reading) -> list[str]:
    """Every header that could matter under these settings."""
    headers = [
        h for name in format_columns(reading.format) for h in candidate_headers(reading, name)
    ]
    return [
        *headers,
        *load_format(reading.format).other_headers,
        *reading.wide.values(),
        *reading.per.values(),
        *reading.keep,
        *reading.leave_out,
    ]


class Fields:
    """The columns of one table. Every series is indexed by row number."""

    def __init__(self, table: Table, reading: Reading, delivery: Delivery) -> None:
        self.table, self.reading, self.delivery = table, reading, delivery
        self.columns = format_columns(reading.format)
        self.rows = pd.Index([number for number, _ in table.rows], dtype="int64", name="file_row")
        self._constants = dict(reading.constants)
        if not all(map(self.has, re.findall(r"\{(\w+)\}", reading.file_name or ""))):
            self._constants |= _from_file_name(delivery.file, reading.file_name or "")
        declared = re.findall(r"NoDataValue:\s*(-?[\d.]+)", table.titles, re.IGNORECASE)
        self._no_data = {name_key(code) for code in (*reading.no_data, *declared)}
        self.numbers = NumberReader(
            self._number_texts(),
            reading.decimal,
            table.separator,
            table.workbook_numbers(),
            delivery.warnings,
        )
        delivery.left_out.update(table.left_out)

    def has(self, name: str) -> bool:
        return name in self._constants or name in self.reading.columns or bool(self._headers(name))

    def require(self, names: Iterable[str]) -> None:
        for name in names:
            if not self.has(name):
                fix = f'Map it with columns.{name} = "HEADER", or set constants.{name}.'
                raise self._no_column(name, fix)

    def cells(self, header: str) -> pd.Series:
        """A column of the file by its header, as text. Missing values are NaN."""
        position = self.table.find(header)
        if position is None:
            raise self._no_column(header, "The source's settings name it.")
        cells = self.table.cells(position).loc[self.rows]
        return convert(cells, _missing_as_none, "str")

    def text(self, name: str) -> pd.Series:
        """One of our columns as text, after aliases. All missing if the file lacks it."""
        return self.with_aliases(name, self._raw_text(name))

    def with_aliases(self, name: str, cells: pd.Series) -> pd.Series:
        aliases = {
            name_key(old): tidy(new[0]) or None
            for old, new in self.reading.aliases.get(name, {}).items()
            if len(new) == 1
        }
        if not aliases:
            return cells
        return convert(cells, lambda text: aliases.get(name_key(text), text), "str")

    def frame(self, names: Iterable[str]) -> pd.DataFrame:
        return pd.DataFrame(
            {n: self.parse(self.columns[n], self.text(n)) for n in names}, self.rows
        )

    def parse(self, column: Column, cells: pd.Series) -> pd.Series:
        if column.type in ("name", "text"):
            # A column of codes that went through floats: 7.0 is station 7.
            return convert(cells, lambda text: re.sub(r"^(\d+)\.0$", r"\1", text), "str")
        if self._no_data:
            cells = convert(cells, lambda t: None if name_key(t) in self._no_data else t, "str")
        if column.type == "word":
            return spell_out(cells, layouts.WORDS[column.name])
        if column.type == "date":
            return read_dates(cells, self.reading.date_order)
        if column.type == "year":
            may_span = column.name == "hunting_year" or self.reading.format == "covariates"
            return convert(cells, partial(read_year, may_span=may_span), "float64")
        if column.type == "flag":
            cells = spell_out(cells, layouts.FLAGS)
        values = self.numbers.read(cells, whole=column.type != "number")
        if column.name in self.reading.units:
            return scale(values, UNITS[column.name][self.reading.units[column.name]])
        return values

    def number(self, header: str) -> pd.Series:
        return self.parse(Column(header, "number"), self.cells(header))

    def leave_out(self, unwanted: pd.Series, reason: str) -> None:
        """Drop rows before they are parsed, so that nothing in them can refuse the file."""
        self.rows = self.delivery.leave_out(unwanted.to_frame(), unwanted, reason).index

    def leave_out_as_set(self, names: Iterable[str]) -> None:
        for name in names:
            for pattern in self.reading.leave_out[name]:
                is_ours = name in self.columns
                spellings = (
                    [self._raw_text(name), self.text(name)] if is_ours else [self.cells(name)]
                )
                matches = pd.concat([_matches(cells, pattern) for cells in spellings], axis=1)
                self.leave_out(matches.any(axis=1), f"{name} is {pattern!r}, listed in `leave_out`")

    def warn_of_near_headers(self) -> None:
        """A misspelt optional column would otherwise be dropped without a word."""
        expected = {header_key(header) for header in expected_headers(self.reading)}
        unused = [header for header in self.table.headers if header_key(header) not in expected]
        for name in self.columns:
            if not self.has(name) and (header := nearest(name, unused, cutoff=0.8)):
                self.delivery.warnings.append(
                    f"The column {header!r} is not used. If it is {name}, set "
                    f'columns.{name} = "{header}".'
                )

    def _headers(self, name: str) -> list[str]:
        if name in self.reading.columns:
            return self.reading.columns[name]
        candidates = candidate_headers(self.reading, name)
        return [header for header in candidates if self.table.has(header)][:1]

    def _raw_text(self, name: str) -> pd.Series:
        headers = self._headers(name)
        if name in self._constants or not headers:
            return pd.Series(tidy(self._constants.get(name, "")) or None, self.rows, "str", name)
        cells, *others = (self.cells(header) for header in headers)
        self.delivery.headers[name] = str(cells.name)
        return cells.str.cat(others, sep=" ") if others else cells

    def _number_texts(self) -> Iterator[str]:
        headers = [*self.reading.wide.values(), *self.reading.per.values()]
        for name, column in self.columns.items():
            if column.type in ("number", "whole"):
                headers += self._headers(name)
        for header in headers:
            if self.table.has(header):
                yield from self.cells(header).dropna().tolist()

    def _no_column(self, header: str, fix: str) -> DataError:
        guess = nearest(header, self.table.headers)
        return DataError(
            f"{self.table.file}, row {self.table.header_row}: there is no column {header!r}. {fix}"
            + (f" The nearest is {guess!r}." if guess else "")
            + f" {self.table.header_list()}"
        )


def spell_out(cells: pd.Series, words: dict[str, list[str]]) -> pd.Series:
    """Replace known spellings by the stored word. The checks refuse what is left over."""
    stored = {name_key(s): word or None for word, others in words.items() for s in (word, *others)}
    return convert(cells, lambda text: stored.get(name_key(text), text), "str")


def scale(values: pd.Series, factor: float | pd.Series) -> pd.Series:
    # Rounded, so that 2507 m is the same number as 2.507 km.
    return (values * factor).round(10)


_MISSING = {plain(code) for code in layouts.MISSING}


def _missing_as_none(text: str) -> str | None:
    if "\ufffd" in text:
        raise ValueError("has lost a letter to a wrong encoding. Save it again from the original.")
    return None if plain(text) in _MISSING else text


def _matches(cells: pd.Series, pattern: str) -> pd.Series:
    texts = cells.dropna().unique().tolist()
    return cells.isin([text for text in texts if fnmatchcase(name_key(text), name_key(pattern))])


def _from_file_name(file: str, pattern: str) -> dict[str, str]:
    expression = re.sub(r"\\\{(\w+)\\\}", r"(?P<\1>.+?)", re.escape(pattern)).replace(r"\*", ".*")
    match = re.fullmatch(expression, tidy(PurePosixPath(file).name), re.IGNORECASE)
    if not match:
        raise DataError(f"{file}: its name does not fit the source's file_name = {pattern!r}.")
    return match.groupdict()
