"""Open a file that no settings describe yet, and find its columns by what they mean."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import PurePosixPath

import pandas as pd

from warehouse.archive import RawFile
from warehouse.errors import DataError
from warehouse.formats.across import year_headers
from warehouse.formats.bands import band_headers
from warehouse.formats.delivery import Delivery
from warehouse.formats.dwc_tables import as_counts
from warehouse.formats.fields import Fields
from warehouse.reading import Reading
from warehouse.recognition import species
from warehouse.recognition.columns import Column
from warehouse.recognition.headers import read_header
from warehouse.tables.dwc_files import is_archive
from warehouse.tables.numbers import readings
from warehouse.tables.table import Table, read_table
from warehouse.tables.text import decode, header_key
from warehouse.tables.workbook import is_workbook, read_sheets

_SEARCHED_ROWS = 100
# Finest first.
PLACES = ("line", "point", "site", "locality", "municipality", "region")
# A word of the header is enough for these, since the cells can confirm or refute them.
_BY_HINT = (*PLACES, "year", "date", "season", "species", "sex")


@dataclass(eq=False)
class Sheet:
    """One table: a text file, or a sheet of a workbook. `name` is given if there are several."""

    raw: RawFile
    name: str | None
    columns: list[Column]
    encoding: str | None = None
    is_archive: bool = False
    # Its own columns that the joined tables have too.
    links: Sequence[Column] = ()

    def __str__(self) -> str:
        return self.raw.name + (f" (sheet {self.name})" if self.name else "")

    @property
    def label(self) -> str:
        return self.name or PurePosixPath(self.raw.name).stem

    @cached_property
    def meaning_of(self) -> dict[Column, str]:
        meanings = {}
        for column in self.columns:
            ranks = column.header.meanings
            fitting = [m for m in sorted(ranks, key=ranks.__getitem__) if column.can_be(m)]
            if column.has_year_spans or (fitting == ["season"] and column.is_year):
                meanings[column] = "hunting_year"
            elif fitting:
                meanings[column] = fitting[0]
        for meaning in _BY_HINT:
            if meaning not in meanings.values():
                free = [c for c in self.columns if c not in meanings and _suggests(c, meaning)]
                meanings |= {free[0]: meaning} if len(free) == 1 else {}
        return meanings

    def all(self, *meanings: str) -> list[Column]:
        """The columns with any of these meanings, the best first."""
        found = [column for column in self.columns if self.meaning_of.get(column) in meanings]

        def rank(column: Column) -> tuple[int, int, bool]:
            meaning = self.meaning_of[column]
            # A name is more use in a report than a number.
            return (
                meanings.index(meaning),
                column.header.meanings.get(meaning, 99),
                column.is_numeric,
            )

        return sorted(found, key=rank)

    def first(self, *meanings: str) -> Column | None:
        return next(iter(self.all(*meanings)), None)

    def column(self, header: str) -> Column | None:
        exact = [column for column in self.columns if column.name == header]
        alike = [c for c in self.columns if header_key(c.name) == header_key(header)]
        return next(iter(exact or alike), None)

    @cached_property
    def years_across(self) -> dict[str, tuple[int, str | None]]:
        if self.first("year", "hunting_year", "date"):
            return {}
        return year_headers(column.name for column in self.columns)

    @cached_property
    def bands(self) -> dict[str, str]:
        return band_headers(column.name for column in self.columns if column.is_tally)

    @cached_property
    def numbered(self) -> list[Column]:
        """The longest series of columns such as int_0, int_2 and int_4."""
        series: dict[str, list[Column]] = {}
        for column in self.measurements():
            if match := re.fullmatch(r"(\D+)\d{1,2}", column.name):
                series.setdefault(match[1], []).append(column)
        return max((one for one in series.values() if one[1:]), key=len, default=[])

    @property
    def has_time(self) -> bool:
        return bool(self.first("year", "hunting_year", "date") or self.years_across)

    def unexplained(self) -> list[Column]:
        return [
            column
            for column in self.columns
            if column not in self.meaning_of
            and column.values
            and column.name not in (*self.years_across, *self.bands.values())
        ]

    def measurements(self) -> list[Column]:
        """Unexplained numbers that are not labels."""
        return [
            column
            for column in self.unexplained()
            if column.is_numeric and not column.is_row_number and "id" not in column.header.hints
        ]

    def frame(self, columns: Sequence[Column | None]) -> pd.DataFrame:
        """These columns, with one spelling of each value. `links` stand in for joined ones."""
        if any(column and column.is_joined for column in columns):
            columns = [*columns, *self.links]
        own = {c.name: c.keys for c in columns if c and not c.is_joined}
        return pd.DataFrame(own or {"": ""}, self.columns[0].cells.index)

    def joined_with(self, others: Sequence["Sheet"]) -> "Sheet":
        columns = list(self.columns)
        for column in (column for other in others for column in other.columns):
            if all(header_key(column.name) != header_key(own.name) for own in columns):
                columns.append(replace(column, is_joined=True))
        links = [c for c in self.columns if any(other.column(c.name) for other in others)]
        return replace(self, columns=columns, links=[*self.links, *links])


def end_to_end(sheets: Sequence[Sheet]) -> Sheet:
    """Tables of one layout as one, so that the draft suits them all."""
    columns = []
    for column in sheets[0].columns:
        same = [sheet.column(column.name) for sheet in sheets]
        if all(same) or column.name in sheets[0].years_across:
            parts = [
                one.cells if one else pd.Series(None, sheet.columns[0].cells.index, "str")
                for one, sheet in zip(same, sheets, strict=True)
            ]
            columns.append(Column(column.name, pd.concat(parts, ignore_index=True)))
    return replace(sheets[0], columns=columns) if sheets[1:] else sheets[0]


def open_sheets(raw: RawFile, encoding: str | None = None) -> list[Sheet]:
    """The file's tables. A workbook's sheets of notes are among them."""
    if is_archive(raw.content, raw.name):
        table = as_counts(raw.content, raw.name, Reading(format="counts"), Delivery(raw.name))
        columns = [column for column in _columns(table) if not _is_bookkeeping(column.name)]
        return [Sheet(raw, None, columns, is_archive=True)]
    if not is_workbook(raw.content):
        text = io.StringIO(decode(raw.content, raw.name, encoding), newline=None)
        lines = [line[:100_000].replace("\0", "") for line in islice(text, _SEARCHED_ROWS)]
        splits = [[next(csv.reader([line], delimiter=s), []) for line in lines] for s in ",;\t|"]
        if max(map(_usual_width, splits)) < 2:
            splits.append([line.replace('"', "").split() for line in lines])
        return [_sheet(raw, None, max(map(_header, splits))[1], encoding)]
    filled = {name: rows for name, rows in read_sheets(raw.content, raw.name, None).items() if rows}
    sheets, errors = [], []
    for name, rows in filled.items():
        try:
            header = _header(rows[:_SEARCHED_ROWS])
            sheets.append(_sheet(raw, name if len(filled) > 1 else None, header[1], None))
        except DataError as error:
            if header[0][0] > 1:
                raise
            errors.append(error)
    if not sheets:
        raise errors[0] if errors else DataError(f"{raw.name}: the workbook is empty.")
    return sheets


def _sheet(raw: RawFile, name: str | None, header: list[str], encoding: str | None) -> Sheet:
    table = read_table(raw.content, raw.name, header, encoding, name)
    if not table.rows or not any(table.headers):
        raise DataError(f"{table.file}: there are no rows below the header.")
    _refuse_a_second_header(table)
    for header_text in filter(None, table.headers):
        meanings = read_header(header_text).meanings
        if meanings:
            table.find(header_text)  # Refuses a header that is there twice.
    return Sheet(raw, name, _columns(table), encoding)


def _columns(table: Table) -> list[Column]:
    fields = Fields(table, Reading(format="stations"), Delivery(table.file))
    return [Column(header, fields.peek(header)) for header in fields.unused()]


def _is_bookkeeping(term: str) -> bool:
    """The archive's reader has used these already, or has copied them to another column."""
    return term in ("id", "coreid", "occurrenceID", "eventDate", "organismQuantity", "type")


