"""The judges, on small tables whose slips are known."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from checks.doubts import seasons
from checks.doubts.doubt import amended
from checks.doubts.screen import screen
from checks.doubts.series import Stakes
from checks.doubts.yardsticks import _median_of_others

YEARS = range(2010, 2022)
INDEX, CENSUS = Stakes("counts"), Stakes("counts", is_total=True, is_census=True)


def counts(sites=6, course=None, seed=0, level=40.0):
    rng = np.random.default_rng(seed)
    course = np.ones(len(YEARS)) if course is None else course
    rows = [
        (f"S{site}", "EW"[site % 2], year, rng.poisson(level * now * rng.lognormal(0, 0.15)))
        for year, now in zip(YEARS, course, strict=True)
        for site in range(sites)
    ]
    table = pd.DataFrame(rows, columns=["site", "region", "year", "count"]).astype({"count": float})
    return table.assign(season="annual", species="hare", effort=4.0)


def judged(table, stakes=INDEX, **more):
    return screen({"counts": table, **more}, table, stakes)


def times(table, where, column, factor):
    rows = table.eval(where)
    return table.assign(**{column: table[column].mask(rows, table[column] * factor)}), rows


@pytest.mark.parametrize("sites", [1, 2, 6])
@pytest.mark.parametrize("year", [2010, 2016, 2021])
@pytest.mark.parametrize(("column", "factor"), [("count", 10), ("count", 100), ("effort", 10)])
def test_one_mistyped_value_is_named_and_no_other(sites, year, column, factor):
    table, slip = times(counts(sites), f"site == 'S0' and year == {year}", column, factor)
    [doubt] = judged(table)
    assert list(doubt.rows.index) == list(table.index[slip])
    assert doubt.facts["what"] == column
    assert doubt.facts["factor"] == pytest.approx(factor, rel=0.5)


@pytest.mark.parametrize("where", ["year >= 2020", "year >= 2019 and region == 'W'", "year < 2012"])
@pytest.mark.parametrize(
    ("column", "factor"), [("effort", 1000), ("effort", 0.621), ("count", 100)]
)
def test_a_change_of_unit_is_one_doubt(where, column, factor):
    table, slip = times(counts(), where, column, factor)
    [doubt] = judged(table)
    assert (doubt.kind, doubt.facts["what"]) == ("shift", column)
    assert set(doubt.rows.index) == set(table.index[slip])


def test_a_site_whose_effort_was_always_in_another_unit():
    table, slip = times(counts(), "site == 'S3'", "effort", 1000)
    [doubt] = judged(table)
    assert set(doubt.rows.index) == set(table.index[slip])


def test_a_longer_walk_with_more_animals_is_no_slip():
    table, _ = times(counts(), "year == 2021", "effort", 10)
    assert judged(times(table, "year == 2021", "count", 10)[0]) == []


@pytest.mark.parametrize("sites", [1, 6])
def test_a_cycles_peak_is_no_typo_even_the_first(sites):
    table = counts(sites, course=np.tile([0.05, 0.08, 0.3, 3.0], 3))
    for last in YEARS:
        assert judged(table[table["year"] <= last], Stakes("counts", cycles=True)) == []
    assert judged(table) == []


def test_the_forecast_vouches_for_a_lone_count_that_it_foresaw():
    course = np.array([1, 1.8, 0.8, 1.5, 0.6, 1.4, 0.7, 1.6, 0.9, 1, 1, 9])
    table = counts(1, course)
    foreseen = table[["site", "year", "season"]].assign(surprise=1.0)
    assert len(judged(table)) == 1
    assert judged(table, Stakes("counts", surprises=foreseen)) == []


def test_a_slip_matters_less_among_many_sites_unless_its_place_has_a_bag():
    table, _ = times(counts(200), "site == 'S0' and year == 2021", "count", 10)
    assert not judged(table)[0].may_matter
    assert judged(table, Stakes("counts", units=[{"S0", "S2"}]))[0].may_matter


def test_renamed_sites_are_paired_with_their_old_names():
    clean = counts()
    names = {"S0": "Old S0", "S1": "Heath"}
    table = clean.assign(
        site=clean["site"].mask(clean["year"] == 2021, clean["site"].replace(names))
    )
    [doubt] = judged(table, CENSUS)
    assert doubt.facts["pairs"] == [("Heath", "S1"), ("Old S0", "S0")]
    pd.testing.assert_frame_equal(amended({"counts": table}, [doubt])["counts"], clean)


def test_a_region_that_joins_is_doubted_and_a_site_that_only_closes_is_not():
    table = counts()
    north = table.query("year == 2021").assign(region="N", site=lambda t: "N" + t["site"])
    [doubt] = judged(pd.concat([table, north], ignore_index=True), CENSUS)
    assert (doubt.kind, doubt.facts["places"], doubt.may_matter) == ("joined", ["N"], True)
    assert judged(table.query("not (site == 'S0' and year == 2021)"), CENSUS) == []


def bags(values):
    table = pd.DataFrame({"hunting_year": YEARS, "count": values})
    return table.assign(region=None, place=None, method=None, sex=None)


def test_a_bag_is_set_against_its_own_series_and_against_the_census():
    [doubt] = judged(counts(), CENSUS, harvest=bags([20] * 11 + [200]))
    assert (doubt.kind, doubt.facts["what"], doubt.year) == ("stray", "bag", 2021)
    [doubt] = judged(counts(), CENSUS, harvest=bags([150] * 11 + [400]))
    assert (doubt.kind, doubt.year) == ("above_count", 2021)
    assert judged(counts(), CENSUS, harvest=bags([20] * 10 + [0, 0])) == []


def test_a_station_that_always_catches_is_doubted_when_no_record_comes():
    seen = counts(level=10).assign(season="autumn", region="E")
    seen.loc[(seen["site"] == "S1") & (seen["year"] % 2 == 1), "count"] = 0
    seen.loc[(seen["site"] == "S0") & (seen["year"] == 2021), "count"] = 0
    captures = seen.loc[seen.index.repeat(seen["count"])].reset_index(drop=True)
    tables = {"captures": captures, "stations": seen[["site"]].drop_duplicates()}
    [doubt] = screen(tables, seen, Stakes("captures"))
    assert (doubt.kind, doubt.facts["places"]) == ("silent", ["S0"])


@pytest.mark.parametrize(
    ("where", "column"), [("year >= 2018", "effort"), ("year == 2018", "count")]
)
def test_a_doubt_keeps_its_name_as_years_are_added_and_rows_move(where, column):
    table, _ = times(counts(1), where, column, 100)
    ids = {
        doubt.id
        for last in (2018, 2019, 2021)
        for doubt in judged(table.query(f"year <= {last}").sample(frac=1, random_state=last))
    }
    assert len(ids) == 1


def test_rows_are_held_back_only_at_the_end_of_their_source():
    table = counts().assign(source="s", arrival=pd.Timestamp("2030-01-01"))
    table["known_on"] = pd.to_datetime(table["year"].astype(str) + "-12-31")

    def held(day):
        return [len(one.rows) for one in seasons.held_back({"counts": table}, "counts", day)]

    assert held(date(2021, 10, 1)) == [6]
    assert held(date(2020, 10, 1)) == held(date(2021, 1, 15)) == held(date(2021, 12, 31)) == []
    table["arrival"] = pd.Timestamp("2021-01-10")
    assert held(date(2021, 1, 15)) == [6]


@given(st.lists(st.one_of(st.none(), st.integers(-9, 9)), min_size=1, max_size=9))
def test_the_median_of_the_others_is_the_plain_one(column):
    votes = np.array(column, dtype=float)
    found = _median_of_others(votes[:, None])[0][:, 0]
    for row, value in enumerate(found):
        others = pd.Series(np.delete(votes, row)).dropna()
        assert value == (others.median() if len(others) else 0)


ROWS = st.tuples(
    st.sampled_from("ABCD"),
    st.sampled_from("EW"),
    st.integers(2015, 2021),
    st.sampled_from([0, 0, 0.5, 1, 30, 1e6]),
    st.sampled_from([0, 1, 1, 4000]),
)


@pytest.mark.filterwarnings("error")
@given(st.lists(ROWS, min_size=1, max_size=40), st.booleans())
def test_any_records_are_judged_and_left_as_they_were(rows, as_estimates):
    table = pd.DataFrame(rows, columns=["site", "region", "year", "count", "effort"])
    table = table.assign(season="annual", species="hare", value=table["count"], area_km2=np.nan)
    kind, before = "estimates" if as_estimates else "counts", table.copy()
    for doubt in screen({kind: table}, table, Stakes(kind, True, units=[{"A", "B"}])):
        assert len(doubt.rows)
        assert np.isfinite(doubt.sway)
        amended({kind: table}, [doubt])
    pd.testing.assert_frame_equal(table, before)
