import csv
import io
import re

import pytest

from tests.warehouse.samples import (
    assert_same,
    darwin_core_members,
    deliver,
    frames,
    group_event,
    occurrence,
    survey_event,
    zipped,
)
from warehouse import limits
from warehouse.errors import DataError

EVENTS = [
    survey_event("s1", "A", "2020-08-10", metres=2507),
    survey_event("s2", "B", "2020-09-02"),
    survey_event("s3", "C", "2020-08-10", metres=0),
    group_event("g1", "s1", 27),
    group_event("g2", "s1", None),
    group_event("g3", "s1", 5),
    group_event("g4", "s3", 5),
]
OCCURRENCES = [
    occurrence("g1", 2),
    occurrence("g1", 6, "Juvenile"),
    occurrence("g1", 1, "unknown"),
    occurrence("g1", 1, species="Lagopus muta"),
    occurrence("g2", 3),
    occurrence("g4", 1),
]
MEMBERS = darwin_core_members(EVENTS, OCCURRENCES)


def edited(member, old, new):
    assert old in MEMBERS[member]
    return zipped(MEMBERS | {member: MEMBERS[member].replace(old, new, 1)})


def test_events_become_surveys_and_groups():
    found = frames(zipped(MEMBERS), "darwin_core", known="08-31")
    surveys = found["surveys"][["site", "effort", "latitude", "longitude"]]
    assert surveys.to_numpy().tolist() == [["A", 2.507, 70.25, 25.25], ["B", 3, 70.25, 25.25]]
    assert found["surveys"]["known_on"].astype(str).tolist() == ["2020-08-31", "2020-09-02"]
    groups = found["detections"][["species", "distance_m", "group_size", "adults", "juveniles"]]
    assert groups.fillna(-1).to_numpy().tolist() == [
        ["Lagopus lagopus", 27, 9, 2, 6],
        ["Lagopus muta", 27, 1, 1, 0],
        ["Lagopus lagopus", -1, 3, 3, 0],
    ]
    assert deliver(zipped(MEMBERS), "darwin_core").left_out == {
        "a group without an occurrence row": 1,
        "a survey whose effort is 0 or missing": 1,
        "a group on a survey without effort": 1,
    }


def test_an_archive_edited_on_windows_and_zipped_with_its_folder():
    members = {f"dwca/{n}": t.replace("\n", "\r\n").encode("cp1252") for n, t in MEMBERS.items()}
    assert_same(frames(zipped(members), "darwin_core"), frames(zipped(MEMBERS), "darwin_core"))


def test_leaving_out_a_site_leaves_out_its_groups():
    found = frames(zipped(MEMBERS), "darwin_core", leave_out={"site": "A"})
    assert found["surveys"]["site"].tolist() == ["B"]
    assert found["detections"].empty


def test_an_archive_of_surveys_that_found_nothing():
    members = darwin_core_members(EVENTS, OCCURRENCES)
    members["event.txt"] = "".join(members["event.txt"].splitlines(keepends=True)[:3])
    members["occurrence.txt"] = members["occurrence.txt"].splitlines()[0]
    assert [len(frame) for frame in frames(zipped(members), "darwin_core").values()] == [2, 0]


ENTITY = '<!DOCTYPE a [<!ENTITY e "text">]><archive'
BROKEN = {
    r"event.txt\), row 2.*'mile' is not metre": edited("event.txt", "metre", "mile"),
    r"event.txt\), row 3.*duplicate of row 2": edited("event.txt", "s2\ts2", "s1\ts1"),
    r"event.txt\), row 5.*not valid JSON": edited("event.txt", '"27"}', '"27"'),
    r"event.txt\), row 2: it has \d+ cells": edited("event.txt", "\tmetre", ""),
    r"occurrence.txt\), row 3.*negative": edited("occurrence.txt", "\t6", "\t-6"),
    r"occurrence.txt\), row 6.*not the id of any event": edited("occurrence.txt", "g2", "g9"),
    "XML entities": edited("meta.xml", "<archive", ENTITY),
    "does not describe an archive": edited("meta.xml", "</core>", ""),
    "is not in the archive": edited("meta.xml", "event.txt", "../event.txt"),
    "outside the archive's folder": zipped(MEMBERS | {"../escape.txt": ""}),
    "has one meta.xml": zipped({"event.txt": ""}),
    "cut short": zipped(MEMBERS)[:200],
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_archive_is_refused_with_its_cause(cause):
    with pytest.raises(DataError, match=cause):
        frames(BROKEN[cause], "darwin_core")


def test_an_archive_that_unpacks_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2_000_000)
    with pytest.raises(DataError, match="unpacks to 3 MB, and the limit is 2 MB"):
        frames(zipped(MEMBERS | {"padding": b"0" * 3_000_000}), "darwin_core")


