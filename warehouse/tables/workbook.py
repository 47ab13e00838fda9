"""Read the sheets of an Excel workbook as rows of text."""

import io
import re
import zipfile
from contextlib import suppress
from datetime import date, datetime
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring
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
        _refuse_huge_sheets(content, file, sheet)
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


def _refuse_huge_sheets(content: bytes, file: str, wanted: str | None) -> None:
    """A sheet is loaded as a full rectangle, so one stray far-off cell can take all the memory."""
    archive = open_zip(content, file)
    names = _sheet_names(archive, file)
    for member in archive.namelist():
        name = names.get(member.rpartition("/")[2])
        if "worksheets/" not in member or not member.endswith(".xml"):
            continue
        if wanted and name and name_key(name) != name_key(wanted):
            continue
        n_filled, rightmost, lowest = 0, (0, b"", 0), (0, b"")
        for match in _FILLED_CELL.finditer(read_member(archive, member, file)):
            letters, row = match[1], int(match[2])
            n_filled += 1
            rightmost = max(rightmost, (len(letters), letters, row))
            lowest = max(lowest, (row, letters))
        columns = sum((code - 64) * 26**power for power, code in enumerate(rightmost[1][::-1]))
        size = columns * lowest[0]
        if size <= min(limits.WORKBOOK_CELLS, max(limits.EMPTY_WORKBOOK_CELLS, 100 * n_filled)):
            continue
        cells = [f"{rightmost[1].decode()}{rightmost[2]}", f"{lowest[1].decode()}{lowest[0]}"]
        raise DataError(
            f"{file}: {f'the sheet {name!r}' if name else 'a sheet'} reaches to column "
            f"{rightmost[1].decode()} and row {lowest[0]}, with {n_filled:,} of {size:,} cells "
            f"filled. The limit is {limits.WORKBOOK_CELLS:,} cells, or "
            f"{limits.EMPTY_WORKBOOK_CELLS:,} if nearly all are empty. Look for a stray cell at "
            f"{' and '.join(dict.fromkeys(cells))}, and delete it."
        )


def _sheet_names(archive: zipfile.ZipFile, file: str) -> dict[str, str]:
    """By the name of each sheet's file. Empty for a workbook that is laid out in another way."""
    with suppress(DataError, ParseError, DefusedXmlException):
        book, links = (
            fromstring(read_member(archive, member, file))
            for member in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
        files = {link.get("Id"): link.get("Target", "").rpartition("/")[2] for link in links}
        return {
            files.get(value, ""): sheet.get("name", "")
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id")
        }
    return {}


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return Number(int(cell) if cell.is_integer() else repr(cell))
    if isinstance(cell, datetime):
        return cell.date().isoformat()
    return cell.isoformat() if isinstance(cell, date) else str(cell)
