import numpy as np
import pandas as pd
import pytest

from flows.examples import load_source
from models import weather

DAYS = pd.date_range("2019-07-01", "2020-07-31")


def daily(temperature, precipitation=None):
    series = {"temperature_c": temperature, "precipitation_mm": precipitation}
    frames = [
        pd.DataFrame({"date": values.index, "variable": name, "value": values.to_numpy()})
        for name, values in series.items()
        if values is not None
    ]
    return pd.concat(frames).assign(place="Fell", known_on=lambda rows: rows["date"])


@pytest.fixture
def year():
    """Warm until 20 October, then cold but for two thaws."""
    temperature, precipitation = pd.Series(10.0, DAYS), pd.Series(0.0, DAYS)
    temperature["2019-10-21":"2020-04-30"] = -5.0
    temperature["2020-01-10":"2020-01-12"] = [0.5, 1.0, 3.0]
    temperature["2020-03-25"] = 2.0
    precipitation["2020-01-09":"2020-01-12"] = [9.0, 4.0, 1.0, 0.5]
    precipitation["2020-03-25"] = 6.0
    precipitation["2020-07-07":"2020-07-08"] = 14.0
    return temperature, precipitation


def by_name(records):
    return weather.indices(records).set_index(["variable", "year"])


def test_each_index_of_a_year_that_can_be_worked_out_by_hand(year):
    found = by_name(daily(*year))["value"]
    assert set(found.index.get_level_values(0)) == set(weather.INDICES)
    assert found["zero_crossings", 2020] == 2
    assert found["winter_rain_mm", 2020] == 5.5
    assert found["rain_on_snow_days", 2020] == 2
    assert found["winter_temperature_c", 2020] == pytest.approx((118 * -5 + 6.5) / 122)
    assert (found["july_temperature_c", 2020], found["july_rain_mm", 2020]) == (10, 2)
    # Three warm days and seven cold ones are the first ten with a mean below zero.
    assert found["winter_onset_day", 2019] == pd.Timestamp("2019-10-18").day_of_year


def test_a_cold_snap_is_not_the_onset_of_winter(year):
    year[0]["2019-09-10":"2019-09-19"] = -5.0
    onset = by_name(daily(*year)).loc["winter_onset_day", 2019]
    assert onset["value"] == pd.Timestamp("2019-10-18").day_of_year
    assert onset["known_on"] == pd.Timestamp("2019-11-05")


@pytest.mark.parametrize("day", ["2019-11-04", "2019-11-05", "2020-03-19", "2020-03-20"])
def test_no_index_is_known_before_its_days_are(year, day):
    records = daily(*year)
    then, later = by_name(records[records["date"] <= day]), by_name(records)
    pd.testing.assert_frame_equal(then, later[later["known_on"] <= day])


def test_a_missing_day_removes_only_the_indices_that_need_it(year):
    temperature, precipitation = year
    temperature["2019-09-01"] = np.nan
    found = by_name(daily(temperature, precipitation.drop(pd.Timestamp("2020-02-01"))))
    lost = set(by_name(daily(temperature.fillna(10), precipitation)).index) - set(found.index)
    assert {name for name, _ in lost} == {"winter_onset_day", "winter_rain_mm", "rain_on_snow_days"}


def test_temperature_alone_and_no_records_at_all(year):
    assert "zero_crossings" in by_name(daily(year[0])).index
    assert weather.indices(daily(*year)[:0]).empty


def test_the_published_winters_differ_only_by_21_march(real_data):
    records = load_source("finnmark", "weather", real_data)["weather"]
    ours = weather.indices(records).pivot_table("value", ["place", "year"], "variable")
    days = records.pivot_table("value", ["place", "date"], "variable")
    path = real_data / "porsanger/published_winter_weather.csv"
    both = pd.read_csv(path, dtype={"station2": str}).join(ours, ["station2", "year"], "inner")
    assert len(both) == 63
    for row in both.itertuples():
        extra = days.loc[row.station2].loc[f"{row.year}-03-20" : f"{row.year}-03-21"]
        mild_before, mild = extra["temperature_c"] > 0
        assert row.zero_crossings + (mild != mild_before) == row.zerocrosses
        rain_mm = row.winter_rain_mm + mild * extra["precipitation_mm"].iloc[1]
        assert rain_mm == pytest.approx(row.winter_rain)
