"""Read distance sampling from a Darwin Core Archive.

Events are surveys, or groups seen on a survey (their parent event). A group's birds are spread over
occurrences, by species, sex and age. An occurrence that belongs to a survey itself is a group.
"""

import re
from functools import partial

import pandas as pd

from warehouse.errors import DataError
from warehouse.formats import filters
from warehouse.formats.announcing import announce_unit
from warehouse.formats.bands import LIMITS
from warehouse.formats.delivery import Delivery
from warehouse.formats.distance import survey_columns, without_unwalked
from warehouse.formats.dwc_distances import distances, has_distances, is_distance, short_unit
from warehouse.formats.dwc_tables import TERMS, UNIT, fill_counts, inherit, nearest_in, open_archive
from warehouse.formats.fields import Fields, expected_headers, scale
from warehouse.formats.format import Format, needs
from warehouse.formats.parts import add_from_file_name, look
from warehouse.formats.strays import are_few, row_list
from warehouse.formats.tabular import Frames
from warehouse.reading import UNITS, Reading
from warehouse.tables.text import header_key
from warehouse.tables.values import CellError, convert

_PROTOCOL_TERMS = ("eventType", "samplingProtocol")
_OTHER_TERMS = (*TERMS, *_PROTOCOL_TERMS, "sampleSizeUnit", "footprintWKT", "lifeStage")
_PLACES = ("site", "region", "locality", "municipality")
_DISTANCES = ["distance_m", *LIMITS]
_VERTEX = re.compile(r"[(,]\s*(-?\d+(?:\.\d+)?) +(-?\d+(?:\.\d+)?)")
_DESIGN = re.compile(r"(line|point)[- ]?(?:transect|count)", re.IGNORECASE)


def read_darwin_core(content: bytes, reading: Reading, delivery: Delivery) -> Frames:
    wanted = {header_key(header) for header in (*expected_headers(reading), *_OTHER_TERMS)}
    archive = open_archive(
        content,
        delivery.file,
        reading,
        delivery,
        lambda t: header_key(t) in wanted or is_distance(t),
    )
    add_from_file_name(archive.events, delivery.file, reading)
    inherit(
        archive.events, [h for n in _PLACES for h in look(archive.events, reading).headers_of(n)]
    )
    fill_counts(archive.occurrences, delivery, of_any_type=False)
    events, occurrences = (
        Fields(t, reading, delivery) for t in (archive.events, archive.occurrences)
    )
    events.require(["survey_id", "site", "effort"])
    if len(occurrences.rows):
        occurrences.require(["group_size"])
    ids = events.text("survey_id")
    _refuse_repeats(ids, events)
    event_of_core_id = dict(zip(events.cells("id"), ids, strict=True))

    parents = _optional(events, "parentEventID")
    designs = _designs(events, ids, parents)
    survey_of = _survey_of_each_group(events, ids, parents, designs.notna())
    filtered = filters.filtered_columns(events)
    of_birds = [name for name in filtered if _is_of_birds(name, events, occurrences)]
    filters.leave_out_rows(events, [n for n in filtered if n not in of_birds], designs.notna())
    unwanted = ids[designs.notna()].drop(events.rows, errors="ignore")
    events.leave_out(survey_of[events.rows].isin(unwanted), "a group on a survey left out")

    kept = events.rows
    events.rows = kept[designs[kept].notna()]
    surveys = _surveys(events, designs)
    events.rows = kept[designs[kept].isna()]
    groups = _groups(events, survey_of, surveys)

    links = _links(occurrences, event_of_core_id)
    is_section = groups["event"].isin(parents) & ~groups["event"].isin(links)
    groups = delivery.leave_out(groups, is_section, "an event that only holds other events")
    had_rows = groups["event"].isin(links)
    _judge_groups_without_rows(groups, had_rows, surveys, delivery)
    filters.leave_out_rows(occurrences, of_birds)
    detections = _detections(occurrences, links, groups, surveys)
    groups = delivery.leave_out(groups, ~had_rows, "a group without an occurrence row")
    emptied = ~groups["event"].isin(detections["event"])
    delivery.leave_out(groups, emptied, "a group whose occurrences are all left out")

    if len(detections) and not (has_distances(events) or has_distances(occurrences)):
        raise DataError(
            f"{delivery.file}: it gives no distances, in dynamicProperties or in a measurement "
            'extension. Map them with columns.distance_m = "TERM", or read it as format = "counts".'
        )
    if len(detections) and "distance_m" not in delivery.stated_units:
        announce_unit(events, "distance_m", "Distances are taken as metres.", "km")
    if not archive.has_event_core and surveys["survey_id"].isin(detections["survey_id"]).all():
        delivery.warnings.append(
            "The archive lists only occurrences, and every survey has some. If surveys that found "
            "nothing are missing from it, the densities will be too high."
        )
    unused = [*events.unused(), *occurrences.unused()] if archive.has_event_core else []
    unused = [h for h in unused if h not in (*_OTHER_TERMS, "id") and not events.expects(h)]
    delivery.unused = [h for h in (*archive.unread_terms, *unused) if not h.endswith(UNIT)]
    return without_unwalked(surveys, detections.drop(columns="event"), delivery)


