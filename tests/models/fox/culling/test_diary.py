import numpy as np
import pandas as pd
import pytest

from models.fox.culling.diary import Estate, shortfalls
from models.fox.culling.dynamics import Seasons
from models.inputs import ModelError

DATES = pd.date_range("2001-01-03", "2003-12-31", freq="7D")
WEEKLY = pd.DataFrame({"date": DATES, "lamping_hours": 2.0, "foxes_seen": 3.0, "foxes_killed": 1.0})


def warnings_for(diary):
    return shortfalls(diary, Estate.of(diary, 8.0, Seasons()))


def without_lamping(*spans):
    idle = np.any([WEEKLY["date"].between(*span) for span in spans], axis=0)
    return WEEKLY.assign(
        **{name: WEEKLY[name].mask(idle) for name in ("lamping_hours", "foxes_seen")}
    )


def test_three_years_of_weekly_lamping_meet_every_requirement():
    assert warnings_for(WEEKLY) == []


@pytest.mark.parametrize(
    ("diary", "warning"),
    [
        (WEEKLY[WEEKLY["date"] < "2003-04-01"], "covers 2 of the 3 cub seasons"),
        (without_lamping(("2002-04-20", "2002-06-19")), "cubs are weaned in 2002,"),
        (without_lamping(("2001-01-15", "2001-03-31")), "Only 1 of the first 6 fortnights"),
        (without_lamping(("2002-06-15", "2003-04-15")), "from 2002-06-12 to 2003-04-16"),
        (
            without_lamping(("2002-01-01", "2002-05-01"), ("2002-06-15", "2002-12-31")),
            "from 2002-01-02 has lamping in 6 of the 8 weeks",
        ),
    ],
)
def test_each_shortfall_gets_its_own_warning(diary, warning):
    (found,) = warnings_for(diary)
    assert warning in found


def test_half_noted_nights_are_not_taken_for_zeros():
    diary = WEEKLY.copy()
    diary.loc[0, "foxes_seen"] = np.nan
    diary.loc[2, "lamping_hours"] = np.nan
    table = Estate.of(diary, 8.0, Seasons()).fortnights
    assert table[["hours", "seen", "killed"]][:2].to_numpy().tolist() == [[2, 3, 2]] * 2
    assert [warning[-11:] for warning in warnings_for(diary)] == ["2001-01-03.", "2001-01-17."]


def test_cubs_leave_the_population_when_they_would_have_been_weaned():
    dug = pd.DataFrame({"date": [pd.Timestamp("2002-04-05")], "cubs_killed": 6})
    table = Estate.of(pd.concat([WEEKLY, dug], ignore_index=True), 8.0, Seasons()).fortnights
    assert table.groupby("year")["cubs_at_weaning"].sum().tolist() == pytest.approx([0, 6, 0])
    assert table["start"][table["cubs_at_weaning"].idxmax()] == pd.Timestamp("2002-05-21")


@pytest.mark.parametrize(
    ("diary", "message"),
    [
        (WEEKLY[:6], "in 3 fortnights"),
        (WEEKLY.drop(columns="lamping_hours"), "in 0 fortnights"),
        (WEEKLY.assign(foxes_seen=0), "no fox was seen"),
        (WEEKLY.assign(foxes_killed=np.nan), "no fox was killed"),
    ],
)
def test_a_diary_that_cannot_give_a_density_is_refused(diary, message):
    with pytest.raises(ModelError, match=message):
        Estate.of(diary, 8.0, Seasons())
