from datetime import date

import pytest

from flows.forecast import arrivals, calendar
from tests.projects import FOOD_WEB, edit, ingested, make_project


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    project = make_project(tmp_path_factory.mktemp("calendar"), FOOD_WEB)
    edit(project.folder / "rain.csv", lambda rain: rain[rain["year"] <= 2011])
    return ingested(project)


@pytest.mark.parametrize(
    ("as_of", "year"), [("2010-12-30", 2010), ("2010-12-31", 2011), ("2016-01-15", 2016)]
)
def test_the_target_is_the_first_season_that_cannot_be_known(folder, as_of, year):
    ahead = calendar.seasons_ahead(folder, "fox", date.fromisoformat(as_of), 2)
    assert ahead == [(year, "annual"), (year + 1, "annual")]


def test_late_data_is_named_and_awaited_for_a_year(folder):
    assert arrivals.late(folder, "fox", date(2012, 1, 15)) == []
    late = arrivals.late(folder, "fox", date(2014, 1, 15))
    assert list(map(str, late)) == ["rain 2012", "spotlight 2013"]
    assert arrivals.awaited(folder, "fox", date(2014, 1, 15)) == late[1:]


@pytest.mark.parametrize(
    ("last", "today", "due"),
    [
        (None, date(2020, 1, 14), date(2019, 1, 15)),
        (date(2019, 1, 15), date(2020, 1, 14), None),
        (date(2019, 1, 15), date(2020, 1, 15), date(2020, 1, 15)),
        (date(2016, 1, 15), date(2020, 3, 1), date(2020, 1, 15)),
        (date(2020, 3, 1), date(2020, 3, 2), None),
    ],
)
def test_a_missed_date_is_made_up_once(folder, last, today, due):
    assert calendar.due_since(folder.population("fox"), last, today) == due


def test_a_hindcast_is_dated_before_its_season_is_known(folder):
    targets = calendar.hindcast_targets(folder, "fox", range(2010, 2012))
    assert list(targets["issued"].dt.date) == [date(2010, 1, 15), date(2011, 1, 15)]
