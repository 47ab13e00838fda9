"""Read the tables of a Darwin Core Archive, as its meta.xml and the text guide describe them."""

import codecs
import posixpath
import re
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from xml.etree.ElementTree import Element, ParseError, SubElement, tostring

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring
from dwca.descriptors import ArchiveDescriptor, DataFileDescriptor, shorten_term
from dwca.exceptions import InvalidArchive

from warehouse.errors import DataError
from warehouse.tables.table import Table, refuse_too_many_rows, split_rows
from warehouse.tables.text import decode, header_key
from warehouse.tables.zips import ZIP_SIGNATURE, open_zip, read_member

_ROW_TYPES = {
    "event": "event",
    "occurrence": "occurrence",
    "simpledarwinrecord": "occurrence",
    "measurementorfact": "measurement",
    "extendedmeasurementorfact": "measurement",
}
_NOT_AN_ARCHIVE = (ParseError, InvalidArchive, AttributeError, LookupError, TypeError, ValueError)
# Stands in for a separator of several characters.
_ONE_SEPARATOR = "\x1f"


@dataclass
class Entity:
    """The core or an extension, with a table for each of its files. Column 0 is the core's id."""

    row_type: str
    is_core: bool
    tables: list[Table]
    unread_terms: list[str]


def is_archive(content: bytes, file: str) -> bool:
    return content.startswith(ZIP_SIGNATURE) and bool(_metas(open_zip(content, file)))


def read_entities(
    content: bytes, file: str, is_wanted: Callable[[str], bool], encoding: str | None
) -> list[Entity]:
    """The events, occurrences and measurements, the core first."""
    archive = open_zip(content, file)
    metas = _metas(archive)
    if len(metas) != 1:
        raise DataError(f"{file}: a Darwin Core Archive has one meta.xml; this has {len(metas)}.")
    descriptor = _descriptor(read_member(archive, metas[0], file), file)
    entities = []
    for part in (descriptor.core, *descriptor.extensions):
        row_type = _ROW_TYPES.get(header_key(_short(part.type)))
        if part.represents_corefile and row_type not in ("event", "occurrence"):
            raise DataError(f"{file}: the archive needs an Event or Occurrence core.")
        if not row_type:
            continue
        tables = []
        for location in part.raw_element.iterfind("files/location"):
            member = _member(location.text or "", posixpath.dirname(metas[0]), archive, file)
            name = f"{file} ({member})"
            declared = _encoding(part.raw_element.get("declaredEncoding", ""), name)
            text = decode(read_member(archive, member, file), name, encoding or declared)
            tables.append(_table(text, name, part, is_wanted))
        terms = [_short(field["term"]) for field in part.fields]
        unread = [term for term in terms if not is_wanted(term)]
        entities.append(Entity(row_type, part.represents_corefile, tables, unread))
    return entities


def _metas(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in archive.namelist() if posixpath.basename(name) == "meta.xml"]


def _short(term: str | None) -> str:
    return re.split("[:#]", shorten_term((term or "").strip()))[-1]


def _descriptor(meta: bytes, file: str) -> ArchiveDescriptor:
    try:
        root = fromstring(meta, forbid_dtd=True)
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2].lower()
        for element in (*root.findall("core"), *root.findall("extension")):
            _as_the_library_expects(element)
        return ArchiveDescriptor(tostring(root, encoding="unicode"))
    except DefusedXmlException as error:
        raise DataError(f"{file}: meta.xml declares XML entities, which are not read.") from error
    except _NOT_AN_ARCHIVE as error:
        raise DataError(f"{file}: meta.xml does not describe an archive ({error}).") from error


def _as_the_library_expects(element: Element) -> None:
    """It would decode the separators in the files' encoding, and it needs an id in every core."""
    element.set("declaredEncoding", element.get("encoding", ""))
    element.set("encoding", "UTF-8")
    int(element.get("ignoreHeaderLines", 0))
    if element.tag == "core" and element.find("id") is None:
        SubElement(element, "id", index="-1")


