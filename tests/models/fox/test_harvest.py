"""A region that has not reported is a gap: never a zero, and never a smaller harvest."""

import numpy as np
import pandas as pd
import pytest

from models.coverage import Roster
from models.fox.family import FAMILY
from models.fox.options import FoxOptions
from models.fox.records import fox_data
from models.fox.shares import reported_shares

YEARS = range(2010, 2018)
BAGS = {"North": 60, "South": 30, "West": 10}
HARVEST = pd.DataFrame(
    [(region, year, bag) for year in YEARS for region, bag in BAGS.items()],
    columns=["region", "hunting_year", "count"],
)
CARCASSES = (
    HARVEST.loc[HARVEST.index.repeat(HARVEST["count"]), ["region", "hunting_year"]]
    .reset_index(drop=True)
    .assign(age_years=0.0, sex=lambda rows: np.where(rows.index % 2, "female", "male"))
    .assign(date=lambda rows: pd.to_datetime(rows["hunting_year"].astype(str) + "-11-01"))
)


def without(rows, region, years):
    return rows[(rows["region"] != region) | ~rows["hunting_year"].isin(years)]


def read(roster=None, options=None, **tables):
    """The whole harvest by year, and the notes."""
    inputs = FAMILY.inputs({"carcasses": CARCASSES} | tables, options or FoxOptions(), None, roster)
    rates = inputs.observations.eval("rate = count / effort").set_index("year")
    totals = rates["age_class"] == "all"
    by_age = rates["rate"][~totals].groupby("year").sum()
    np.testing.assert_allclose(by_age, rates["rate"][totals][by_age.index])
    return rates["rate"][totals].round(3).to_dict(), " ".join(FAMILY.notes(inputs))


@pytest.mark.parametrize("year", [2010, 2013, 2017])
@pytest.mark.parametrize("kind", ["harvest", "carcasses"])
def test_a_silent_region_leaves_the_harvest_as_large_and_is_named(kind, year):
    rows = {"harvest": HARVEST, "carcasses": CARCASSES}[kind]
    harvest, notes = read(**{kind: without(rows, "North", [year])})
    assert harvest == dict.fromkeys(YEARS, 100)
    assert f"{year} lacks North (the rest usually take 40%)" in notes


def test_missing_carcasses_beside_whole_totals_are_a_smaller_sample():
    harvest, notes = read(harvest=HARVEST, carcasses=without(CARCASSES, "North", [2017]))
    assert harvest[2017] == 100
    assert "No carcasses have come from North for 2017" in notes


def test_a_reported_zero_is_a_zero():
    none = HARVEST.assign(count=HARVEST["count"].mask(HARVEST.index == 22, 0))
    assert read(harvest=none)[0][2017] == 70


def test_foxes_of_no_region_are_not_counted_twice():
    unnamed = HARVEST.assign(region=HARVEST["region"].mask(HARVEST.index == 21))
    assert read(harvest=unnamed)[0][2017] == 100
    one_total = pd.DataFrame({"hunting_year": [2018], "count": 80})
    assert read(harvest=pd.concat([HARVEST, one_total]))[0][2018] == 80


def test_a_fragment_of_the_area_or_an_unknown_one_is_no_season():
    few = HARVEST.assign(count=HARVEST["count"].replace(10, 5))
    harvest, notes = read(harvest=few.query("hunting_year < 2017 or region == 'West'"))
    assert max(harvest) == 2016
    assert "2017 lacks North, South (not used)" in notes
    elsewhere = pd.DataFrame({"region": "East", "hunting_year": [2018], "count": 80})
    assert read(harvest=pd.concat([HARVEST, elsewhere]))[0] == dict.fromkeys(YEARS, 100)


def test_a_retired_region_leaves_every_year_unless_the_area_is_fixed():
    silent = without(HARVEST, "South", range(2014, 2018))
    for harvest, notes in read(harvest=silent), read(Roster(retired=("South",)), harvest=HARVEST):
        assert harvest == dict.fromkeys(YEARS, 70)
        assert "left out of every year: South" in notes
    assert read(options=FoxOptions(regions=tuple(BAGS)), harvest=silent)[0][2017] == 100


def test_only_a_season_with_a_gap_is_less_certain():
    data = fox_data({"carcasses": without(CARCASSES, "North", [2017])}, FoxOptions())
    assert (data.share_log_variance > 0).tolist() == [False] * 7 + [True]


@pytest.mark.parametrize(("size", "stray"), [(30, 0.15), (300, 0.15), (300, 0.4)])
def test_the_share_and_its_variance_cover_a_simulated_truth(size, stray):
    rng, misses = np.random.default_rng(1), []
    for _ in range(150):
        expected = size * rng.lognormal(0, 0.5, (12, 1)) * [1, 2, 0.5]
        expected *= rng.lognormal(0, stray, expected.shape)
        table = pd.DataFrame(rng.poisson(expected).astype(float))
        table.iloc[-1, 1] = np.nan
        share, variance = reported_shares(table).iloc[-1]
        truth = expected[-1, [0, 2]].sum() / expected[-1].sum()
        misses.append(np.log(share / truth) / np.sqrt(variance))
    assert abs(np.mean(misses)) < 0.3
    assert 0.83 < np.mean(np.abs(misses) < 1.645) < 0.99
