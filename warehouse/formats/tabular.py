"""Open the table that a format's reader works on."""

from collections.abc import Callable

import pandas as pd

from warehouse.errors import DataError
from warehouse.formats.delivery import Delivery
from warehouse.formats.fields import Fields, expected_headers
from warehouse.reading import Reading
from warehouse.tables.table import read_table

Frames = dict[str, pd.DataFrame]


def tabular(read: Callable[[Fields], Frames]) -> Callable[[bytes, Reading, Delivery], Frames]:
    def read_file(content: bytes, reading: Reading, delivery: Delivery) -> Frames:
        expected = expected_headers(reading)
        table = read_table(content, delivery.file, expected, reading.encoding, reading.sheet)
        delivery.table = table.file
        fields = Fields(table, reading, delivery)
        fields.leave_out_as_set(reading.leave_out)
        frames = read(fields)
        if not table.rows:
            raise DataError(f"{table.file}: there are no rows below the header.")
        fields.warn_of_near_headers()
        return frames

    return read_file
