"""Read the sheets of an Excel workbook as rows of text."""

import io
import re
from datetime import date, datetime

from python_calamine import CalamineError, CalamineWorkbook

from warehouse import limits
from warehouse.errors import DataError
from warehouse.tables.text import name_key
from warehouse.tables.zips import ZIP_SIGNATURE, open_zip, read_member

_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\s[^<>]*?\br=[\"']([A-Z]+)(\d+)[\"'][^<>]*(?<!/)>")


class Number(str):
    """A cell that the workbook holds as a number, so its point is surely a decimal point."""


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP_SIGNATURE, _XLS_SIGNATURE))


def read_sheets(content: bytes, file: str, sheet: str | None) -> dict[str, list[list[str]]]:
    """Every sheet by name, or only the one asked for. Row 1 of a sheet comes first."""
    if content.startswith(ZIP_SIGNATURE):
        _refuse_huge_sheets(content, file)
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [n for n in workbook.sheet_names if not sheet or name_key(n) == name_key(sheet)]
        if not names:
            raise DataError(
                f"{file}: the `sheet` setting is {sheet!r}, but the sheets are "
                f"{', '.join(workbook.sheet_names)}."
            )
        return {
            name: [
                [_cell_text(cell) for cell in row]
                for row in workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            ]
            for name in names
        }
    except CalamineError as error:
        raise DataError(
            f"{file}: this is not a readable workbook. It is damaged, needs a password, or is an "
            f'archive that needs format = "darwin_core" ({error}).'
        ) from error


def _refuse_huge_sheets(content: bytes, file: str) -> None:
    """A sheet is loaded as a full rectangle, so one stray far-off cell can take all the memory."""
    archive = open_zip(content, file)
    for member in archive.namelist():
        if "worksheets/" not in member or not member.endswith(".xml"):
            continue
        last_letters, last_row = b"", 0
        for match in _FILLED_CELL.finditer(read_member(archive, member, file)):
            if (len(match[1]), match[1]) > (len(last_letters), last_letters):
                last_letters = match[1]
            last_row = max(last_row, int(match[2]))
        columns = sum((code - 64) * 26**power for power, code in enumerate(last_letters[::-1]))
        if columns * last_row > limits.WORKBOOK_CELLS:
            raise DataError(
                f"{file}: a sheet reaches to column {last_letters.decode()} and row {last_row}, "
                f"past the limit of {limits.WORKBOOK_CELLS:,} cells. Delete any stray cells."
            )


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return Number(int(cell) if cell.is_integer() else repr(cell))
    if isinstance(cell, datetime):
        return cell.date().isoformat()
    return cell.isoformat() if isinstance(cell, date) else str(cell)
