from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from reports import headline, notices
from reports.wording import Words
from tests.reports import samples


def summary(population, language="en"):
    return headline.summarise(population, Words(language), simulated=False)


def test_the_earliest_season_leads_whatever_the_order_of_rows():
    population = samples.full(seasons=[(2019, "spring"), (2019, "autumn"), (2018, "autumn")])
    found = summary(population)
    assert "autumn 2018" in found.when
    assert (found.overall.unit, found.overall.value) == ("All regions", "9.0")
    assert "The count itself is forecast at 7.2" in " ".join(found.sentences)
    assert [region.unit for region in found.regions] == sorted(samples.REGIONS)


def test_one_region_is_not_repeated_as_a_total():
    found = summary(samples.bare())
    assert (found.overall.unit, found.regions) == (samples.REGIONS[0], [])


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
    assert headline.trend(row) == expected


def test_a_missed_forecast_is_a_warning():
    population = samples.full()
    missed = population.last_check.assign(observed=[20.0, 1.0, 4.0, 4.0, 30.0])
    check = summary(replace(population, last_check=missed)).check[0]
    assert check.warns
    assert "The count was 20: above the range. The range held in 2 of 4 regions." in check.text
    assert not summary(population).check[0].warns


def test_notices_are_translated():
    warnings = [
        notices.LateData("smågnagere", 2018),
        notices.ModelDropped("covey"),
        notices.OnlyBaselines(),
        notices.OldData(3),
    ]
    texts = summary(replace(samples.bare(), warnings=warnings), "nb").notices
    for text, part in zip(
        texts,
        ["2018 fra smågnagere", "Modellen covey", "Ingen bestandsmodell", "3 år"],
        strict=True,
    ):
        assert part in text


def test_real_populations_are_not_called_simulated_beside_a_simulated_one():
    real, made_up = samples.bare("fox"), replace(samples.bare(), simulated=True)
    report = samples.report(real, made_up, simulated=True)
    assert [report.is_simulated(one) for one in report.populations] == [False, True]
    assert "marked" in headline.banner(report, Words("en"))
    assert not report.only(["fox"]).any_simulated
    assert report.only(["ptarmigan"]).any_simulated
