"""One winter is one season."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.warehouse.samples import advised, deliver, table
from warehouse.formats.survey_years import straddles

GOOSE = {"constants": {"species": "goose", "site": "Loch"}}
DATES = ["2020-12-14", "2021-01-16", "2021-12-13", "2022-01-15"]


def winters(labels=None):
    if not labels:
        return "date,count\n" + "".join(f"{date},5\n" for date in DATES)
    return "date,year,count\n" + "".join(f"{d},{y},5\n" for d, y in zip(DATES, labels, strict=True))


@pytest.mark.parametrize(
    "labels",
    [None, [2020, 2021, 2021, 2022], [2021, 2021, 2022, 2022], ["2020/21"] * 2 + ["2021/22"] * 2],
)
def test_however_a_file_names_its_winters_they_are_the_same(labels):
    delivery = deliver(winters(labels), "counts", year_starts="07-01", **GOOSE)
    assert delivery.frames["counts"]["year"].tolist() == [2020, 2020, 2021, 2021]
    assert delivery.warnings == []


def test_calendar_years_that_cut_a_winter_are_warned_of_until_the_start_is_set():
    [warning] = deliver(winters(), "counts", **GOOSE).warnings
    assert advised(warning) == {"year_starts": "07-01"}
    calendar = deliver(winters(), "counts", year_starts="01-01", **GOOSE)
    assert calendar.frames["counts"]["year"].tolist() == [2020, 2021, 2021, 2022]
    assert calendar.warnings == []


def test_months_without_days_are_put_in_their_winter_and_are_not_known_early():
    text = "year,month,count\n2020,Dec,4\n2021,Jan,6\n"
    settings = GOOSE | {"columns": {"visit_id": "month"}}
    assert "straddle" in deliver(text, "counts", **settings).warnings[0]
    rows = deliver(text, "counts", year_starts="07-01", **settings).frames["counts"]
    assert rows["year"].tolist() == [2020, 2020]
    assert rows["known_on"].max() == pd.Timestamp("2021-01-31")


def test_an_undated_winter_is_known_when_its_year_ends():
    delivery = deliver("year,count\n2020/21,4\n", "counts", year_starts="07-01", **GOOSE)
    assert table(delivery, "counts", "year known_on") == [(2020, pd.Timestamp("2021-06-30"))]


def test_lines_walked_in_winter_share_a_year():
    text = "site,date,effort,distance_m\nA,2020-12-14,2,30\nB,2021-01-16,3,40\n"
    delivery = deliver(text, "distance", year_starts="09-01", constants={"design": "line"})
    assert delivery.frames["surveys"]["year"].tolist() == [2020, 2020]


@given(st.integers(1, 12), st.integers(1, 9))
def test_a_run_of_months_straddles_just_when_it_passes_new_year_and_is_then_kept_whole(first, n):
    dates = pd.Series(pd.date_range(f"2020-{first:02d}-01", periods=n, freq="MS"))
    starts = straddles(dates)
    assert bool(starts) == (first + n > 13)
    if starts:
        assert int(starts[:2]) not in set(dates.dt.month[1:])


@pytest.mark.parametrize("months", [range(1, 13), (3, 10), (5, 9), (1, 4, 7, 10)])
def test_counts_all_year_or_in_spring_and_autumn_do_not_straddle(months):
    assert straddles(pd.Series([pd.Timestamp(2020, month, 15) for month in months])) is None