def _refuse_repeats(ids: pd.Series, fields: Fields) -> None:
    repeats = ids[ids.duplicated() & ids.notna()]
    if len(repeats):
        raise DataError(
            f"{fields.table.file}, row {repeats.index[0]}: {ids.name} {repeats.iloc[0]!r} is a "
            f"duplicate of row {(ids == repeats.iloc[0]).idxmax()}."
        )


def _optional(fields: Fields, term: str) -> pd.Series:
    return fields.cells(term) if fields.table.has(term) else pd.Series(None, fields.rows, "str")


def _is_of_birds(name: str, events: Fields, occurrences: Fields) -> bool:
    if name in events.columns:
        return name in ("species", "group_size") and occurrences.has(name)
    return occurrences.table.has(name) and not events.table.has(name)


def _designs(events: Fields, ids: pd.Series, parents: pd.Series) -> pd.Series:
    """Line or point for the events that are surveys, and missing for the others."""
    designs = events.frame(["design"])["design"]
    designs = designs.where(designs.isin(["line", "point"]))
    is_marked = designs.notna().any() and "design" not in events.reading.constants
    for term in _PROTOCOL_TERMS if designs.isna().all() else ():
        named = _optional(events, term).str.extract(_DESIGN)[0].str.lower()
        designs = designs.fillna(named).astype("str")
    if designs.isna().all():
        raise DataError(
            f'{events.table.file}: no event has the remark "Line transect" or "Point transect". If '
            'surveys are marked otherwise, translate the mark to "line" in aliases.design; if they '
            f"are not marked, {events.reading.advice(constants={'design': 'line'})}."
        )
    # A group may repeat its survey's protocol, and even its length.
    efforts = events.text("effort").where(designs.notna())
    effort_of = dict(zip(ids[efforts.notna()], efforts.dropna(), strict=True))
    parent_of = dict(zip(ids, parents.fillna(""), strict=True))
    inherited = convert(
        parents, lambda p: effort_of.get(nearest_in(effort_of, p, parent_of)), "str"
    )
    repeats = (efforts == inherited) & (not is_marked)
    return designs.mask(inherited.notna() & (efforts.isna() | repeats))


def _survey_of_each_group(
    events: Fields, ids: pd.Series, parents: pd.Series, is_survey: pd.Series
) -> pd.Series:
    """Leaves out the events that are neither. A group may lie within a section of its survey."""
    parent_of, survey_ids = dict(zip(ids, parents.fillna(""), strict=True)), set(ids[is_survey])
    survey_of = convert(parents, lambda parent: nearest_in(survey_ids, parent, parent_of), "str")
    is_named = events.text("design").str.casefold() == "human observation"
    is_group = ~is_survey & (is_named | survey_of.isin(survey_ids))
    events.leave_out(~is_survey & ~is_group, "an event that is neither a survey nor a group")
    orphans = events.rows[(is_group & ~survey_of.isin(survey_ids))[events.rows]]
    if len(orphans) and are_few(len(orphans), int(is_group.sum())):
        reason = "a group whose parentEventID is not a survey"
        events.delivery.warnings.append(f"Left out as {reason}: {row_list(orphans)}.")
        events.leave_out(pd.Series(events.rows.isin(orphans), events.rows), reason)
    return survey_of.where(is_group)


