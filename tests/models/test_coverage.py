import pandas as pd
import pytest

from models.coverage import Coverage, Roster, lacks_a_round

EVERY_YEAR = range(2010, 2020)
SITES = [f"{region}{n}" for region in "ab" for n in range(10)]


def coverage(latest, roster=None, **years):
    """All of SITES report until 2018, unless `years` says otherwise, and `latest` in 2019."""
    record = dict.fromkeys(SITES, EVERY_YEAR[:-1]) | years
    rows = [(site, year) for site in record for year in record[site]]
    rows += [(site, 2019) for site in latest]
    reports = pd.DataFrame(rows, columns=["site", "year"])
    return Coverage(reports.assign(region=reports["site"].str[0], season="annual"), roster)


@pytest.mark.parametrize(
    ("latest", "complete", "finished_after_the_wait"),
    [
        (SITES, True, True),
        (SITES[2:], True, True),
        (SITES[3:], False, True),
        (SITES[:10], False, False),
        (SITES[:1], False, False),
    ],
)
def test_a_season_is_complete_when_nearly_all_have_come(latest, complete, finished_after_the_wait):
    turnout = coverage(latest).latest()
    assert set(turnout.missing) == set(SITES) - set(latest)
    assert (turnout.complete, turnout.finished(False)) == (complete, complete)
    assert turnout.finished(True) == finished_after_the_wait


def test_a_small_region_that_is_missing_whole_leaves_the_season_incomplete():
    assert not coverage(SITES, c0=EVERY_YEAR[:-1]).latest().complete


def test_an_occasional_site_is_not_expected_and_a_long_silent_one_is_retired():
    found = coverage(SITES, a10=[2010, 2017], c0=range(2010, 2015))
    assert found.latest().missing == {}
    assert found.retired() == {"c0"}
    assert found.usual_sites("annual") == set(SITES)


def test_the_users_own_lists_overrule_the_record():
    listed = coverage(SITES, Roster(expected=(*SITES, "a_new"))).latest()
    assert (list(listed.missing), listed.complete) == (["a_new"], False)
    closed = coverage(SITES[:10], Roster(retired=("b",)))
    assert closed.latest().complete
    assert closed.usual_sites("annual") == set(SITES[:10])


def test_a_year_lacks_a_round_only_where_two_are_usual():
    both = [("twice", year, season) for year in (2010, 2011) for season in ("spring", "autumn")]
    rows = [*both, ("twice", 2012, "spring"), ("once", 2011, "spring"), ("once", 2012, "spring")]
    lacking = lacks_a_round(pd.DataFrame(rows, columns=["site", "year", "season"]))
    assert list(lacking) == [False] * 4 + [True, False, False]
