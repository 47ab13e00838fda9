import pytest

from models import comparable
from tests.toy import inputs_of

YEARS = {2000: 1, 2001: 2, 2002: 1, 2003: 3, 2004: 2}
LEVELS = {"a1": 1000, "a2": 100, "a3": 100, "b1": 400, "b2": 400}


def totals(skipped):
    """Each count is exactly its site's level times its year's."""
    counts = {
        site: {year: level * good for year, good in YEARS.items() if (site, year) not in skipped}
        for site, level in LEVELS.items()
    }
    return comparable.history(inputs_of(counts)).set_index(["unit", "year"])


def test_a_year_keeps_its_figure_whichever_sites_were_surveyed():
    rates = totals({("a2", 2001), ("a3", 2001), ("a1", 2004), ("b1", 2002), ("b2", 2002)})
    assert rates.loc["total", "rate"].to_dict() == pytest.approx(
        {year: 400 * good for year, good in YEARS.items()}, rel=0.01
    )
    assert list(rates.loc[("a", 2001), ["sites", "usual_sites"]]) == [1, 3]
    assert ("b", 2002) not in rates.index


def test_a_complete_year_is_the_plain_pooled_count():
    assert totals({("a1", 2001)}).loc[("total", 2003), "rate"] == 1200