def _surveys(events: Fields, designs: pd.Series) -> pd.DataFrame:
    surveys = survey_columns(events).assign(design=designs[events.rows])
    is_line = surveys["design"] == "line"
    if not events.unit_of("effort") and is_line.any():
        own_unit = events.delivery.headers.get("effort", "") + UNIT
        units = events.cells(own_unit if events.table.has(own_unit) else "sampleSizeUnit")
        units = units[is_line & (surveys["effort"] > 0)].fillna("")
        factors = convert(units, _km_per_unit, "float64").reindex(surveys.index, fill_value=1.0)
        surveys["effort"] = scale(surveys["effort"], factors)
        events.delivery.stated_units.add("effort")
    if events.table.has("footprintWKT"):
        footprints = events.cells("footprintWKT")
        for axis, name in enumerate(("longitude", "latitude")):
            centres = convert(footprints, partial(_centre, axis=axis), "float64")
            surveys[name] = surveys[name].fillna(centres)
    return surveys.reset_index()


def _km_per_unit(unit: str) -> float:
    try:
        return UNITS["effort"][short_unit(unit)]
    except KeyError:
        raise ValueError("is not metre or kilometre. Correct it, or set units.effort.") from None


def _centre(wkt: str, axis: int) -> float | None:
    """The mean longitude (axis 0) or latitude (1) of a line's vertices, if they are in degrees."""
    vertices = [(float(x), float(y)) for x, y in _VERTEX.findall(wkt)]
    if not vertices or any(abs(x) > 180 or abs(y) > 90 for x, y in vertices):
        return None
    return sum(vertex[axis] for vertex in vertices) / len(vertices)


def _groups(events: Fields, survey_of: pd.Series, surveys: pd.DataFrame) -> pd.DataFrame:
    groups = distances(events).assign(
        event=events.text("survey_id"), survey_id=survey_of[events.rows]
    )
    # A group that contradicts its survey may have been given the wrong parent.
    own_years = events.text("date").str.extract(r"^(\d{4})-")[0].astype("float64")
    parents = surveys.dropna(subset="survey_id").set_index("survey_id")
    years = groups["survey_id"].map(parents["year"]).astype("float64")
    rows = events.rows[(own_years - years).abs() > 0]
    if len(rows):
        cause = (
            f"the group's eventDate is in {own_years[rows[0]]:.0f}, but its survey "
            f"{groups.at[rows[0], 'survey_id']!r} is in {years[rows[0]]:.0f}"
        )
        if not are_few(len(rows), len(groups)):
            raise DataError(
                f"{events.table.file}, row {rows[0]}: {cause}. {len(rows):,} groups differ so. "
                "Correct their parentEventID or eventDate."
            )
        events.delivery.warnings.append(
            f"Groups dated in another year count in their survey's: {row_list(rows)}. In the "
            f"first, {cause}."
        )
    return groups.reset_index()


def _links(occurrences: Fields, event_of_core_id: dict[str, str]) -> pd.Series:
    """Each occurrence's event."""
    _refuse_repeats(_optional(occurrences, "occurrenceID"), occurrences)
    if occurrences.rows.empty:
        return pd.Series(None, occurrences.rows, "str")
    links = occurrences.cells("coreid").fillna("")
    is_unknown = ~links.isin(event_of_core_id)
    if is_unknown.any():
        if not are_few(int(is_unknown.sum()), len(links)):
            raise CellError(links, links[is_unknown].iloc[0], "is not the id of any event.")
        reason = "an occurrence whose event is not in the archive"
        rows = row_list(links.index[is_unknown])
        occurrences.delivery.warnings.append(f"Left out as {reason}: {rows}.")
        occurrences.leave_out(is_unknown, reason)
    return links[occurrences.rows].map(event_of_core_id).astype("str")


