from itertools import combinations

import pytest

from flows.errors import UsageError
from flows.months import in_words, months_of


@pytest.mark.parametrize("given", ["12-2", "Dec–february", "01, 2,12", [12, 1, 2, 2]])
def test_winter_can_be_written_in_several_ways(given):
    assert months_of(given) == (1, 2, 12)


@pytest.mark.parametrize("given", ["", "13", "0-3", "ju", "1-2-3", "3,", [], [2.5], [-1]])
def test_what_is_no_month_is_refused(given):
    with pytest.raises(UsageError, match="is not a month"):
        months_of(given)


def test_months_in_words_read_back_as_the_same_months():
    for months in (*combinations(range(1, 13), 3), *combinations(range(1, 13), 11)):
        assert months_of(in_words(months).replace(" and ", ",").replace(" to ", "-")) == months