def same_as_plain(members):
    assert_same(frames(zipped(members), "darwin_core"), frames(zipped(MEMBERS), "darwin_core"))


def with_meta(members, old, new):
    assert old in members["meta.xml"]
    return members | {"meta.xml": members["meta.xml"].replace(old, new)}


def with_tables(change):
    return {name: text if name == "meta.xml" else change(text) for name, text in MEMBERS.items()}


def as_csv(text):
    out = io.StringIO()
    csv.writer(out).writerows(line.split("\t") for line in text.splitlines())
    return out.getvalue()


def in_two_files(members, name):
    header, *rows = members[name].splitlines(keepends=True)
    parts = {name: header + "".join(rows[:2]), f"more/{name}": header + "".join(rows[2:])}
    location = f"<location>{name}</location>"
    return with_meta(members | parts, location, f"{location}<location>more/{name}</location>")


TAB = ' fieldsTerminatedBy="\\t"'
DIALECTS = {
    "several files": in_two_files(in_two_files(MEMBERS, "event.txt"), "occurrence.txt"),
    "the default comma and quote": with_meta(with_tables(as_csv), TAB, ""),
    "tabs that are not declared": with_meta(MEMBERS, TAB, ""),
    "a longer separator": with_meta(with_tables(lambda t: t.replace("\t", "||")), "\\t", "||"),
    "its own line end": with_meta(
        with_tables(lambda t: t.replace("\n", "~")), TAB, f'{TAB} linesTerminatedBy="~"'
    ),
    "no header": with_meta(
        with_tables(lambda t: t.partition("\n")[2]), ' ignoreHeaderLines="1"', ""
    ),
    "a preamble": with_meta(with_tables(lambda t: f'A "note\n{t}'), 'Lines="1"', 'Lines="2"'),
    "UTF-16": with_meta(with_tables(lambda t: t.encode("utf-16")), "UTF-8", "UTF-16"),
    "Latin-1": with_meta(with_tables(lambda t: t.encode("latin-1")), "UTF-8", "ISO-8859-1"),
    "a relative location": with_meta(MEMBERS, ">event.txt", ">./event.txt"),
    "an address whose file is there": with_meta(MEMBERS, ">event", ">https://example.org/event"),
    "coreId": with_meta(MEMBERS, "<coreid", "<coreId"),
    "a default for blanks": with_meta(
        with_tables(lambda t: t.replace("\tmetre", "\t")), 'SizeUnit"', 'SizeUnit" default="metre"'
    ),
    "a date format": with_meta(
        with_tables(lambda t: re.sub(r"(2020)-(\d\d)-(\d\d)", r"\2\3\1", t)),
        TAB,
        f'{TAB} dateFormat="MMDDYYYY"',
    ),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_what_the_text_guide_allows(dialect):
    same_as_plain(DIALECTS[dialect])


def test_a_message_names_the_file_that_the_row_is_in():
    members = DIALECTS["several files"]
    members = members | {"more/event.txt": members["more/event.txt"].replace('"5"}', '"x"}', 1)}
    with pytest.raises(DataError, match=r"f.csv \(more/event.txt\), row 5, .*'x' is not a number"):
        frames(zipped(members), "darwin_core")


def test_nothing_is_fetched_for_an_archive():
    members = with_meta(MEMBERS, ">event.txt", ">https://example.org/other.txt")
    with pytest.raises(DataError, match=r"Put other\.txt in the archive"):
        frames(zipped(members), "darwin_core")


def read(events, occurrences, measurements=(), **settings):
    members = darwin_core_members(events, occurrences, measurements)
    return deliver(zipped(members), "darwin_core", **settings)


def groups(delivery, *names):
    rows = delivery.frames["detections"][["survey_id", *names]].fillna(-1)
    return sorted(map(tuple, rows.to_numpy().tolist()))


SURVEYS = [survey_event("s1", "A", "2020-08-10"), survey_event("s2", "B", "2020-08-11")]


def test_organism_quantity_stands_in_for_a_blank_count_and_an_absence_is_no_group():
    events = [*SURVEYS, group_event("g1", "s1", 5)]
    quantity = {"organismQuantity": 9, "organismQuantityType": "individuals"}
    absent = occurrence("s2", "") | {"occurrenceStatus": "absent"}
    delivery = read(events, [occurrence("g1", 2), occurrence("g1", "") | quantity, absent])
    assert groups(delivery, "group_size") == [("s1", 11)]
    assert len(delivery.frames["surveys"]) == 2


def test_a_group_that_was_not_counted_never_makes_a_zero():
    events = [*SURVEYS, *(group_event(f"g{i}", "s1", 5) for i in range(20))]
    pairs = {"organismQuantity": 2, "organismQuantityType": "pairs"}
    occurrences = [*(occurrence(f"g{i}", 1) for i in range(20)), occurrence("x", "") | pairs]
    delivery = read([*events, group_event("x", "s2", 5)], occurrences)
    assert delivery.frames["surveys"]["site"].tolist() == ["A"]
    assert delivery.left_out == {
        "group_size is missing": 1,
        "a survey whose only groups were not counted": 1,
    }


def measurement(event, value, unit="m", kind="Perpendicular distance", **terms):
    values = {"measurementType": kind, "measurementValue": value, "measurementUnit": unit}
    return {"eventID": event} | values | terms


def test_distances_in_the_measurement_extension_with_their_units():
    events = [*SURVEYS, *(group_event(g, "s1", None) for g in ("g1", "g2", "g3"))]
    facts = [
        measurement("g1", 30),
        measurement("g1", 44, kind="Radial distance"),
        measurement("g2", 0.05, "km"),
        measurement("g3", "0-25"),
        measurement("s1", 4, "m/s", "Wind"),
    ]
    delivery = read(events, [occurrence(g, 1) for g in ("g1", "g2", "g3")], facts, keep=["Wind"])
    found = groups(delivery, "distance_m", "distance_to_m")
    assert found == [("s1", 12.5, 25), ("s1", 30, -1), ("s1", 50, -1)]
    assert delivery.frames["surveys"]["Wind"].fillna(-1).tolist() == [4, -1]


def test_an_occurrence_of_the_survey_itself_is_a_group():
    occurrences = [
        occurrence("s1", 4) | {"occurrenceID": "o1", "dynamicProperties": '{"distanceInKm": 0.02}'},
        occurrence("s1", 3) | {"occurrenceID": "o2", "dynamicProperties": "wind=2; distance=35 m"},
        occurrence("s1", 2) | {"occurrenceID": "o3"},
    ]
    delivery = read(SURVEYS, occurrences, [measurement("s1", 60, occurrenceID="o3")])
    found = groups(delivery, "distance_m", "group_size")
    assert found == [("s1", 20, 4), ("s1", 35, 3), ("s1", 60, 2)]
    with pytest.raises(DataError, match=r'no distances.*format = "counts"'):
        read(SURVEYS, [occurrence("s1", 4)])


def test_events_may_be_nested_and_marked_only_by_their_protocol():
    protocol = {"samplingProtocol": "Distance sampling along line transects", "eventRemarks": ""}
    place = {"eventID": "p", "locationID": "A", "verbatimLocality": "Øst"}
    survey = survey_event("s1", "", "2020-08", region="") | {"parentEventID": "p"}
    section = {"eventID": "part", "parentEventID": "s1"}
    events = [place, survey, section, group_event("g1", "part", 5)]
    delivery = read([event | protocol for event in events], [occurrence("g1", 3)])
    surveys = delivery.frames["surveys"][["site", "region", "date"]].astype(str)
    assert surveys.to_numpy().tolist() == [["A", "Øst", "2020-08-31"]]
    assert groups(delivery, "group_size") == [("s1", 3)]


def test_an_event_date_may_be_a_year_or_an_interval():
    events = [survey_event("s1", "A", "2020"), survey_event("s2", "A", "2021-08-10/12")]
    surveys = read([*events, group_event("g", "s1", 5)], [occurrence("g", 1)]).frames["surveys"]
    assert surveys["known_on"].astype(str).tolist() == ["2020-12-31", "2021-08-10"]


def test_groups_dated_in_another_year_than_their_survey():
    def archive(n_wrong):
        dates = ["2021-08-10"] * n_wrong + ["2020-08-10"] * (20 - n_wrong)
        events = [group_event(f"g{i}", "s1", 5) | {"eventDate": d} for i, d in enumerate(dates)]
        return read([*SURVEYS, *events], [occurrence(f"g{i}", 1) for i in range(20)])

    assert "another year count in their survey's: row 4 of" in archive(1).warnings[0]
    with pytest.raises(DataError, match=r"row 4: the group's eventDate is in 2021, but .* 2020"):
        archive(10)


def test_a_year_whose_occurrences_are_lost_is_not_a_year_of_zeros():
    events = [*SURVEYS, survey_event("s3", "A", "2021-08-10"), group_event("g", "s1", 5)]
    events += [group_event(f"g{i}", "s3", 5) for i in range(3)]
    with pytest.raises(DataError, match="nor has any other of 2021"):
        read(events, [occurrence("g", 1)])


def test_only_chooses_surveys_or_birds_and_keeps_the_rest_of_each():
    found = read(EVENTS, OCCURRENCES, only={"site": ["A", "B"], "species": "* muta"})
    assert found.frames["surveys"]["site"].tolist() == ["A", "B"]
    assert groups(found, "species") == [("s1", "Lagopus muta")]


SIMPLE = """\
eventID,locationID,eventDate,samplingProtocol,sampleSizeValue,sampleSizeUnit,individualCount,distance
s1,A,2020-08-10,line transect,2,km,4,30
s1,A,2020-08-10,line transect,2,km,1,55
s2,B,2020-08-10,line transect,3,km,0,
"""
SIMPLE_META = (
    '<archive><core ignoreHeaderLines="1" rowType="http://rs.tdwg.org/dwc/terms/Occurrence">'
    "<files><location>o.csv</location></files>"
    + "".join(
        f'<field index="{i}" term="http://rs.tdwg.org/dwc/terms/{term}"/>'
        for i, term in enumerate(SIMPLE.partition("\n")[0].split(","))
    )
    + '<field term="dwc:scientificName" default="Lagopus muta"/></core></archive>'
)


@pytest.mark.parametrize(
    "content",
    [SIMPLE, zipped({"o.csv": SIMPLE}), zipped({"o.csv": SIMPLE, "meta.xml": SIMPLE_META})],
    ids=["a table", "zipped", "an Occurrence core"],
)
def test_occurrences_without_a_table_of_events(content):
    delivery = deliver(content, "darwin_core")
    assert delivery.frames["surveys"]["effort"].tolist() == [2, 3]
    assert groups(delivery, "distance_m", "group_size") == [("s1", 30, 4), ("s1", 55, 1)]


def test_an_archive_of_counts_with_a_visit_that_found_nothing():
    pairs = {"organismQuantity": 3, "organismQuantityType": "pairs"}
    content = zipped(darwin_core_members(SURVEYS, [occurrence("s1", "") | pairs]))
    settings = {"columns": {"effort": "sampleSizeValue"}, "units": {"effort": "m"}}
    delivery = deliver(content, "counts", absent_is_zero=True, **settings)
    counts = delivery.frames["counts"][["site", "year", "count", "effort"]]
    assert sorted(counts.to_numpy().tolist()) == [["A", 2020, 3, 3], ["B", 2020, 0, 3]]
    assert "absent_is_zero = true" in deliver(content, "counts", **settings).warnings[0]
