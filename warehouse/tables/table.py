"""Find the table in a text file or workbook, under its titles and above its totals."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

import pandas as pd

from warehouse import limits
from warehouse.errors import DataError
from warehouse.tables.text import decode, header_key, name_key, tidy
from warehouse.tables.workbook import Number, is_workbook, read_sheets

# A row's number as an editor shows it, and its cells.
Row = tuple[int, list[str]]

_SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_SEARCH_ROWS = 100
_TOTALS = {"total", "totals", "totalt", "sum", "i alt", "grand total", "totalsum"}
# Ends a cell that is "NA" in quotes, where the quotes show that it is text.
QUOTED = "\u2060"

# A long transect's geometry exceeds the default of 128 kB a cell.
csv.field_size_limit(10_000_000)


@dataclass
class Table:
    file: str
    headers: list[str]
    rows: list[Row]
    header_row: int = 1
    separator: str | None = None
    titles: str = ""
    left_out: Counter[str] = field(default_factory=Counter)
    # After a join: rows that found no match, with the table that lacks it, and rows that only
    # that table had.
    unjoined: dict[int, str] = field(default_factory=dict)
    without_animals: set[int] = field(default_factory=set)
    # Its rows already count on from one of a delivery's tables to the next.
    is_numbered: bool = False

    def add_column(self, header: str, value: str) -> None:
        """It takes the place of any column of that name."""
        width = len(self.headers)
        self.headers = ["" if header_key(h) == header_key(header) else h for h in self.headers]
        self.headers.append(header)
        self.rows = [(number, [*cells[:width], value]) for number, cells in self.rows]

    def fill_down(self, header: str) -> None:
        """A blank cell repeats the one above, as in a spreadsheet with merged cells."""
        position, above = self.find(header) or 0, ""
        for _, cells in self.rows:
            above = cells[position] = cells[position] if tidy(cells[position]) else above

    def find(self, header: str) -> int | None:
        """Where a column is, whatever the case and punctuation of its header."""
        found = [i for i, name in enumerate(self.headers) if header_key(name) == header_key(header)]
        if len(found) > 1:
            found = [i for i in found if self.headers[i] == header] or found
        if len(found) > 1:
            raise DataError(
                f"{self.file}, row {self.header_row}: {len(found)} columns are called {header!r}. "
                "Rename or remove all but one."
            )
        return found[0] if found else None

    def header_list(self) -> str:
        return f"The columns are: {', '.join(name[:40] for name in self.headers[:40] if name)}."

    def has(self, header: str) -> bool:
        return self.find(header) is not None

    def cells(self, position: int) -> pd.Series:
        """One column as tidy text, indexed by row number."""
        raw = [cells[position] for _, cells in self.rows]
        tidied = {cell: tidy(cell) for cell in set(raw)}
        numbers = pd.Index([number for number, _ in self.rows], dtype="int64", name="file_row")
        return pd.Series([tidied[cell] for cell in raw], numbers, "str", self.headers[position])

    def workbook_numbers(self) -> set[str]:
        if self.separator:
            return set()
        return {str(cell) for _, cells in self.rows for cell in cells if isinstance(cell, Number)}


def read_table(
    content: bytes,
    file: str,
    expected: Collection[str],
    encoding: str | None = None,
    sheet: str | None = None,
    header: Sequence[str] = (),
) -> Table:
    """Read a table whose header is the row that names most of the `expected` columns.

    `header` names the columns of a text file that has no such row.
    """
    keys = {header_key(header) for header in expected} - {""}
    if is_workbook(content):
        return _read_workbook(content, file, keys, sheet)
    text = decode(content, file, encoding)
    if not text.strip():
        raise DataError(f"{file}: the file is empty.")
    if re.match(r"\s*(<[!?a-zA-Z]|%PDF)", text):
        raise DataError(f"{file}: this is a web page, XML or PDF. Save the table as CSV or xlsx.")
    refuse_too_many_rows(text, file)
    lines = list(islice(io.StringIO(text, newline=None), _HEADER_SEARCH_ROWS))
    if header:
        first = next(line for line in lines if line.strip()).strip()
        separator = min(_SEPARATORS, key=lambda s: abs(len(_split_line(first, s)) - len(header)))
        table = _body(file, (0, list(header)), list(split_rows(text, file, separator)))
        table.separator = separator
        return table
    candidates = {
        s: _best_header([_split_line(line, s) for line in lines], keys) for s in _SEPARATORS
    }
    # Spaces part the words of any title or header, so they come last.
    separator = max(_SEPARATORS[:-1], key=candidates.__getitem__)
    if candidates[separator][0] == 0 and candidates[" "][0] > 1:
        separator = " "
    start = -candidates[separator][1]
    top, *rows = split_rows(_marked(text, separator), file, separator, skip_lines=start)
    if _has_row_names(top[1], rows) and (separator != "," or '"' in lines[start]):
        top[1].insert(0, "")
    table = _body(file, top, rows)
    table.separator, table.titles = separator, "".join(lines[:start])
    return table


def _marked(text: str, separator: str) -> str:
    """R quotes text, but not numbers or missing values. A file that quotes it all tells nothing."""
    edge = f"[^\\r\\n{re.escape(separator)}]"
    if '"NA"' not in text or not re.search(rf"(?<!{edge})\d+(?!{edge})", text):
        return text
    return re.sub(rf'(?<!{edge})"NA"(?!{edge})', f'"NA{QUOTED}"', text)


def refuse_too_many_rows(text: str, file: str) -> None:
    rows = max(text.count("\n"), text.count("\r"))
    if rows > limits.ROWS:
        raise DataError(f"{file}: it has {rows:,} rows, and the limit is {limits.ROWS:,}.")


def split_rows(
    text: str, file: str, separator: str, skip_lines: int = 0, quote: str = '"'
) -> Iterator[Row]:
    lines: Iterable[str] = islice(io.StringIO(text, newline=None), skip_lines, None)
    # Strict reading catches an unclosed quote, but trips on a space after a closed one.
    padding = re.compile(f'(?<=[^"]") +(?={re.escape(separator)}|$)')
    if quote and separator != " " and '" ' in text:
        lines = (padding.sub("", line) for line in lines)
    reader = csv.reader(
        lines,
        delimiter=separator,
        quotechar=quote or None,
        quoting=csv.QUOTE_MINIMAL if quote else csv.QUOTE_NONE,
        skipinitialspace=True,
        strict=True,
    )
    number = skip_lines + 1
    try:
        for cells in reader:
            if len(cells) > limits.COLUMNS:
                raise DataError(f"{file}, row {number}: the limit is {limits.COLUMNS:,} columns.")
            # Two stray quotes would swallow the rows between them.
            if reader.line_num + skip_lines > number and any(
                "\n" in cell and cell.count(separator) >= max(len(cells) - 1, 2) for cell in cells
            ):
                raise csv.Error("it runs on into the next rows")
            yield number, cells
            number = skip_lines + reader.line_num + 1
    except csv.Error as error:
        raise DataError(
            f"{file}, row {number}: a quotation mark is unclosed or out of place ({error})."
        ) from error


def _split_line(line: str, separator: str) -> list[str]:
    return next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])


def _best_header(rows: list[list[str]], keys: set[str]) -> tuple[int, int]:
    """How many expected columns the likeliest header names, and its position, negated."""
    return max(
        (
            (len(keys & {header_key(cell) for cell in cells[: limits.COLUMNS]}), -position)
            for position, cells in enumerate(rows[:_HEADER_SEARCH_ROWS])
            if any(cell.strip() for cell in cells)
        ),
        default=(0, 0),
    )


def _read_workbook(content: bytes, file: str, keys: set[str], sheet: str | None) -> Table:
    sheets = {name: rows for name, rows in read_sheets(content, file, sheet).items() if rows}
    if not sheets:
        raise DataError(f"{file}: the workbook is empty.")
    headers = {name: _best_header(rows, keys) for name, rows in sheets.items()}
    most = max(matches for matches, _ in headers.values())
    likely = [name for name, (matches, _) in headers.items() if matches > most / 2 or not most]
    if len(likely) > 1:
        raise DataError(
            f"{file}: the sheets {', '.join(map(repr, likely))} could each be the table. "
            "Name one in the source's `sheet` setting."
        )
    start = -headers[likely[0]][1]
    cells = sheets[likely[0]]
    header, *rows = islice(enumerate(cells, start=1), start, None)
    table = _body(f"{file} (sheet {likely[0]})" if len(sheets) > 1 else file, header, rows)
    table.titles = "\n".join(" ".join(row) for row in cells[:start])
    return table


def _has_row_names(headers: list[str], rows: list[Row]) -> bool:
    """R's write.table numbers the rows, and gives that column no header."""
    filled = [cells for _, cells in rows if cells]
    return (
        all(len(cells) == len(headers) + 1 and cells[0].isdecimal() for cells in filled)
        and any(cells[-1].strip() for cells in filled)
        and len({cells[0] for cells in filled}) == len(filled)
    )


