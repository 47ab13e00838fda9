"""Turn any Darwin Core Archive into two tables: events, and the occurrences that belong to them."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

from warehouse.archive import RawFile
from warehouse.errors import DataError
from warehouse.formats.delivery import Delivery
from warehouse.formats.parts import end_to_end
from warehouse.reading import Reading
from warehouse.tables.dwc_files import Entity, is_archive, read_entities
from warehouse.tables.table import Table, read_table
from warehouse.tables.text import header_key, name_key, tidy
from warehouse.tables.workbook import is_workbook
from warehouse.tables.zips import ZIP_SIGNATURE, open_zip, read_member

TERMS = (
    *("eventID", "parentEventID", "locationID", "eventDate", "year"),
    *("occurrenceID", "occurrenceStatus", "individualCount"),
    *("organismQuantity", "organismQuantityType"),
    *("measurementType", "measurementValue", "measurementUnit"),
)
_OF_OCCURRENCES = (
    *("eventID", "parentEventID", "dynamicProperties", "occurrenceID", "occurrenceStatus"),
    *("scientificName", "vernacularName", "sex", "lifeStage"),
    *("individualCount", "organismQuantity"),
)
# The header of the column that holds a measurement's unit, after that of the measurement.
UNIT = " [measurementUnit]"
_INDIVIDUALS = re.compile(r"|.*(?:individ|specimen|bird|animal|antall?|count|number)[a-z]*")


@dataclass
class Archive:
    """An occurrence's `coreid` is its event's `id`. Each type of measurement is a column."""

    events: Table
    occurrences: Table
    has_event_core: bool
    unread_terms: list[str] = field(default_factory=list)


def open_archive(
    content: bytes,
    file: str,
    reading: Reading,
    delivery: Delivery,
    is_wanted: Callable[[str], bool],
) -> Archive:
    if is_unpacked_archive(delivery.files):
        entities = _unpacked(delivery.files, reading)
    elif reading.format == "darwin_core" and delivery.files:
        raise DataError(
            f"{file}: `together` is for the tables of events and occurrences of an unpacked "
            "archive, both with the term eventID. A zipped one is read by itself."
        )
    elif is_archive(content, file):
        entities = read_entities(content, file, is_wanted, reading.encoding)
    else:
        entities = [Entity("occurrence", True, [_simple_table(content, file, reading)], [])]
    delivery.table = entities[0].tables[0].file
    core = end_to_end(entities[0].tables, None, delivery)
    extensions = {
        name: end_to_end(tables, None, delivery)
        for name in ("occurrence", "event", "measurement")
        if (tables := [t for e in entities[1:] if e.row_type == name for t in e.tables])
    }
    has_event_core = entities[0].row_type == "event"
    if has_event_core and "occurrence" not in extensions:
        raise DataError(f"{file}: an archive with an Event core needs an Occurrence extension.")
    occurrences = extensions["occurrence"] if has_event_core else core
    if "measurement" in extensions:
        _add_measurements(extensions["measurement"], core, occurrences)
    if not has_event_core and "event" in extensions:
        _add_columns(core, extensions["event"])
    events = core if has_event_core else _events_of(occurrences)
    _move_bare_years(events)
    unread = [term for entity in entities for term in entity.unread_terms]
    return Archive(events, occurrences, has_event_core, list(dict.fromkeys(unread)))


def column(table: Table, header: str) -> list[str]:
    """Blank throughout if the table lacks it."""
    position = table.find(header)
    return ["" if position is None else cells[position].strip() for _, cells in table.rows]


def fill(table: Table, header: str, values: Iterable[str]) -> None:
    """Fill the blanks of a column, which is added if need be."""
    values = list(values)
    if not any(values):
        return
    if not table.has(header):
        table.add_column(header, "")
    position = table.find(header) or 0
    for (_, cells), value in zip(table.rows, values, strict=True):
        if value and cells[position].strip() in ("", "NA"):
            cells[position] = value


def zeros_for_absences(occurrences: Table) -> list[str]:
    return ["0" * (s.lower() == "absent") for s in column(occurrences, "occurrenceStatus")]


def fill_counts(occurrences: Table, delivery: Delivery, of_any_type: bool) -> None:
    """Where individualCount is blank, an absence is 0 and organismQuantity may give the number."""
    fill(occurrences, "individualCount", zeros_for_absences(occurrences))
    types = column(occurrences, "organismQuantityType")
    needed = zip(
        column(occurrences, "individualCount"),
        column(occurrences, "organismQuantity"),
        types,
        strict=True,
    )
    in_use = {kind for count, quantity, kind in needed if quantity and count in ("", "NA")}
    others = {kind for kind in in_use if not _INDIVIDUALS.fullmatch(name_key(kind))}
    if others:
        names = " and ".join(map(repr, sorted(in_use)))
        if of_any_type and len({name_key(kind) for kind in in_use}) > 1:
            delivery.warnings.append(f"The counts mix the organismQuantityTypes {names}.")
        elif of_any_type:
            delivery.defaults.append(f"The counts are organismQuantity, in {names}.")
        else:
            delivery.remedies.append(
                f"An organismQuantity in {min(others)!r} is not a number of individuals."
            )
    quantities = zip(column(occurrences, "organismQuantity"), types, strict=True)
    usable = (q if of_any_type or kind not in others else "" for q, kind in quantities)
    fill(occurrences, "individualCount", usable)
    if occurrences.has("organismQuantity") and not occurrences.has("individualCount"):
        occurrences.add_column("individualCount", "")


def inherit(events: Table, headers: Iterable[str]) -> None:
    """An event need not repeat what its parent says, such as the place."""
    ids = [
        own or core
        for own, core in zip(column(events, "eventID"), column(events, "id"), strict=True)
    ]
    parent_of = dict(zip(ids, column(events, "parentEventID"), strict=True))
    for header in filter(events.has, headers):
        values = column(events, header)
        if not all(values):
            given = {event: value for event, value in zip(ids, values, strict=True) if value}
            fill(events, header, (given.get(nearest_in(given, e, parent_of), "") for e in ids))


def nearest_in(wanted: "set[str] | dict[str, str]", event: str, parent_of: dict[str, str]) -> str:
    """The event or its nearest ancestor that is among the wanted; else the last one named."""
    for _ in range(20):
        if event in wanted or not parent_of.get(event):
            break
        event = parent_of[event]
    return event


def as_counts(content: bytes, file: str, reading: Reading, delivery: Delivery) -> Table:
    """A row for each occurrence with its event's terms, and one for each event without any."""
    archive = open_archive(content, file, reading, delivery, lambda term: True)
    events, table = archive.events, archive.occurrences
    fill_counts(table, delivery, of_any_type=True)
    parents = set(column(events, "parentEventID"))
    inherit(events, [h for h in events.headers[1:] if h not in ("eventID", "parentEventID")])
    linked = set(column(table, "coreid"))
    for (number, cells), own in zip(events.rows, column(events, "eventID"), strict=True):
        if cells[0] not in linked and (own or cells[0]) not in parents:
            row = [""] * len(table.headers)
            row[table.find("coreid") or 0] = cells[0]
            table.rows.append((number, row))
            table.without_animals.add(number)
    _add_columns(table, events, "coreid")
    if table.has("eventDate") and not table.has("date"):
        fill(table, "date", column(table, "eventDate"))
    return replace(table, file=delivery.table, is_numbered=True)


