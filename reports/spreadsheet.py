"""A table as an Excel workbook, which opens alike whatever the reader's decimal mark."""

import io
import math
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import xlsxwriter

MOST_ROWS = 1_048_575


def workbook(name: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """Each cell is written as its own type, so that no text becomes a formula, link or number."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "remove_timezone": True}) as book:
        sheet, last = book.add_worksheet(name), 0
        day, time = (book.add_format({"num_format": f"yyyy-mm-dd{t}"}) for t in ("", " hh:mm"))
        bold = book.add_format({"bold": True})
        for column, heading in enumerate(columns):
            sheet.write_string(0, column, heading, bold)
            sheet.set_column(column, column, max(len(heading) + 4, 16))
        for last, row in enumerate(rows, 1):
            for column, cell in enumerate(row):
                if isinstance(cell, bool):
                    sheet.write_boolean(last, column, cell)
                elif isinstance(cell, int | float | Decimal):
                    if math.isfinite(cell):
                        sheet.write_number(last, column, cell)
                elif isinstance(cell, date):
                    sheet.write_datetime(
                        last, column, cell, time if type(cell) is datetime else day
                    )
                elif cell is not None:
                    sheet.write_string(last, column, str(cell))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, last, len(columns) - 1)
    return buffer.getvalue()
