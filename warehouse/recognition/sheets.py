"""Open a file that no settings describe yet, and find its columns by what they mean."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from pathlib import PurePosixPath
from typing import Any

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
from warehouse.recognition.columns import SheetColumn
from warehouse.recognition.headers import read_header
from warehouse.tables.dwc_files import is_archive
from warehouse.tables.numbers import readings
from warehouse.tables.table import Table, read_table
from warehouse.tables.text import decode, header_key
from warehouse.tables.workbook import is_workbook, read_sheets

_SEARCHED_ROWS = 100
# With more species than this, some visit would have had two.
_FEW_SPECIES = 5
# Finest first.
PLACES = ("line", "point", "site", "locality", "municipality", "region")
# A word of the header is enough for these, since the cells can confirm or refute them.
_BY_HINT = (*PLACES, "year", "date", "season", "species", "sex")
# A TRIM data file has no header row, and these are the names that its first columns are given.
TRIM_HEADER = ("TRIM_site", "TRIM_time", "TRIM_count")


@dataclass(eq=False)
class Sheet:
    """One table: a text file, or a sheet of a workbook. `name` is given if there are several."""

    raw: RawFile
    name: str | None
    columns: list[SheetColumn]
    # What it took to open the file, such as `encoding`.
    settings: dict[str, Any] = field(default_factory=dict)
    is_archive: bool = False
    # The tables that are joined to it, and its own columns that they have too.
    sides: Sequence["Sheet"] = ()
    links: Sequence[SheetColumn] = ()
    # The rows that a draft's filters leave out.
    dropped: pd.Index = field(default_factory=lambda: pd.Index([], dtype="int64"))

    def __str__(self) -> str:
        return self.raw.name + (f" (sheet {self.name})" if self.name else "")

    @property
    def label(self) -> str:
        return self.name or PurePosixPath(self.raw.name).stem

    @cached_property
    def meaning_of(self) -> dict[SheetColumn, str]:
        meanings = {}
        for column in self.columns:
            ranks = column.header.meanings
            fitting = [m for m in sorted(ranks, key=ranks.__getitem__) if column.can_be(m)]
            is_season = fitting == ["season"] or (not fitting and "season" in column.header.hints)
            if column.has_year_spans or (is_season and column.is_year):
                meanings[column] = "hunting_year"
            elif fitting:
                meanings[column] = fitting[0]
        for meaning in _BY_HINT:
            if meaning not in meanings.values():
                free = [c for c in self.columns if c not in meanings and _suggests(c, meaning)]
                meanings |= {free[0]: meaning} if len(free) == 1 else {}
        return {
            c: m for c, m in meanings.items() if m != "species" or not _counts(c, self, meanings)
        }

    def all(self, *meanings: str) -> list[SheetColumn]:
        """The columns with any of these meanings, the best first."""
        found = [column for column in self.columns if self.meaning_of.get(column) in meanings]

        def rank(column: SheetColumn) -> tuple[int, int, bool]:
            meaning = self.meaning_of[column]
            # A name is more use in a report than a number.
            return (
                meanings.index(meaning),
                column.header.meanings.get(meaning, 99),
                column.is_numeric,
            )

        return sorted(found, key=rank)

    def first(self, *meanings: str) -> SheetColumn | None:
        return next(iter(self.all(*meanings)), None)

    def column(self, header: str) -> SheetColumn | None:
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
    def numbered(self) -> list[SheetColumn]:
        """The longest series of columns such as int_0, int_2 and int_4."""
        series: dict[str, list[SheetColumn]] = {}
        for column in self.measurements():
            if match := re.fullmatch(r"(\D+)\d{1,2}", column.name):
                series.setdefault(match[1], []).append(column)
        return max((one for one in series.values() if one[1:]), key=len, default=[])

    @property
    def has_time(self) -> bool:
        return bool(self.first("year", "hunting_year", "date") or self.years_across)

    def unexplained(self) -> list[SheetColumn]:
        return [
            column
            for column in self.columns
            if column not in self.meaning_of
            and column.values
            and column.name not in (*self.years_across, *self.bands.values())
        ]

    def measurements(self) -> list[SheetColumn]:
        """Unexplained numbers that are not labels."""
        return [
            column
            for column in self.unexplained()
            if column.is_numeric and not column.is_row_number and "id" not in column.header.hints
        ]

    def frame(self, columns: Sequence[SheetColumn | None]) -> pd.DataFrame:
        """These columns, with one spelling of each value. `links` stand in for joined ones."""
        if any(column and column.is_joined for column in columns):
            columns = [*columns, *self.links]
        own = {c.name: c.keys for c in columns if c and not c.is_joined}
        return pd.DataFrame(own or {"": ""}, self.columns[0].cells.index).drop(self.dropped)

    def drop(self, unwanted: pd.Series) -> None:
        self.dropped = self.dropped.union(unwanted.index[unwanted])

    def joined_with(self, others: Sequence["Sheet"]) -> "Sheet":
        columns = list(self.columns)
        for column in (column for other in others for column in other.columns):
            if all(header_key(column.name) != header_key(own.name) for own in columns):
                columns.append(replace(column, is_joined=True))
        links = [c for c in self.columns if any(other.column(c.name) for other in others)]
        return replace(
            self, columns=columns, sides=[*self.sides, *others], links=[*self.links, *links]
        )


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
            cells, has_empty = (
                pd.concat(parts, ignore_index=True),
                any(c and c.has_empty_cells for c in same),
            )
            columns.append(SheetColumn(column.name, cells, has_empty_cells=has_empty))
    return replace(sheets[0], columns=columns) if sheets[1:] else sheets[0]


class NoHeaderError(DataError):
    """The first row holds values. `first_row` has them."""

    def __init__(self, file: str, first_row: list[str]) -> None:
        super().__init__(f"{file}: the file has no header row.")
        self.first_row = first_row


@dataclass(frozen=True)
class UnreadSheet:
    error: DataError
    # Its header is like that of the records, so it should not be passed over unasked.
    may_hold_records: bool


def open_sheets(
    raw: RawFile,
    encoding: str | None = None,
    header: Sequence[str] = (),
    unread: dict[str, UnreadSheet] | None = None,
) -> list[Sheet]:
    """The file's tables, with a workbook's sheets of notes. Other sheets are put in `unread`."""
    if raw.parts or is_archive(raw.content, raw.name):
        delivery = Delivery(raw.name, files=raw.parts)
        table = as_counts(raw.content, raw.name, Reading(format="counts"), delivery)
        columns = [column for column in _columns(table) if not _is_bookkeeping(column.name)]
        return [Sheet(raw, None, columns, {"together": True} if raw.parts else {}, is_archive=True)]
    if not is_workbook(raw.content):
        return [_text_sheet(raw, encoding, list(header))]
    unread = {} if unread is None else unread
    filled = {name: rows for name, rows in read_sheets(raw.content, raw.name, None).items() if rows}
    sheets, errors = [], {}
    for name, rows in filled.items():
        found = _header(rows[:_SEARCHED_ROWS])[1]
        try:
            table = read_table(raw.content, raw.name, found, None, name)
            sheets.append(_sheet(raw, name if len(filled) > 1 else None, table, {}))
        except DataError as error:
            errors[name] = error, found
    if not sheets:
        raise next(
            (e for e, _ in errors.values()), DataError(f"{raw.name}: the workbook is empty.")
        )
    for name, (cause, found) in errors.items():
        is_dated = any({"year", "date"} & set(read_header(cell).meanings) for cell in found)
        shared = max(len({c for c in found if sheet.column(c)}) for sheet in sheets)
        is_alike = shared > max(len(set(found)) / 2, 1) or not any(s.has_time for s in sheets)
        has_rows = len(filled[name]) > 1 and len(found) > 1
        unread[name] = UnreadSheet(cause, has_rows and (is_dated or is_alike))
    return sheets


def _text_sheet(raw: RawFile, encoding: str | None, header: list[str]) -> Sheet:
    text = io.StringIO(decode(raw.content, raw.name, encoding), newline=None)
    lines = [line[:100_000].replace("\0", "") for line in islice(text, _SEARCHED_ROWS)]
    splits = [[next(csv.reader([line], delimiter=s), []) for line in lines] for s in ",;\t|"]
    if max(map(_usual_width, splits)) < 2:
        splits.append([line.replace('"', "").split() for line in lines])
    (score, found), rows = max(((_header(rows), rows) for rows in splits), key=lambda one: one[0])
    rows = [row for row in rows if "".join(row).strip()]
    if not header and score[0] < 2 and _has_no_header(rows):
        if not _is_trim(rows):
            raise NoHeaderError(raw.name, rows[0])
        header = [*TRIM_HEADER, *(f"TRIM_{n}" for n in range(4, len(rows[0]) + 1))]
    table = read_table(raw.content, raw.name, found, encoding, header=header)
    settings = {"encoding": encoding, "header": header}
    return _sheet(raw, None, table, {name: value for name, value in settings.items() if value})


def _has_no_header(rows: list[list[str]]) -> bool:
    """The first row has numbers wherever the next ones have, and they are not years across."""
    if len(rows) < 3 or len(rows[0]) != _usual_width(rows):
        return False
    numeric = [[bool(readings(cell.strip())) for cell in row] for row in rows[:3]]
    numbers = [cell.strip() for cell in rows[0] if readings(cell.strip())]
    are_years = len(year_headers(numbers)) == len(numbers) and len(year_headers(rows[0])) > 0
    is_like_the_next = numeric[0] in numeric[1:] and any(numeric[0])
    return is_like_the_next and not are_years


def _is_trim(rows: list[list[str]]) -> bool:
    """Numbers only: a site, then a year or a time point that counts from 1, then a count."""
    if not all(len(row) > 2 and all(readings(cell.strip()) for cell in row) for row in rows):
        return False
    times = [row[1].strip() for row in rows]
    is_timed = all(map(str.isdecimal, times)) and ("1" in times or min(map(int, times)) > 1850)
    return is_timed and len({(row[0], row[1]) for row in rows}) == len(rows)


def _sheet(raw: RawFile, name: str | None, table: Table, settings: dict[str, Any]) -> Sheet:
    if name:
        table.file = f"{raw.name} (sheet {name})"
    if not table.rows or not any(table.headers):
        raise DataError(f"{table.file}: there are no rows below the header.")
    _refuse_a_second_header(table)
    for header_text in filter(None, table.headers):
        if read_header(header_text).meanings:
            table.find(header_text)  # Refuses a header that is there twice.
    return Sheet(raw, name, _columns(table), settings)


def _columns(table: Table) -> list[SheetColumn]:
    fields = Fields(table, Reading(format="stations"), Delivery(table.file))
    columns = [SheetColumn(header, fields.peek(header)) for header in fields.unused()]
    for column in (c for c in columns if c.cells.hasnans):
        column.has_empty_cells = bool((fields.as_written(column.name) == "").any())
    return columns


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


def _counts(column: SheetColumn, sheet: Sheet, meanings: dict[SheetColumn, str]) -> bool:
    """Whether numbers headed "species" are counts: fewer codes tell a visit's rows apart."""
    visit = [c for c, meaning in meanings.items() if meaning in (*PLACES, "year", "date", "visit")]
    if not column.is_numeric or column.is_joined or not visit:
        return False

    def repeats(*codes: SheetColumn) -> int:
        return int(sheet.frame([*visit, *codes]).duplicated().sum())

    others = [c for c in sheet.columns if c not in meanings and not c.is_joined]
    others = [c for c in others if 1 < len(c.values) < len(column.values)]
    if not repeats():
        return "count" not in meanings.values() or len(column.values) > _FEW_SPECIES
    return any(repeats(other) <= repeats(column) for other in others)


def _suggests(column: SheetColumn, meaning: str) -> bool:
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
