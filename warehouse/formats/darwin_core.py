"""Read distance sampling from a Darwin Core Archive.

Events are surveys, or groups seen on a survey (their parent event). A group's birds are spread over
rows of the occurrence extension, by species, sex and age.
"""

import json
import posixpath
import re
import zipfile
from functools import partial
from xml.etree.ElementTree import ParseError, tostring

import pandas as pd
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring
from dwca.descriptors import ArchiveDescriptor, DataFileDescriptor, shorten_term
from dwca.exceptions import InvalidArchive

from warehouse.errors import DataError
from warehouse.formats import filters
from warehouse.formats.bands import read_distances
from warehouse.formats.delivery import Delivery
from warehouse.formats.distance import survey_columns, without_unwalked
from warehouse.formats.fields import Fields, expected_headers, scale
from warehouse.formats.format import Format, needs
from warehouse.formats.parts import add_from_file_name
from warehouse.reading import Reading
from warehouse.tables.table import Table, refuse_too_many_rows, split_rows
from warehouse.tables.text import decode, header_key, name_key
from warehouse.tables.values import CellError, convert
from warehouse.tables.zips import open_zip, read_member

_OTHER_TERMS = (
    "parentEventID",
    "sampleSizeUnit",
    "footprintWKT",
    "lifeStage",
    "occurrenceID",
    "coreid",
)
_KM_PER_UNIT = {"m": 0.001, "metre": 0.001, "meter": 0.001, "km": 1, "kilometre": 1, "kilometer": 1}
_VERTEX = re.compile(r"[(,]\s*(-?\d+(?:\.\d+)?) +(-?\d+(?:\.\d+)?)")


def read_darwin_core(
    content: bytes, reading: Reading, delivery: Delivery
) -> dict[str, pd.DataFrame]:
    event_table, occurrence_table = _tables(content, delivery.file, reading)
    add_from_file_name(event_table, delivery.file, reading)
    events, occurrences = (Fields(t, reading, delivery) for t in (event_table, occurrence_table))
    delivery.table = event_table.file
    events.require(["survey_id", "site", "design", "effort", "distance_m"])
    occurrences.require(["group_size"])
    all_events = events.text("survey_id")
    _refuse_repeats(all_events, events)
    filtered = filters.filtered_columns(events)
    of_birds = [n for n in filtered if occurrences.has(n) and not events.has(n)]

    is_survey = events.frame(["design"])["design"].isin(["line", "point"])
    parents = events.cells("parentEventID")
    event_of_core_id = dict(zip(events.cells("id"), all_events, strict=True))
    remarks = events.text("design").str.casefold()
    is_group = ~is_survey & ((remarks == "human observation") | parents.isin(all_events[is_survey]))
    if not is_survey.any():
        raise DataError(
            f'{delivery.table}: no event has the remark "Line transect" or "Point transect". If '
            'surveys are marked otherwise, translate the mark to "line" in aliases.design.'
        )
    events.leave_out(~is_survey & ~is_group, "an event that is neither a survey nor a group")
    filters.leave_out_rows(events, [name for name in filtered if name not in of_birds])
    unwanted_surveys = all_events[is_survey].drop(events.rows, errors="ignore")
    events.leave_out(parents[events.rows].isin(unwanted_surveys), "a group on a survey left out")

    kept = events.rows
    events.rows = kept[is_group[kept]]
    groups = _groups(events)
    events.rows = kept[is_survey[kept]]
    surveys = _surveys(events)

    filters.leave_out_rows(occurrences, of_birds)
    try:
        birds = _birds(occurrences, event_of_core_id, groups["detection_id"])
    except CellError as error:
        raise DataError(f"{occurrence_table.file}, {error}") from error
    empty = ~groups["detection_id"].isin(birds["detection_id"])
    groups = delivery.leave_out(groups, empty, "a group without an occurrence row")
    return without_unwalked(surveys, groups.merge(birds, on="detection_id"), delivery)