def row_type(raw: RawFile) -> str | None:
    """Which table of an unpacked archive a text file is, by the exact terms in its first line."""
    if is_workbook(raw.content):
        return None
    first = raw.content[:20_000].replace(b"\0", b"").decode("latin-1").splitlines()[:1]
    terms = set(re.findall(r"[A-Za-z]+", "".join(first)))
    if {"measurementType", "measurementValue"} <= terms:
        return "measurement"
    if "scientificName" in terms:
        return "occurrence" if terms & {"eventID", "coreid", "id"} else None
    is_dated = terms & {"eventDate", "year"}
    return "event" if "eventID" in terms and is_dated and "individualCount" not in terms else None


def is_unpacked_archive(files: Sequence[RawFile]) -> bool:
    types = set(map(row_type, files))
    return None not in types and {"event", "occurrence"} <= types


def _unpacked(files: Sequence[RawFile], reading: Reading) -> list[Entity]:
    """The tables are linked by eventID, or else by the core's `id` that an archive gave them."""
    tables = [(row_type(r), read_table(r.content, r.name, TERMS, reading.encoding)) for r in files]
    events = [table for kind, table in tables if kind == "event"]
    by_id = {
        own or event: event
        for table in events
        for own, event in zip(column(table, "id"), column(table, "eventID"), strict=True)
    }
    known = set(by_id.values())
    entities = {n: Entity(n, n == "event", [], []) for n in ("event", "occurrence", "measurement")}
    for kind, table in tables:
        cores = column(table, "coreid" if table.has("coreid") else "id")
        links = [
            event if event in known else by_id.get(core, event or core)
            for event, core in zip(column(table, "eventID"), cores, strict=True)
        ]
        width = len(table.headers)
        table.rows = [(n, [k, *row[:width]]) for k, (n, row) in zip(links, table.rows, strict=True)]
        table.headers = ["" if header_key(h) in ("id", "coreid") else h for h in table.headers]
        table.headers.insert(0, "id" if kind == "event" else "coreid")
        entities[str(kind)].tables.append(table)
    return [entity for entity in entities.values() if entity.tables]


