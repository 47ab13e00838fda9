"""Sound advice passes the judge, and each kind of fault in it is named."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest

from checks.advice import layout_faults, objections
from flows.forecast.areas import layout
from models.advice import options, rule, tree
from reports.advice_words import objection
from reports.wording import Words
from tests.models.advice.prospects import SHARES, area, grouse, proposed

RULE = replace(SHARES, least_young_per_pair=2.5, greatest_rise=0.5)
FORECAST = {"q05": 2.0, "q95": 9.0, "as_now": 4.0, "resolution": 0.1}


@pytest.fixture(scope="module")
def sound():
    named = [area(sites="ab", threshold=5, habitat_km2=200)]
    named += [area(name.upper(), "region", name, habitat_km2=100) for name in "ab"]
    stocks = [
        grouse(20.0, area=one, animals=20.0 * one.habitat_km2, young_per_pair=4, last_bag=500)
        for one in tree.arranged(named, pd.Series(1.0, list("ab")))
    ]
    found = rule.advise(stocks, RULE)
    return proposed(found, RULE, options.table(found, RULE, None), forecast=FORECAST)


def edited(table, unit, **values):
    table = table.copy()
    for column, value in values.items():
        table[column] = [
            value if name == unit else old
            for name, old in zip(table["unit"], table[column], strict=True)
        ]
    return table


def faults(advice):
    found = objections(advice)
    for language in ("en", "nb"):
        assert all("{" not in objection(asdict(one), Words(language)) for one in found)
    return {one.facts.get("broken", one.check) for one in found}


def test_sound_advice_passes(sound):
    assert sound.options.query("advised")["bag"].min() > 0
    assert faults(sound) == set()


@pytest.mark.parametrize(
    ("unit", "values", "fault"),
    [
        ("A", {"worst_added_risk": 0.06}, {"added_risk"}),
        ("A", {"abundance": 2.4}, {"closed"}),
        ("total", {"abundance": 2.4}, {"closed", "open_in_closed"}),
        ("A", {"young_per_pair": 2.4}, {"few_young"}),
        ("A", {"last_bag": 100}, {"greatest_rise"}),
        ("A", {"years_unsurveyed": 2}, {"not_surveyed"}),
        ("A", {"provisional": True}, {"not_surveyed"}),
        ("A", {"saw_none": True}, {"none_seen"}),
        ("A", {"animals": 250}, {"stock"}),
        ("A", {"sites": ["a", "b"]}, {"overlap"}),
        ("A", {"sites": []}, {"left_out"}),
        ("A", {"habitat_km2": 5000}, {"habitat"}),
    ],
)
def test_a_bag_is_held_against_the_facts_of_its_area(sound, unit, values, fault):
    assert faults(replace(sound, areas=edited(sound.areas, unit, **values))) == fault


@pytest.mark.parametrize(
    ("unit", "values", "fault"),
    [
        ("A", {"harvest_share": 0.16}, "greatest_share"),
        ("total", {"bag": 500}, "parts"),
        ("total", {"harvest_share": 0.0}, "open_in_closed"),
        ("A", {"advised": False}, "no_bag"),
        ("A", {"advised": True}, "no_bag"),
        ("A", {"harvest_share": np.nan}, "no_bag"),
        ("A", {"next_mean": 900.0}, "range"),
        ("A", {"change_mean": 1.56}, "range"),
    ],
)
def test_the_figures_must_hang_together(sound, unit, values, fault):
    assert fault in faults(replace(sound, options=edited(sound.options, unit, **values)))


def test_an_area_across_a_border_needs_room_on_both_sides():
    def found(habitat_km2):
        named = [area(sites="abcd"), area("N", "region", "ab", habitat_km2=100)]
        named += [area("S", "region", "cd", habitat_km2=300)]
        named += [area("Pass", "area", "bc", habitat_km2=habitat_km2)]
        return layout_faults(layout(tree.arranged(named, pd.Series(1, [*"abcd"]))), "abcd")

    assert found(190) == []
    assert [(one.check, one.facts["area"]) for one in found(250)] == [("habitat", "N")]


def test_a_name_that_matches_nothing_may_have_cost_a_limit(sound):
    assert faults(replace(sound, mistake="thresholds: 'Nroth' is not a region")) == {"settings"}


def test_a_census_cannot_grow_without_bound(sound):
    booming = replace(sound, options=edited(sound.options, "total", next_q50=51.0))
    assert faults(booming) == set()
    assert faults(replace(booming, is_census=True)) == {"growth"}


@pytest.mark.parametrize("as_now", [1.0, 12.0, np.nan])
def test_as_now_must_agree_with_the_forecast_beside_it(sound, as_now):
    assert faults(replace(sound, forecast=FORECAST | {"as_now": as_now})) == {"forecast"}