def _encoding(declared: str, name: str) -> str | None:
    """UTF-8 is the default, and is often declared of files that a spreadsheet has since saved."""
    if not declared or "utf8" in header_key(declared):
        return None
    try:
        b"abcd".decode(codecs.lookup(declared).name, errors="replace")
    except LookupError:
        raise DataError(f"{name}: meta.xml gives an unknown encoding, {declared!r}.") from None
    return declared


def _member(location: str, folder: str, archive: zipfile.ZipFile, file: str) -> str:
    location = location.strip().replace("\\", "/")
    if "://" not in location:
        return posixpath.normpath(posixpath.join(folder, location))
    copy = posixpath.join(folder, posixpath.basename(location))
    if copy not in archive.namelist():
        raise DataError(
            f"{file}: meta.xml places a table at {location}, and nothing is fetched from there. "
            f"Put {posixpath.basename(location)} in the archive, beside meta.xml."
        )
    return copy


def _table(
    text: str, name: str, part: DataFileDescriptor, is_wanted: Callable[[str], bool]
) -> Table:
    if part.lines_terminated_by.strip():
        text = text.replace(part.lines_terminated_by, "\n")
    refuse_too_many_rows(text, name)
    link = "id" if part.represents_corefile else "coreid"
    index = part.id_index if part.represents_corefile else part.coreid_index
    columns = [(link, None if index == -1 else index, "")]
    columns += [(_short(f["term"]), f["index"], f["default"] or "") for f in part.fields]
    if any(index is not None and index < 0 for _, index, _ in columns):
        raise DataError(f"{name}: meta.xml gives a column a negative index.")
    needed = max(index or 0 for _, index, _ in columns) + 1
    columns = [columns[0], *(c for c in columns[1:] if is_wanted(c[0]) and c[0] != link)]

    separator, rows = _rows(text, name, part)
    table = Table(name, [term for term, _, _ in columns], [], separator=separator)
    width = None
    for number, cells in rows:
        if not any(cells):
            continue
        width = width or max(len(cells), needed)
        if len(cells) != width:
            raise DataError(
                f"{name}, row {number}: it has {len(cells)} cells, not {width}, when it is split "
                f"at {separator!r} as meta.xml asks."
            )
        picked = [(cells[i] if i is not None else "") or default for _, i, default in columns]
        table.rows.append((number, picked))
    _apply_date_format(table, part.raw_element.get("dateFormat", ""))
    return table


def _rows(
    text: str, name: str, part: DataFileDescriptor
) -> tuple[str, list[tuple[int, list[str]]]]:
    """The guide's defaults are a comma and a double quote, but some writers mean a tab and none."""
    stated, skipped = part.raw_element.attrib, part.lines_to_ignore
    separator = part.fields_terminated_by
    if not stated.get("fieldsTerminatedBy"):
        separator = "\t" if "\t" in text[:100_000].partition("\n")[0] else ","
    if len(part.fields_enclosed_by) > 1:
        raise DataError(f"{name}: meta.xml must give a single character as the quote.")
    mark = separator if len(separator) == 1 else _ONE_SEPARATOR
    text = text.replace(separator, mark)
    if "fieldsEnclosedBy" not in stated:
        try:
            return separator, list(split_rows(text, name, mark, skipped))
        except DataError:
            if separator != "\t":
                raise
    return separator, list(split_rows(text, name, mark, skipped, part.fields_enclosed_by))


def _apply_date_format(table: Table, hint: str) -> None:
    position = table.find("eventDate")
    if position is None or not re.fullmatch(r"(?:YYYY|MM|DD|[-/. ])+", hint := hint.upper()):
        return
    pattern = hint.replace("YYYY", "%Y").replace("MM", "%m").replace("DD", "%d")
    for _, cells in table.rows if hint.count("DD") == 1 else ():
        # It is only a hint, so a date in another form is left to the usual reader.
        with suppress(ValueError, re.error):
            cells[position] = datetime.strptime(cells[position], pattern).date().isoformat()
