from datetime import date

import numpy as np
import pandas as pd
import pytest

from flows.publish.hunts import _decided, _hunt_of
from reports import hunts
from reports.wording import Words


@pytest.mark.parametrize(
    ("advised", "decided", "taken", "said"),
    [
        (600, 400, 520, "120 more than decided, but within the advice"),
        (400, 1600, 1520, "1,120 more than advised, but within the decision"),
        (300, 400, 520, "120 more than decided and 220 more than advised"),
        (520, 520, 520, "within the decision and within the advice"),
        (np.nan, 0, 3, "3 more than decided"),
        (300, 400, np.nan, "100 more than advised"),
        (np.nan, np.nan, 520, ""),
    ],
)
def test_a_bag_is_set_against_both_the_decision_and_the_advice(advised, decided, taken, said):
    row = pd.Series({"advised": advised, "decided": decided, "taken": taken})
    assert hunts.verdict(row, Words("en")) == said


def test_a_decision_after_new_year_belongs_to_the_advice_of_november():
    hunt_years = {date(2016, 11, 15): 2016, date(2017, 11, 15): 2017}
    days = [date(2015, 12, 1), date(2017, 1, 20), date(2017, 10, 1), date(2018, 1, 20)]
    assert [_hunt_of(day, hunt_years) for day in days] == [2015, 2016, 2017, 2017]


def test_a_whole_is_decided_only_once_all_its_parts_are():
    units = pd.DataFrame({"unit": ["total", "A", "B"], "parts": [{"A": 1, "B": 1}, {}, {}]})
    made = [{"region": region, "bag": bag} for region, bag in [("A", 5), ("A", 7), ("B", 0)]]
    assert _decided(made[:2], units) == {"A": 7}
    assert _decided(made, units) == {"A": 7, "B": 0, "total": 7}


def test_a_smaller_bag_for_the_whole_overrules_its_parts():
    units = pd.DataFrame({"unit": ["total", "A", "B"], "parts": [{"A": 1, "B": 1}, {}, {}]})
    made = [{"region": region, "bag": bag} for region, bag in [("A", 30), ("B", 20), (None, 40)]]
    assert _decided(made, units) == {"total": 40}
