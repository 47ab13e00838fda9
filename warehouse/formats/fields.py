"""Take typed columns from a table, as the source's settings map them."""

import re
from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase
from functools import cached_property, partial

import pandas as pd

from warehouse.errors import DataError
from warehouse.formats import layouts
from warehouse.formats.delivery import Delivery
from warehouse.formats.registry import format_columns, load_format, stored_names
from warehouse.kinds import Column
from warehouse.reading import UNITS, Reading, nearest
from warehouse.tables.dates import days_between, is_year_span, read_dates, read_year
from warehouse.tables.numbers import NumberReader
from warehouse.tables.table import QUOTED, Table
from warehouse.tables.text import header_key, name_key, plain, tidy
from warehouse.tables.values import CellError, convert

MISSING = {plain(code) for code in layouts.MISSING}
_MAY_SPAN_NEW_YEAR = ("covariates", "counts", "estimates")
_DATE_PARTS = ("year", "month", "day")
# The limits of a band are in the distances' unit.
_UNIT_OF = {"distance_from_m": "distance_m", "distance_to_m": "distance_m"}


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
        *reading.value_headers,
        *reading.per.values(),
        *reading.keep,
        *reading.leave_out,
        *reading.only,
        *reading.join_on,
    ]


class Fields:
    """The columns of one table. Every series is indexed by row number."""

    def __init__(self, table: Table, reading: Reading, delivery: Delivery) -> None:
        self.table, self.reading, self.delivery = table, reading, delivery
        self.format, self.columns = load_format(reading.format), format_columns(reading.format)
        self.stored_names = stored_names(reading.format)
        self.rows = pd.Index([number for number, _ in table.rows], dtype="int64", name="file_row")
        # Rows that count as visits, but from which no animal is read.
        self.without_animals = pd.Index(sorted(table.without_animals), dtype="int64")
        # Unused headers that a warning already names.
        self.suspected: set[str] = set()
        self.number_headers = [*reading.value_headers, *reading.per.values()]
        self._used: set[int] = set()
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
        is_set = name in self.reading.constants or name in self.reading.columns
        return is_set or self.is_in_table(name)

    def is_in_table(self, name: str) -> bool:
        headers = self.headers_of(name)
        if not headers:
            return name == "date" and self._has_date_in_parts
        return all(self.table.has(h) or self._is_other_field(h, name) for h in headers)

    def require(self, names: Iterable[str]) -> None:
        for name in names:
            if not self.has(name):
                fix = f'Map it with columns.{name} = "HEADER", or set constants.{name}.'
                raise self.no_column(name, fix)

    def headers_of(self, name: str) -> list[str]:
        if name in self.reading.columns:
            return self.reading.columns[name]
        if name not in self.columns:
            return []
        candidates = candidate_headers(self.reading, name)
        return [h for h in candidates if self.table.has(h) and not self._is_ignored(h)][:1]

    def expects(self, header: str) -> bool:
        return header_key(header) in map(header_key, expected_headers(self.reading))

    def unused(self) -> list[str]:
        """The headers that nothing has been read from so far."""
        headers = self.table.headers
        return [
            header
            for position, header in enumerate(headers)
            if position not in self._used
            and header
            and headers.count(header) == 1
            and not self._is_ignored(header)
        ]

    def as_written(self, header: str) -> pd.Series:
        return self._written(header).str.removesuffix(QUOTED)

    def peek(self, header: str) -> pd.Series:
        """An unused column, which stays unused and cannot refuse the file."""
        cells = self.table.cells(self.table.headers.index(header)).loc[self.rows]
        return convert(cells, lambda t: None if plain(t.rstrip(QUOTED)) in MISSING else t, "str")

    def cells(self, header: str, name: str = "") -> pd.Series:
        """A column of the file by its header, as text. Missing values are NaN.

        If it holds the field `name`, codes for missing that the field has aliases for are kept.
        """
        cells = self._written(header)
        if name in self.format.of_animals and len(self.without_animals):
            cells = cells.mask(cells.index.isin(self.without_animals))
        is_name = name in self.columns and self.columns[name].type in ("name", "text")
        aliased = {plain(tidy(code)) for code in self.reading.aliases.get(name, ())}

        def read(text: str) -> str | None:
            if "\ufffd" in text:
                raise ValueError(
                    "has lost a letter to a wrong encoding. Save it again from the original."
                )
            code = text.removesuffix(QUOTED)
            if plain(code) not in MISSING - aliased or (is_name and code != text):
                return code
            if is_name and code.isalpha():
                self.delivery.missing_codes[name] = code
            return None

        return convert(cells, read, "str")

    def text(self, name: str) -> pd.Series:
        """One of our columns as text, after aliases. All missing if the file lacks it."""
        return self.with_aliases(name, self.raw_text(name))

    def raw_text(self, name: str) -> pd.Series:
        headers = self.headers_of(name)
        if name in self.reading.constants:
            value = tidy(self.reading.constants[name]) or None
            return pd.Series(value, self.rows, "str", name)
        if headers:
            cells, *others = (self._part(header, name) for header in headers)
        elif name == "date" and self._has_date_in_parts:
            cells, *others = map(self.text, _DATE_PARTS)
        else:
            return pd.Series(None, self.rows, "str", name)
        label = " + ".join(str(part.name) for part in (cells, *others))
        self.delivery.headers[name] = label
        return cells.str.cat(others, sep=" ").rename(label) if others else cells

    def unit_of(self, name: str) -> str | None:
        """The unit that the settings give, or else one that ends a mapped header."""
        measure = _UNIT_OF.get(name, name)
        unit = self.reading.units.get(measure)
        # A count's effort may be in any unit, and is stored as it is.
        if not unit and (name != "effort" or "design" in self.columns):
            family = [n for n in self.reading.columns if _UNIT_OF.get(n, n) == measure]
            words = [re.findall(r"[^\W_]+", plain(self.headers_of(n)[0])) for n in family]
            unit = next((w[-1] for w in words if w and w[-1] in UNITS.get(measure, ())), None)
        if unit:
            self.delivery.stated_units.add(measure)
        return unit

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
        return pd.DataFrame({name: self._values(name) for name in names}, self.rows)

    def _values(self, name: str) -> pd.Series:
        """Animals in several columns are added up. An effort in two is from a start to an end."""
        column, headers, text = self.columns[name], self.headers_of(name), self.text(name)
        if name == "effort" and len(headers) == 2:
            starts, ends = map(self.cells, headers)
            return days_between(starts, ends, self.reading.date_order)
        if column.type not in ("whole", "tally") or len(headers) < 2:
            return self.parse(column, text)
        parts = [self.parse(column, self.with_aliases(name, self.cells(h, name))) for h in headers]
        # A negative part must reach the checks, and not hide in the sum.
        least = pd.concat(parts, axis=1).min(axis=1)
        return pd.concat(parts, axis=1).sum(axis=1, min_count=1).mask(least < 0, least)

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
            may_span = column.name == "hunting_year" or self.reading.format in _MAY_SPAN_NEW_YEAR
            if column.name == "year" and any(map(is_year_span, cells.dropna().unique())):
                self.delivery.years_span_new_year = True
            return convert(cells, partial(read_year, may_span=may_span), "float64")
        if column.type == "flag":
            cells = spell_out(cells, layouts.FLAGS)
        values = self.numbers.read(cells, column.type != "number", shares=column.type == "tally")
        if column.name in self.columns and (unit := self.unit_of(column.name)):
            return scale(values, UNITS[_UNIT_OF.get(column.name, column.name)][unit])
        return values

    def number(self, header: str) -> pd.Series:
        return self.parse(Column(header, "number"), self.cells(header))

    def leave_out(self, unwanted: pd.Series, reason: str) -> None:
        """Drop rows before they are parsed, so that nothing in them can refuse the file."""
        self.rows = self.delivery.leave_out(unwanted.to_frame(), unwanted, reason).index

    def _written(self, header: str) -> pd.Series:
        position = self.table.find(header)
        if position is None:
            raise self.no_column(header, "The source's settings name it.")
        self._used.add(position)
        return self.table.cells(position).loc[self.rows]

    def _is_ignored(self, header: str) -> bool:
        return any(
            header_key(header) == header_key(pattern) or fnmatchcase(plain(header), plain(pattern))
            for pattern in self.reading.ignore
        )

    def _is_other_field(self, header: str, name: str) -> bool:
        """A list in `columns` may name a field, such as the region, in place of its header."""
        if header == name or header not in self.columns or len(self.headers_of(name)) < 2:
            return False
        own = self.headers_of(header)
        return header in self.reading.constants or (len(own) == 1 and self.table.has(own[0]))

    def _part(self, header: str, name: str) -> pd.Series:
        if not self.table.has(header) and self._is_other_field(header, name):
            return self.text(header)
        return self.cells(header, name)

    @cached_property
    def _has_date_in_parts(self) -> bool:
        if not all(name in self.columns and self.has(name) for name in _DATE_PARTS):
            return False
        if "year" not in self.stored_names or {"month", "day"} & set(self.reading.columns):
            return True
        # The year will do, and `day` may count something else, such as nights of trapping.
        used, headers = set(self._used), dict(self.delivery.headers)
        try:
            year, *others = map(self.text, _DATE_PARTS)
            read_dates(year.str.cat(others, sep=" "))
        except CellError:
            return False
        finally:
            self._used, self.delivery.headers = used, headers
        return True

    def _number_texts(self) -> Iterator[str]:
        headers = list(self.number_headers)
        for name in self.stored_names:
            if self.columns[name].type in ("number", "whole", "tally"):
                headers += self.headers_of(name)
        for header in headers:
            if self.table.has(header):
                yield from self.cells(header).dropna().tolist()

    def no_column(self, header: str, fix: str) -> DataError:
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