def _tables(content: bytes, file: str, reading: Reading) -> tuple[Table, Table]:
    archive = open_zip(content, file)
    metas = [name for name in archive.namelist() if posixpath.basename(name) == "meta.xml"]
    if len(metas) != 1:
        raise DataError(f"{file}: a Darwin Core Archive has one meta.xml; this has {len(metas)}.")
    try:
        root = fromstring(read_member(archive, metas[0], file), forbid_dtd=True)
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
            if element.tag in ("core", "extension"):
                element.attrib.setdefault("encoding", "UTF-8")
        descriptor = ArchiveDescriptor(tostring(root, encoding="unicode"))
    except DefusedXmlException as error:
        raise DataError(f"{file}: meta.xml declares XML entities, which are not read.") from error
    except (
        ParseError,
        InvalidArchive,
        AttributeError,
        LookupError,
        TypeError,
        ValueError,
    ) as error:
        raise DataError(f"{file}: meta.xml does not describe an archive ({error}).") from error
    extensions = [e for e in descriptor.extensions if (e.type or "").endswith("/Occurrence")]
    if not (descriptor.core.type or "").endswith("/Event") or not extensions:
        raise DataError(f"{file}: the archive needs an Event core and an Occurrence extension.")
    folder = posixpath.dirname(metas[0])
    return (
        _table(archive, folder, descriptor.core, file, reading),
        _table(archive, folder, extensions[0], file, reading),
    )


def _table(
    archive: zipfile.ZipFile, folder: str, part: DataFileDescriptor, file: str, reading: Reading
) -> Table:
    member = posixpath.join(folder, (part.file_location or "").strip())
    name = f"{file} ({member})"
    declared = None if "utf8" in header_key(part.file_encoding) else part.file_encoding
    text = decode(read_member(archive, member, file), name, reading.encoding or declared)
    refuse_too_many_rows(text, name)
    if len(part.fields_terminated_by) != 1 or len(part.fields_enclosed_by) > 1:
        raise DataError(f"{name}: meta.xml must give single characters as separator and quote.")
    link = "id" if part.represents_corefile else "coreid"
    wanted = {header_key(header) for header in (*expected_headers(reading), *_OTHER_TERMS)}
    terms = [field["term"] or "" for field in part.fields]
    terms = [link, *(term for term in terms if header_key(shorten_term(term)) in wanted)]
    pick = part.field_plan.term_getter(terms)
    table = Table(name, [shorten_term(t) for t in terms], [], separator=part.fields_terminated_by)
    width = None
    for number, cells in split_rows(
        text, name, part.fields_terminated_by, 0, part.fields_enclosed_by
    ):
        if not any(cells):
            continue
        width = width or max(len(cells), part.field_plan.required_columns)
        if number <= part.lines_to_ignore:
            continue
        if len(cells) != width:
            raise DataError(f"{name}, row {number}: it has {len(cells)} cells, not {width}.")
        table.rows.append((number, list(pick(cells))))
    return table


def _refuse_repeats(ids: pd.Series, fields: Fields) -> None:
    repeats = ids[ids.duplicated() & ids.notna()]
    if len(repeats):
        raise DataError(
            f"{fields.table.file}, row {repeats.index[0]}: {ids.name} {repeats.iloc[0]!r} is a "
            f"duplicate of row {(ids == repeats.iloc[0]).idxmax()}."
        )


def _surveys(events: Fields) -> pd.DataFrame:
    surveys = survey_columns(events)
    is_line = surveys["design"] == "line"
    if "effort" not in events.reading.units and is_line.any():
        units = events.cells("sampleSizeUnit")[is_line & (surveys["effort"] > 0)].fillna("")
        factors = convert(units, _km_per_unit, "float64").reindex(surveys.index, fill_value=1.0)
        surveys["effort"] = scale(surveys["effort"], factors)
    if events.table.has("footprintWKT"):
        footprints = events.cells("footprintWKT")
        for axis, name in enumerate(("longitude", "latitude")):
            centres = convert(footprints, partial(_centre, axis=axis), "float64")
            surveys[name] = surveys[name].fillna(centres)
    return surveys.reset_index()


