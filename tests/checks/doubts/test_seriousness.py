from math import nan

import pandas as pd
import pytest

from checks.doubts.doubt import Doubt
from checks.doubts.seriousness import Bottomline, much_different, weigh


def result(value=10.0, high=20.0, **bags):
    return Bottomline(value, 5.0, high, {place: (bag, nan) for place, bag in bags.items()})


@pytest.mark.parametrize(
    ("one", "other", "differs"),
    [
        (result(total=100), result(10.5, 23, total=105), False),
        (result(), result(12), True),
        (result(), result(high=200), True),
        (result(total=100, Moor=0), result(total=100, Moor=10), True),
        (result(total=100), result(), True),
        (result(total=0), result(), False),
    ],
)
def test_what_is_much_different(one, other, differs):
    assert much_different(one, other) == much_different(other, one) == differs


def test_only_what_may_matter_is_refitted_and_at_most_three_times():
    doubts = [
        Doubt("stray", "counts", pd.DataFrame(), 2020, "annual", (n,), {}, sway)
        for n, sway in enumerate([2, 1, 0.5, 0.4, 0.3, 0.01])
    ]
    answers = iter([result(30), result(), None])
    weighed = list(weigh(doubts, result(), lambda group: next(answers)))
    assert [(len(one.doubts), one.serious) for one in weighed] == [(1, True), (1, False), (3, True)]
