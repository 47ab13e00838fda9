"""The suites, through the gate that joins them to the reader."""

import pytest

from flows.ingest.gate import read_checked
from flows.settings.source import Source
from tests.warehouse.samples import (
    SAMPLES,
    darwin_core_members,
    frames,
    group_event,
    occurrence,
    survey_event,
    zipped,
)
from warehouse.archive import RawFile
from warehouse.errors import DataError

STATIONS = frames(SAMPLES["stations"], "stations")["stations"]


def check(content, format_name, **settings):
    raw = RawFile("f.csv", content.encode() if isinstance(content, str) else content)
    stations = STATIONS if "stations" in settings else None
    return read_checked(raw, Source(format=format_name, **settings), {}, stations)


@pytest.mark.parametrize("format_name", SAMPLES)
def test_a_clean_table_passes_without_a_warning(format_name):
    assert check(SAMPLES[format_name], format_name).warnings == []


@pytest.mark.parametrize(
    ("format_name", "old", "new", "message"),
    [
        ("distance", ",80,", ",-80,", "row 5: distance_m is -80, which is below 0"),
        ("distance", "line,4,", "line,4000,", "row 5: effort is 4000.*units = { effort"),
        ("distance", "80,7", "80,", "row 5: group_size is missing"),
        ("distance", "2021-08-09", "", "row 5: year is missing"),
        ("covariates", "autumn", "spring", "row 2: duplicate of row 3"),
        ("covariates", "autumn", "autum", "row 3: season is 'autum'.*nearest is 'autumn'"),
        ("covariates", "2020,autumn", ",autumn", "row 3: year is missing, though"),
        ("harvest", "trap", "Total", "row 3: method is 'Total', a subtotal"),
        ("weather", "-12.5", "260.5", "row 2: value is 260.5, which is above 60"),
        ("stations", "2005,2017", "2017,2005", "row 3: last_year is 2005, before first_year"),
        ("captures", "a3,1,1", "a3,2,1", "row 4: day1 is 2"),
        ("counts", "Å2,Øst", "Å1,Vest", "row 2: site is 'Å1', which lies in two regions"),
        ("genotypes", "0.01", "1.01", "row 3: p_local is 1.01"),
    ],
)
def test_an_error_names_file_row_and_cause(format_name, old, new, message):
    with pytest.raises(DataError, match=f"f.csv, {message}"):
        check(SAMPLES[format_name].replace(old, new), format_name)


def test_a_column_in_the_wrong_unit_is_refused_until_the_unit_is_set():
    text = SAMPLES["captures"].replace("31.5", "0.0315").replace(",22,", ",0.022,")
    with pytest.raises(DataError, match=r'units = \{ weight_g = "kg" \}'):
        check(text, "captures")
    weights = check(text, "captures", units={"weight_g": "kg"}).frames["captures"]["weight_g"]
    assert weights.dropna().tolist() == [31.5, 22]


def test_odd_rows_load_with_a_warning():
    delivery = check(SAMPLES["covariates"] + "Sæter,1950,annual,moths,-999\n", "covariates")
    assert len(delivery.frames["covariates"]) == 4
    assert [warning[:20] for warning in delivery.warnings] == [
        "Row 5: value is -999",
        "Row 5: year is 1950,",
    ]


def test_a_group_must_belong_to_a_survey():
    events = [survey_event("s1", "A", "2020-08-10"), group_event("g1", "s2", 5)]
    with pytest.raises(DataError, match=r"event.txt\), row 3: .*'s2', which is not a survey"):
        check(zipped(darwin_core_members(events, [occurrence("g1", 1)])), "darwin_core")


def test_sites_resolve_through_the_stations_table():
    text = "site,year,season,day1\ng1,2020,spring,1\n2,2020,spring,1\n03,2020,spring,1\n"
    delivery = check(text, "captures", stations="stations")
    assert delivery.frames["captures"]["site"].tolist() == ["1", "3"]
    assert delivery.left_out == {"outside the years in which its station was trapped": 1}
    with pytest.raises(DataError, match=r"row 2: site is '3b'.*The nearest is '3'"):
        check(text.replace("g1", "3b"), "captures", stations="stations")