def _km_per_unit(unit: str) -> float:
    try:
        return _KM_PER_UNIT[name_key(unit).removesuffix("s")]
    except KeyError:
        raise ValueError("is not metre or kilometre. Correct it, or set units.effort.") from None


def _centre(wkt: str, axis: int) -> float | None:
    """The mean longitude (axis 0) or latitude (1) of a line's vertices, if they are in degrees."""
    vertices = [(float(x), float(y)) for x, y in _VERTEX.findall(wkt)]
    if not vertices or any(abs(x) > 180 or abs(y) > 90 for x, y in vertices):
        return None
    return sum(vertex[axis] for vertex in vertices) / len(vertices)


def _groups(events: Fields) -> pd.DataFrame:
    distances = convert(events.text("distance_m"), _distance_text, "str")
    return (
        pd.DataFrame(
            {
                "detection_id": events.text("survey_id"),
                "survey_id": events.cells("parentEventID"),
            }
        )
        .join(read_distances(events, distances))
        .reset_index()
    )


def _distance_text(cell: str) -> str | None:
    """The distance within a JSON object of properties, or the cell itself if it is not one."""
    if not cell.startswith("{"):
        return cell
    try:
        properties = json.loads(cell)
    except (ValueError, RecursionError):
        raise ValueError("is not valid JSON.") from None
    keys = [key for key in properties if "distance" in key.casefold()]
    keys = [key for key in keys if "perpendicular" in key.casefold()] or keys
    if len(keys) > 1:
        raise ValueError("holds more than one distance.")
    value = properties[keys[0]] if keys else None
    if isinstance(value, float):
        return f"{value:.6f}"
    return None if value in (None, "", "NA") else str(value)


def _birds(
    occurrences: Fields, event_of_core_id: dict[str, str], group_ids: pd.Series
) -> pd.DataFrame:
    """Birds by group and species."""
    if occurrences.table.has("occurrenceID"):
        _refuse_repeats(occurrences.cells("occurrenceID"), occurrences)
    links = occurrences.cells("coreid").fillna("")
    if len(unknown := links[~links.isin(event_of_core_id)]):
        raise CellError(links, unknown.iloc[0], "is not the id of any event.")
    links = links.map(event_of_core_id).astype("str")
    occurrences.leave_out(~links.isin(group_ids), "an occurrence that belongs to no group in use")
    birds = occurrences.frame(["species", "group_size"]).assign(
        detection_id=links[occurrences.rows]
    )
    sizes = occurrences.text("group_size")
    if len(negative := sizes[birds["group_size"] < 0]):
        raise CellError(sizes, negative.iloc[0], "is negative.")
    for name, stage in (("adults", "adult"), ("juveniles", "juvenile")):
        birds[name] = float("nan")
        if occurrences.table.has("lifeStage"):
            birds[name] = birds["group_size"] * (
                occurrences.cells("lifeStage").str.casefold() == stage
            )
    uncounted = birds["group_size"].fillna(0) == 0
    birds = occurrences.delivery.leave_out(birds, uncounted, "an occurrence without any birds")
    return birds.groupby(["detection_id", "species"], dropna=False).sum(min_count=1).reset_index()


DARWIN_CORE = Format(
    read_darwin_core,
    required=needs("survey_id site year|date design effort distance_m group_size"),
    headers={
        "survey_id": ["eventID", "id"],
        "site": ["locationID"],
        "region": ["verbatimLocality"],
        "date": ["eventDate"],
        "design": ["eventRemarks"],
        "effort": ["sampleSizeValue"],
        "latitude": ["decimalLatitude"],
        "longitude": ["decimalLongitude"],
        "distance_m": ["dynamicProperties"],
        "species": ["scientificName"],
        "group_size": ["individualCount"],
    },
    defaults={"region": "all"},
)