def _body(file: str, header: Row, rows: list[Row]) -> Table:
    headers = [tidy(cell).removesuffix(QUOTED) for cell in header[1]]
    while headers and not headers[-1]:
        headers.pop()
    table = Table(file, headers, [], header_row=header[0])
    rows = [row for row in rows if "".join(row[1]).strip(" \t\n\xa0\x00\x1a")]
    _drop_footer(rows, table)
    for number, cells in rows:
        is_whole = len(headers) <= len(cells) and not any(map(tidy, cells[len(header[1]) :]))
        if cells[0].startswith("#") and not (is_whole and any(cells[1:])):
            table.left_out["a comment line"] += 1
        elif cells == header[1]:
            table.left_out["the header, repeated"] += 1
        elif is_whole:
            table.rows.append((number, cells))
        else:
            raise DataError(
                f"{file}, row {number}: it has {len(cells)} cells, but the header in row "
                f"{header[0]} has {len(headers)}. Look for a missing or extra separator, a decimal "
                "comma without quotes, or a file that was cut short."
            )
    return table


def _drop_footer(rows: list[Row], table: Table) -> None:
    while rows:
        first, *others = [tidy(cell) for cell in rows[-1][1] if tidy(cell)] or [""]
        is_sentence = len(first.split()) > 5 and len(others) + 1 < len(table.headers)
        # A region may well be called Total, but then in every row.
        is_total = name_key(first).rstrip(":") in _TOTALS and first not in map(tidy, rows[0][1])
        if not (is_sentence or is_total or first == "```"):
            return
        table.left_out["a row of totals" if is_total else "a note below the table"] += 1
        rows.pop()
