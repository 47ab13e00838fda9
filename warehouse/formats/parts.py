"""Lay the parts of a table end to end: files, or the sheets of a workbook."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

from warehouse.errors import DataError
from warehouse.formats.delivery import Delivery
from warehouse.formats.fields import Fields
from warehouse.reading import Reading
from warehouse.tables.table import Table
from warehouse.tables.text import header_key, tidy

_FIELD = "="


def look(table: Table, reading: Reading) -> Fields:
    """A table's columns, read without leaving a trace in any delivery."""
    return Fields(table, reading, Delivery(table.file))


def column_positions(table: Table, reading: Reading | None) -> dict[str, int]:
    """Columns by what they hold, so that two tables may order and spell them differently."""
    names = {}
    if reading:
        fields = look(table, reading)
        for name in reversed(fields.columns):
            if len(headers := fields.headers_of(name)) == 1:
                names[table.find(headers[0])] = _FIELD + name
    keys = (names.get(p) or header_key(header) for p, header in enumerate(table.headers))
    return {key: position for position, key in enumerate(keys) if key}


def add_from_file_name(table: Table, file: str, reading: Reading) -> None:
    """Give the table the columns that `file_name` supplies, unless it has them all."""
    pattern, fields = reading.file_name or "", look(table, reading)
    names = re.findall(r"\{(\w+)\}", pattern)
    if all(name in reading.constants or fields.is_in_table(name) for name in names):
        return
    values = values_in_name(pattern, file)
    if values is None:
        raise DataError(f"{file}: its name does not fit the source's file_name = {pattern!r}.")
    for name, value in values.items():
        table.add_column(name, value)


def values_in_name(pattern: str, file: str) -> dict[str, str] | None:
    expression = re.sub(r"\\\{(\w+)\\\}", r"(?P<\1>.+?)", re.escape(pattern)).replace(r"\*", ".*")
    match = re.fullmatch(expression, tidy(PurePosixPath(file).name), re.IGNORECASE)
    return match.groupdict() if match else None


def alike(tables: Sequence[Table], reading: Reading) -> list[list[Table]]:
    """Group the tables that have the same fields."""
    groups: dict[frozenset[str], list[Table]] = {}
    for table in tables:
        own = frozenset(key for key in column_positions(table, reading) if key.startswith(_FIELD))
        groups.setdefault(own, []).append(table)
    return list(groups.values())


def end_to_end(tables: Sequence[Table], reading: Reading | None, delivery: Delivery) -> Table:
    """Without a `reading`, columns are matched by their headers alone."""
    columns = [column_positions(table, reading) for table in tables]
    headers: dict[str, str] = {}
    for table, own in zip(tables, columns, strict=True):
        headers |= {key: table.headers[p] for key, p in own.items() if key not in headers}
    whole = replace(
        tables[0],
        headers=list(headers.values()),
        rows=[],
        left_out=Counter(),
        without_animals=set(),
    )
    seen: dict[tuple[str, ...], str] = {}
    for table, own in zip(tables, columns, strict=True):
        if lacking := [key for key in headers if key.startswith(_FIELD) and key not in own]:
            raise DataError(
                f"{table.file}, row {table.header_row}: there is no column "
                f"{headers[lacking[0]]!r}, which the tables that are read with it have."
            )
        first = 0 if table.is_numbered else delivery.first_row_of(table.file)
        positions = [own.get(key) for key in headers]
        rows = [
            (first + number, ["" if p is None else cells[p] for p in positions])
            for number, cells in table.rows
        ]
        keys = [tuple(cells) for _, cells in rows] if len(tables) > 1 else []
        earlier = [seen[key] for key in keys if key in seen]
        if len(earlier) > max(len(rows) / 2, 3):
            delivery.warnings.append(
                f"{table.file} repeats much of {earlier[0]}, and both are counted. If it is a "
                "newer version, take the older one out of `files`."
            )
        seen |= dict.fromkeys(keys, table.file)
        whole.without_animals |= table.without_animals
        whole.rows += rows
        whole.left_out += table.left_out
        whole.separator = whole.separator and table.separator
    return whole
