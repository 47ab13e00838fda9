from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from reports import background, count_forecast, meeting_page, notices, overview
from reports.wording import Words
from tests.reports import samples


def summary(population, language="en"):
    return meeting_page.summarise(population, Words(language), False)


def test_the_earliest_season_leads_whatever_the_order_of_rows():
    population = samples.full(seasons=[(2019, "spring"), (2019, "autumn"), (2018, "autumn")])
    found = summary(population)
    assert "autumn 2018" in found.when
    assert found.answer.startswith("Forecast for autumn 2018: about 7.2 birds per km walked")
    assert [row[0] for row in found.table.rows] == ["All regions", *sorted(samples.REGIONS)]


def test_one_region_is_not_repeated_as_a_total():
    found = summary(samples.bare())
    assert (found.number, found.table) == ("4.0", None)


@pytest.mark.parametrize(
    ("p_up", "median", "last", "expected"),
    [
        (0.95, 9, 4, "surely_up"),
        (0.7, 5, 4, "up"),
        (0.5, 4, 4, "open"),
        (0.3, 3, 4, "down"),
        (0.05, 1, 4, "surely_down"),
        (0.05, 0, 0, "flat"),
        (0.2, 1, 1, "flat"),
        (np.nan, 3, np.nan, ""),
    ],
)
def test_trend_never_takes_no_rise_for_a_fall(p_up, median, last, expected):
    row = pd.Series({"p_up": p_up, "last_rate": last} | samples.quantiles(median))
    assert count_forecast.direction(row) == expected


def test_a_missed_forecast_is_a_warning():
    population = samples.full()
    missed = population.last_check.assign(observed=[20.0, 1.0, 4.0, 4.0, 30.0])
    check = count_forecast.record(replace(population, last_check=missed), Words("en"))[0]
    assert check.warns
    assert "The count was 20: above the range. The range held in 2 of 4 regions." in check.text
    assert not count_forecast.record(population, Words("en"))[0].warns


@pytest.mark.parametrize(("language", "old"), [("en", "3 years"), ("nb", "3 år")])
def test_only_the_ecologist_is_told_of_sources_and_models(language, old):
    late, dropped = notices.LateData("snap_traps", 2018), notices.ModelDropped("covey")
    population = replace(samples.bare(), warnings=[late, dropped, notices.OldData(3)])
    doubts = summary(population, language).doubts
    assert len(doubts) == 3
    assert old in doubts[-1]
    details = background.for_the_ecologist(population, Words(language))
    for name in ("snap_traps", "covey"):
        assert name not in " ".join(doubts)
        assert name in " ".join(details)


def test_real_populations_are_not_called_simulated_beside_a_simulated_one():
    real, made_up = samples.bare("fox"), replace(samples.bare(), simulated=True)
    report = samples.report(real, made_up, simulated=True)
    assert [report.is_simulated(one) for one in report.populations] == [False, True]
    assert "marked" in overview.banner(report, Words("en"))
    assert not report.only(["fox"]).any_simulated
    assert report.only(["ptarmigan"]).any_simulated


def test_a_count_that_came_after_the_forecast_does_not_take_the_place_of_now():
    issued = samples.full()
    later = issued.history[issued.history["year"] == 2017].assign(year=2018, rate=99.0)
    since = replace(issued, history=pd.concat([issued.history, later]))
    assert overview.summarise(samples.report(since)) == overview.summarise(samples.report(issued))