def _simple_table(content: bytes, file: str, reading: Reading) -> Table:
    """Simple Darwin Core: one table of occurrences with the terms as its headers, zipped or not."""
    if content.startswith(ZIP_SIGNATURE):
        archive = open_zip(content, file)
        members = [m for m in archive.infolist() if m.filename.endswith((".txt", ".csv", ".tsv"))]
        if "[Content_Types].xml" not in archive.namelist():
            if len(members) != 1 or not members[0].file_size:
                raise DataError(f"{file}: a Darwin Core Archive has one meta.xml; this has 0.")
            content = read_member(archive, members[0].filename, file)
            file = f"{file} ({members[0].filename})"
    table = read_table(content, file, TERMS, reading.encoding)
    if not any(map(table.has, TERMS)):
        raise DataError(f"{file}: this is not a zip file, nor a table of Darwin Core terms.")
    table.rows = [(number, ["", *cells[: len(table.headers)]]) for number, cells in table.rows]
    table.headers = ["id", *("" if header_key(h) == "id" else h for h in table.headers)]
    return table


def _add_columns(table: Table, other: Table, link: str = "id") -> None:
    by_id = {cells[0].strip(): cells for _, cells in other.rows}
    matches = [by_id.get(key) for key in column(table, link)]
    for position, header in enumerate(other.headers[1:], start=1):
        if header:
            fill(table, header, (cells[position] if cells else "" for cells in matches))


def _add_measurements(facts: Table, core: Table, occurrences: Table) -> None:
    """A measurement that names an occurrence is about that, and any other about its core row."""
    terms = ("coreid", "occurrenceID", "measurementType", "measurementValue", "measurementUnit")
    found: dict[tuple[bool, str], dict[str, tuple[str, str]]] = {}
    spellings: dict[str, str] = {}
    rows = zip((n for n, _ in facts.rows), *(column(facts, term) for term in terms), strict=True)
    for number, core_id, occurrence_id, kind, value, unit in rows:
        if not header_key(kind) or not value:
            continue
        kind = spellings.setdefault(header_key(kind), tidy(kind))
        values = found.setdefault((bool(occurrence_id), kind), {})
        earlier = values.setdefault(occurrence_id or core_id, (value, unit))
        if earlier != (value, unit) and "distance" in kind.lower():
            raise DataError(
                f"{facts.file}, row {number}: {occurrence_id or core_id} already has another "
                f"{kind!r}, {earlier[0]}."
            )
    for (is_of_occurrence, kind), values in found.items():
        table = occurrences if is_of_occurrence else core
        keys = column(table, "occurrenceID" if is_of_occurrence else "id")
        for side, header in enumerate((kind, kind + UNIT)):
            fill(table, header, (values[key][side] if key in values else "" for key in keys))


def _events_of(occurrences: Table) -> Table:
    """Without events of their own, occurrences are on one survey if they name the same one."""
    terms = ("parentEventID", "eventID", "locationID", "eventDate", "year")
    keys = [
        parent or own or f"{site} {date or year}"
        for parent, own, site, date, year in zip(
            *(column(occurrences, t) for t in terms), strict=True
        )
    ]
    first_rows: dict[str, tuple[int, list[str]]] = {}
    for key, (number, cells) in zip(keys, occurrences.rows, strict=True):
        first_rows.setdefault(key, (number, [key, *cells[1:]]))
    of_animals = set(map(header_key, _OF_OCCURRENCES))
    headers = ["" if header_key(h) in of_animals else h for h in occurrences.headers]
    events = Table(
        occurrences.file, headers, list(first_rows.values()), separator=occurrences.separator
    )
    fill(occurrences, "coreid", keys)
    return events


def _move_bare_years(events: Table) -> None:
    """An eventDate may be a year alone."""
    position = events.find("eventDate")
    years = [date if re.fullmatch(r"\d{4}", date) else "" for date in column(events, "eventDate")]
    fill(events, "year", years)
    for (_, cells), year in zip(events.rows, years, strict=True):
        if year and position is not None:
            cells[position] = ""