def _refuse_a_second_header(table: Table) -> None:
    """Under a heading that spans several columns, all but the first would be lost."""
    (number, first), *rows = table.rows
    for position, header in enumerate(table.headers):
        is_label = position and not header and first[position] and not readings(first[position])
        if is_label and any(readings(cells[position]) for _, cells in rows):
            raise DataError(
                f"{table.file}, row {number}: the header seems to go on in this row "
                f"({first[position]!r}). Give each column its whole header in one row."
            )


def _usual_width(rows: list[list[str]]) -> int:
    return max(Counter(len(row) for row in rows if row).most_common(1), default=(0, 0))[0]


def _header(rows: list[list[str]]) -> tuple[tuple[int, bool, int, int], list[str]]:
    """The row that names the most, or else the first that is full, and how well it does."""
    width = _usual_width(rows)
    best: tuple[tuple[int, bool, int, int], list[str]] = (-1, False, 0, 0), []
    for position, row in enumerate(rows):
        cells = [cell.strip() for cell in row[:300] if cell.strip()]
        texts = [cell for cell in cells if not readings(cell)]
        is_full = len(cells) > width / 2 and len(row) >= width - 1
        years = len(year_headers(cells))
        known = years if years > 1 and years >= len(cells) - len(texts) else 0
        if known or len(texts) > len(cells) / 2:
            known += sum(bool(read_header(cell).meanings) for cell in texts)
        if cells:
            best = max(best, ((known * is_full, is_full, width, -position), cells))
        if known > 2 and is_full:
            break
    return best


def _suggests(column: Column, meaning: str) -> bool:
    """Dates, years and species can be known by their cells alone."""
    is_hinted = meaning in column.header.hints
    if meaning == "date":
        return column.is_date and (is_hinted or not column.is_numeric)
    if meaning == "year":
        numbers = column.years.drop_duplicates().sort_values()
        is_run = len(numbers) > 2 and numbers.diff().median() == 1
        return column.is_year and (is_hinted or is_run) and not re.search(r"\d{4}", column.name)
    if meaning == "species" and not column.is_numeric:
        named = [
            v for v in column.values[:40] if species.group_of(v) or species.looks_scientific(v)
        ]
        is_hinted |= len(named) > len(column.values[:40]) / 2
    return is_hinted and bool(column.values) and not column.is_numeric and not column.is_flag
