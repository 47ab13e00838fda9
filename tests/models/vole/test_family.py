import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from models.inputs import ModelError
from models.vole.family import CAMERAS, LIVE_TRAPPING, SNAP_TRAPPING
from models.vole.simulate import simulate

STATIONS = pd.concat(
    [
        pd.DataFrame({"site": ["A", "B"], "region": "Fell", "first_year": 2000}),
        pd.DataFrame({"site": ["B"], "last_year": 2000, "latitude": 70.0}),
    ]
)
CAPTURES = pd.DataFrame(
    [
        ("A", 2000, "spring", 1, 0),
        ("A", 2000, "spring", 1, np.nan),
        ("A", 2000, "spring", 0, 0),
        ("A", 2000, "summer", 1, 1),
        ("B", 2000, "autumn", 0, 1),
        ("B", 2001, "spring", 1, 1),
        ("C", 2001, "spring", 1, 1),
        ("A", 2001, "autumn", 0, 0),
        ("A", 2002, "spring", 1, 1),
    ],
    columns=["site", "year", "season", "day1", "day2"],
)


def catches(inputs):
    return inputs.observations.set_index(["site", "year", "season"])["count"].to_dict()


def live(**options):
    tables = {"captures": CAPTURES, "stations": STATIONS}
    return LIVE_TRAPPING.inputs(tables, LIVE_TRAPPING.options(**options))


def test_a_zero_needs_a_station_in_use_and_a_season_that_was_trapped():
    assert catches(live()) == {
        ("A", 2000, "spring"): 2,
        ("B", 2000, "spring"): 0,
        ("A", 2000, "autumn"): 0,
        ("B", 2000, "autumn"): 1,
        ("A", 2001, "autumn"): 0,
        ("A", 2002, "spring"): 1,
    }


def test_a_season_without_records_can_be_declared_a_zero_but_never_one_to_come():
    added = catches(live(empty_season_is_zero=True)).items() - catches(live()).items()
    assert added == {(("A", 2001, "spring"), 0)}


def test_every_row_left_out_is_counted_with_its_reason():
    notes = " ".join(LIVE_TRAPPING.notes(live()))
    assert "neither spring nor autumn were left out: 1 (A)" in notes
    assert "not listed were left out: 1 (C)" in notes
    assert "station's years were left out: 1 (B)" in notes
    assert "nor day 2 were left out: 2 (A)" in notes
    assert "spring 2001, which is read as not trapped" in notes


def test_captures_without_stations_are_refused():
    with pytest.raises(ModelError, match="source of stations"):
        LIVE_TRAPPING.inputs({"captures": CAPTURES}, LIVE_TRAPPING.options())


def snap(species):
    counts = pd.DataFrame(
        [
            ("A", "vole", 2),
            ("A", "vole", 1),
            ("A", "lemming", 4),
            ("A", "lemming", 0),
            ("B", "vole", 7),
        ],
        columns=["site", "species", "count"],
    ).assign(region="Fell", year=2000, season="autumn", effort=12.0)
    return SNAP_TRAPPING.inputs({"counts": counts}, SNAP_TRAPPING.options(species=species))


def test_species_add_up_over_shared_effort_and_a_missing_one_is_not_zero():
    columns = ["site", "count", "effort"]
    assert snap("vole").observations[columns].values.tolist() == [["A", 3, 24], ["B", 7, 12]]
    assert snap(["vole", "lemming"]).observations[columns].values.tolist() == [["A", 7, 24]]
    assert "no spring records" in SNAP_TRAPPING.notes(snap("vole"))[-1]
    with pytest.raises(ModelError, match="'shrew'"):
        snap("shrew")


def test_cameras_count_photos_over_days_in_each_seasons_last_session():
    cameras = simulate(range(2000, 2004), np.random.default_rng(1)).cameras
    repeats = cameras.iloc[[0, 0]].assign(session=["10", "9"], photos_per_day=[3.0, 1.0])
    inputs = CAMERAS.inputs({"cameras": pd.concat([repeats, cameras[1:]])}, CAMERAS.options())
    assert len(inputs.observations) == len(cameras)
    assert catches(inputs)["Mistfjord 1", 2000, "spring"] == 15
    assert (inputs.observations["effort"] == 5).all()


def test_a_term_is_a_name_or_a_table_and_is_listed_once():
    options = LIVE_TRAPPING.options(
        terms=["ice", {"covariate": "ice", "season": "autumn", "lag": 1}]
    )
    assert [term.name for term in options.terms] == ["ice_on_spring", "ice_lag1_on_autumn"]
    with pytest.raises(ValidationError, match="twice"):
        LIVE_TRAPPING.options(terms=["ice", {"covariate": "ice"}])
