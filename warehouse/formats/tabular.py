"""Open the table that a format's reader works on."""

from collections.abc import Callable, Sequence

import pandas as pd

from warehouse.archive import RawFile
from warehouse.errors import DataError
from warehouse.formats import filters
from warehouse.formats.announcing import account_for_columns
from warehouse.formats.delivery import Delivery
from warehouse.formats.dwc_tables import as_counts, fill, is_unpacked_archive, zeros_for_absences
from warehouse.formats.fields import Fields, expected_headers
from warehouse.formats.joining import join_all, leave_out_unjoined
from warehouse.formats.parts import add_from_file_name, alike, end_to_end, look
from warehouse.formats.registry import load_format
from warehouse.reading import Reading
from warehouse.tables.dwc_files import is_archive
from warehouse.tables.table import Table, read_table

Frames = dict[str, pd.DataFrame]


def tabular(read: Callable[[Fields], Frames]) -> Callable[[bytes, Reading, Delivery], Frames]:
    """The reader is left to apply the filters that are about animals, if its format has any."""

    def read_file(content: bytes, reading: Reading, delivery: Delivery) -> Frames:
        table = _open(delivery.files or [RawFile(delivery.file, content)], reading, delivery)
        fields = Fields(table, reading, delivery)
        later = filters.about_animals(fields)
        filters.leave_out_rows(
            fields, [n for n in filters.filtered_columns(fields) if n not in later]
        )
        leave_out_unjoined(fields)
        frames = read(fields)
        if not table.rows:
            raise DataError(f"{table.file}: there are no rows below the header.")
        account_for_columns(fields)
        return frames

    return read_file


def join_advice(files: Sequence[RawFile], reading: Reading) -> str:
    """For a refused source: what to do if some of its files list sites, and others animals."""
    files = [part for raw in files for part in raw.parts or [raw]]
    of_animals = load_format(reading.format).of_animals
    if reading.join or len(files) < 2 or not of_animals:
        return ""
    try:
        tables = {raw.name: look(_tables(raw, reading, [], False)[0], reading) for raw in files}
        of_sites = [
            name
            for name, fields in tables.items()
            if not any(map(fields.is_in_table, of_animals))
            and not any(map(fields.table.has, reading.value_headers))
        ]
    except DataError:
        return ""
    if len(of_sites) in (0, len(files)):
        return ""
    advice = reading.advice(join=of_sites if len(of_sites) > 1 else of_sites[0])
    return f"{of_sites[0]} lists no animals. If it is the table of sites or visits, {advice}."


def _open(files: Sequence[RawFile], reading: Reading, delivery: Delivery) -> Table:
    own = [raw for raw in files if not raw.is_joined]
    sheets = [reading.sheet] if isinstance(reading.sheet, str) else reading.sheet or []
    if reading.format == "counts" and not reading.join and is_unpacked_archive(own):
        return as_counts(b"", delivery.file, reading, delivery)
    tables = []
    for raw in own:
        if reading.format == "counts" and is_archive(raw.content, raw.name):
            tables.append(as_counts(raw.content, raw.name, reading, delivery))
            add_from_file_name(tables[-1], raw.name, reading)
        else:
            tables += _tables(raw, reading, sheets, from_name=True)
    # A name can tell one table of visits from another, but says nothing of a single one.
    are_several = any("*" in pattern for pattern in reading.join)
    joined = [t for raw in files if raw.is_joined for t in _tables(raw, reading, [], are_several)]
    if reading.join_sheet:
        joined += [t for raw in own for t in _tables(raw, reading, reading.join_sheet, True)]
    delivery.table = tables[0].file
    if len(tables) == 1 and not joined:
        return tables[0]
    main = end_to_end(tables, reading, delivery)
    others = [end_to_end(group, reading, delivery) for group in alike(joined, reading)]
    return join_all(main, others, reading, delivery)


def _tables(raw: RawFile, reading: Reading, sheets: list[str], from_name: bool) -> list[Table]:
    expected, tables = expected_headers(reading), []
    header = [] if raw.is_joined else reading.header
    for sheet in sheets or [""]:
        table = read_table(raw.content, raw.name, expected, reading.encoding, sheet or None, header)
        if len(sheets) > 1 or reading.join_sheet:
            table.file += f" (sheet {sheet})" if sheet else ""
        for name in filter(table.has, reading.fill_down):
            table.fill_down(name)
        if reading.format == "counts" and table.has("occurrenceStatus"):
            _absent_as_zero(table, reading)
        if from_name:
            add_from_file_name(table, raw.name, reading)
        tables.append(table)
    return tables


def _absent_as_zero(table: Table, reading: Reading) -> None:
    """Portals that export Darwin Core terms leave the count of an absence blank."""
    headers = look(table, reading).headers_of("count")
    if len(headers) == 1 and table.has(headers[0]):
        fill(table, headers[0], zeros_for_absences(table))
