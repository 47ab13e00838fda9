import re

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from flows.examples import load_inputs
from models.inputs import ModelError
from models.ptarmigan.family import DISTANCE, FAMILY
from models.ptarmigan.surveys import Surveys


def tables(design="line"):
    surveys = pd.DataFrame(
        [
            ("a1", "A", 2020, 3.0),
            ("a2", "A", 2020, 2.0),
            ("b1", "B", 2020, 4.0),
            ("b2", "B", 2022, 0.0),
        ],
        columns=["survey_id", "site", "year", "effort"],
    ).assign(region="North", locality="Fell", design=design)
    detections = pd.DataFrame(
        [
            ("a1", "willow", 10.0, 4),
            ("a2", "willow", 200.0, 3),
            ("a2", "willow", 200.5, 9),
            ("b1", "willow", np.nan, 2),
            ("b1", "rock", 5.0, 2),
            ("b1", None, 5.0, 0),
            ("b2", "willow", 5.0, 1),
        ],
        columns=["survey_id", "species", "distance_m", "group_size"],
    )
    return {"surveys": surveys, "detections": detections}


WILLOW = FAMILY.options(species="willow")


def test_repeats_are_summed_and_a_survey_without_groups_is_a_zero():
    observed = FAMILY.inputs(tables(), WILLOW).observations
    rows = observed[["site", "year", "count", "effort"]].to_numpy().tolist()
    assert rows == [["A", 2020, 7, 5.0], ["B", 2020, 0, 4.0]]


def test_everything_left_out_is_counted_with_its_reason():
    assert FAMILY.notes(FAMILY.inputs(tables(), WILLOW)) == [
        "Groups left out for having no birds recorded: 1.",
        "Groups left out for not being willow: 1.",
        "Groups left out for having no usable survey: 1.",
        "Groups left out for having no distance: 1.",
        "Groups left out for lying beyond 200 m: 1.",
        "Surveys left out for having no effort: 1.",
        "Surveys added to another of the same site and year: 1.",
    ]


def test_surveys_with_no_detections_at_all_are_zeros():
    observed = FAMILY.inputs({"surveys": tables()["surveys"]}, WILLOW).observations
    assert observed["count"].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("design", "variable", "km2"),
    [("line", "birds_per_km", 0.4), ("point", "birds_per_visit", np.pi * 0.04)],
)
def test_area_and_measure_follow_the_design(design, variable, km2):
    inputs = FAMILY.inputs(tables(design), WILLOW)
    assert FAMILY.measure(inputs).variable == variable
    assert Surveys.of(inputs).counts["area_km2"].tolist() == pytest.approx([5 * km2, 4 * km2])


def test_the_neutral_family_names_no_bird_and_takes_the_users_word():
    inputs = DISTANCE.inputs(tables(), DISTANCE.options(species="willow", animals="hares"))
    measure = DISTANCE.measure(inputs)
    assert (measure.variable, measure.abundance) == ("animals_per_km", "animals_per_km2")
    said = [*DISTANCE.notes(inputs), *(p[la] for p in DISTANCE.words().values() for la in p)]
    assert not re.search("bird|covey|chick|fugl|kull|kylling", " ".join(said), re.IGNORECASE)
    own = DISTANCE.words_for(inputs.options)
    assert own["measure_animals_per_km2"] == {"en": "hares per km²", "nb": "hares per km²"}
    assert DISTANCE.words_for(DISTANCE.options()) == {}


def test_a_visible_area_replaces_the_circle():
    records = tables("point")
    records["surveys"]["visible_area_km2"] = [0.1, 0.05, np.nan, np.nan]
    areas = Surveys.from_records(records, WILLOW).counts["area_km2"]
    assert areas.tolist() == pytest.approx([0.4, 4 * np.pi * 0.04])


@pytest.mark.parametrize(
    ("design", "species", "message"),
    [
        ("line", None, "mix 'rock', 'willow'"),
        ("line", "wilow", "no detection is of the species 'wilow'"),
        (["line", "point"] * 2, "willow", "mix lines and points"),
    ],
)
def test_records_that_would_give_a_wrong_count_are_refused(design, species, message):
    with pytest.raises(ModelError, match=message):
        FAMILY.inputs(tables(design), FAMILY.options(species=species))


@pytest.mark.parametrize(
    "options",
    [{"truncation_m": 0}, {"truncation_m": 20}, {"terms": {"cout": []}}, {"max_sigma": 0}],
)
def test_impossible_options_are_refused(options):
    with pytest.raises(ValidationError):
        FAMILY.options(**options)


def test_too_few_years_are_refused():
    with pytest.raises(ModelError, match="needs 3 years"):
        FAMILY.model("covey").build(FAMILY.inputs(tables(), WILLOW))


@pytest.mark.slow
def test_finnmark_gives_the_known_counts(real_data):
    inputs = load_inputs("finnmark", "ptarmigan", real_data)
    counts = Surveys.of(inputs).counts
    assert (len(counts), counts["groups"].sum(), counts["birds"].sum()) == (2300, 3521, 14712)
    wide = FAMILY.options(species=inputs.options.species, truncation_m=600)
    assert FAMILY.inputs(inputs.tables, wide).observations["count"].sum() == 16192


@pytest.mark.parametrize("design", ["line", "point"])
def test_the_ground_searched_is_that_of_one_visit(design):
    surveys = pd.DataFrame(
        {"survey_id": ["1", "2"], "year": [2001, 2002], "effort": [5.0, 3.0]}
    ).assign(site="a", region="r", locality="l", design=design)
    inputs = FAMILY.inputs({"surveys": surveys}, FAMILY.options())
    expected = {"line": 3 * 0.4, "point": np.pi * 0.2**2}[design]
    assert FAMILY.searched_km2(inputs).to_dict() == {"a": pytest.approx(expected)}
