import re
import string
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models import registry
from reports.wording import CATALOGUE, Words

EN, NB = Words("en"), Words("nb")


@pytest.mark.parametrize("family", registry.FAMILIES)
def test_both_languages_have_every_phrase_with_the_same_blanks(family):
    def blanks(text):
        return {name for _, name, _, _ in string.Formatter().parse(text) if name}

    for key, phrase in (CATALOGUE | registry.words(family)).items():
        assert set(phrase) == {"en", "nb"}, key
        assert blanks(phrase["en"]) == blanks(phrase["nb"]), key


@pytest.mark.parametrize(
    ("value", "english", "norwegian"),
    [
        (5.234, "5.2", "5,2"),
        (9.97, "10", "10"),
        (4, "4.0", "4,0"),
        (0.0312, "0.031", "0,031"),
        (1449, "1,400", "1\u00a0400"),
        (-0.25, "−0.25", "−0,25"),
        (-0.0, "0", "0"),
        (1e-9, "≈0", "≈0"),
        (float("nan"), "–", "–"),
    ],
)
def test_numbers_have_two_significant_digits(value, english, norwegian):
    assert (EN.number(value), NB.number(value)) == (english, norwegian)


def test_a_count_keeps_its_whole_animals():
    assert EN.count(437.0) == "437"


@settings(derandomize=True, max_examples=200)
@given(st.floats(0, 1))
def test_no_share_is_printed_as_certain(share):
    printed = int(re.search(r"\d+", EN.percent(share))[0])
    assert 1 <= printed <= 99
    assert abs(printed - 100 * share) <= 1


def test_dates_periods_and_unknown_names():
    assert NB.date(date(2018, 7, 5)) == "5. juli 2018"
    assert Words("en", hunting_years=True).period(1999, "annual") == "the hunting year 1999/00"
    assert NB.name("measure", "hares_per_night") == "hares per night"