def _judge_groups_without_rows(
    groups: pd.DataFrame, had_rows: pd.Series, surveys: pd.DataFrame, delivery: Delivery
) -> None:
    """If the occurrences of a year are lost, all its surveys would become zeros."""
    years = groups["survey_id"].map(
        surveys.dropna(subset="survey_id").set_index("survey_id")["year"]
    )
    by_year = had_rows.groupby(years)
    is_lost = ~by_year.transform("any").astype(bool) & (by_year.transform("size") >= 3)
    if is_lost.any():
        first = is_lost.idxmax()
        raise DataError(
            f"{delivery.table}, row {groups.at[first, 'file_row']}: this group has no occurrence, "
            f"nor has any other of {years[first]:.0f}, so that year would be read as zeros. The "
            "archive seems to be incomplete."
        )
    if not are_few(int((~had_rows).sum()), len(groups)):
        delivery.warnings.append(
            f"Groups without an occurrence are left out, so the counts may be too low: "
            f"{row_list(groups.loc[~had_rows, 'file_row'])}."
        )


def _detections(
    occurrences: Fields, links: pd.Series, groups: pd.DataFrame, surveys: pd.DataFrame
) -> pd.DataFrame:
    """Birds by group and species."""
    delivery = occurrences.delivery
    is_used = links.isin(groups["event"]) | links.isin(surveys["survey_id"].dropna())
    occurrences.leave_out(~is_used[occurrences.rows], "an occurrence of an event that is left out")
    birds = _birds(occurrences).assign(event=links[occurrences.rows])
    birds = birds.join(groups.dropna(subset="event").set_index("event"), on="event")
    is_direct = birds["file_row"].isna()
    birds["file_row"] = birds["file_row"].fillna(birds.index.to_series()).astype("int64")
    birds["survey_id"] = birds["survey_id"].mask(is_direct, birds["event"])

    occurrences.rows = birds.index[birds[_DISTANCES].isna().all(axis=1)]
    birds = birds.fillna(distances(occurrences)).rename_axis(None)
    # Within one event, occurrences at different distances are different groups.
    ranks = birds[_DISTANCES].max(axis=1).groupby(birds["event"]).rank(method="dense").fillna(1)
    birds["detection_id"] = birds["event"].mask(ranks > 1, birds["event"] + " #" + _digits(ranks))
    if is_direct.any():
        direct = birds[is_direct].sort_values([*_DISTANCES, "species", "group_size", "adults"])
        numbered = direct["event"] + " #" + _digits(direct.groupby("event").cumcount() + 1)
        birds.loc[is_direct, "detection_id"] = direct["own_id"].fillna(numbered)
        delivery.defaults.append("An occurrence that belongs to a survey itself is one group.")

    same = ["survey_id", "detection_id", "species"]
    is_counted = birds.groupby(same, dropna=False)["group_size"].transform("count") > 0
    uncounted = birds["group_size"].isna() & is_counted
    if uncounted.any():
        delivery.warnings.append(
            "Occurrences without a count add nothing to their groups: "
            f"{row_list(birds.index[uncounted])}."
        )
    birds = delivery.leave_out(birds, uncounted, "an occurrence without a count")
    by_group = birds.groupby(same, dropna=False)
    sums = by_group[["group_size", "adults", "juveniles"]].sum(min_count=1)
    return pd.concat(
        [by_group[["event", "file_row", *_DISTANCES]].first(), sums], axis=1
    ).reset_index()


def _birds(occurrences: Fields) -> pd.DataFrame:
    birds = occurrences.frame(["species", "group_size"])
    sizes = occurrences.text("group_size")
    if len(negative := sizes[birds["group_size"] < 0]):
        raise CellError(sizes, negative.iloc[0], "is negative.")
    stages = _optional(occurrences, "lifeStage").str.casefold()
    for name, stage in (("adults", "adult"), ("juveniles", "juvenile")):
        birds[name] = birds["group_size"] * (stages == stage)
        birds[name] = birds[name].where(pd.Series(occurrences.table.has("lifeStage"), birds.index))
    # In an Occurrence core, an event that has a parent is a group.
    is_child = _optional(occurrences, "parentEventID").notna() & occurrences.table.has("id")
    event_ids = _optional(occurrences, "eventID").where(is_child)
    birds["own_id"] = event_ids.fillna(_optional(occurrences, "occurrenceID"))
    is_none = (birds["group_size"] == 0) | birds[["group_size", "species"]].isna().all(axis=1) & (
        occurrences.has("species")
    )
    occurrences.leave_out(is_none, "an occurrence without any birds")
    return birds[~is_none]


def _digits(numbers: pd.Series) -> pd.Series:
    return numbers.astype("int64").astype("str")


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
