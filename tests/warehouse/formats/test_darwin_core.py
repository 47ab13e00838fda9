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
