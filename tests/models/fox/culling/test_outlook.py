import numpy as np
import pandas as pd
import pytest

from models.fox.culling.diary import Estate
from models.fox.culling.dynamics import EstateRates, Seasons, first_day
from models.fox.culling.outlook import Plan, project, steps_ahead

NO_BIRTHS = EstateRates(
    capacity_per_km2=5.0,
    immigrants_per_km2_year=26.0,
    cubs_per_fox=0.0,
    mortality_per_year=0.26,
    search_km2_per_hour=1.0,
)


def estate_until(end):
    """Ten hours and ten foxes in each fortnight, on 10 km²."""
    dates = first_day(np.arange(2001 * 26, 2005 * 26))
    night = {"lamping_hours": 10.0, "foxes_seen": 20, "foxes_killed": 10}
    return Estate.of(pd.DataFrame({"date": dates[dates <= end]} | night), 10.0, Seasons())


@pytest.mark.parametrize("hours", [0, 130, 260])
def test_density_settles_where_immigration_balances_deaths(hours):
    estate = estate_until("2003-12-31")
    fitted = np.full((2000, len(estate.fortnights)), 2.0)
    path = project(estate, NO_BIRTHS, fitted, Plan(hours), process_sd=0.05, seed=1)
    # The diary's 260 hours a year took half of the foxes in each fortnight.
    losses = 1 - np.exp(-0.01) + 0.5 * hours / 260
    assert path[:, -1].mean() == pytest.approx(1 / (losses + 1 / 5), rel=0.02)


def test_plans_share_their_luck():
    estate = estate_until("2003-12-31")
    fitted = np.full((500, len(estate.fortnights)), 2.0)
    less, more = (project(estate, NO_BIRTHS, fitted, Plan(h), 0.2, seed=1) for h in (100, 110))
    assert np.corrcoef(less[:, -1], more[:, -1])[0, 1] > 0.95
    assert less.mean() > more.mean()


@pytest.mark.parametrize(("end", "year"), [("2004-01-20", 2004), ("2004-04-10", 2005)])
def test_the_outlook_reaches_a_whole_february_and_nesting_season(end, year):
    assert first_day(steps_ahead(estate_until(end)))[-1].year == year


def test_lamping_in_chosen_months_thins_the_foxes_then_and_not_before():
    estate = estate_until("2003-12-31")
    fitted = np.full((500, len(estate.fortnights)), 2.0)
    plans = Plan(0), Plan(60, months=(3, 4, 5))
    none, spring = (project(estate, NO_BIRTHS, fitted, plan, 0.05, seed=1) for plan in plans)
    month = first_day(steps_ahead(estate)).month
    np.testing.assert_array_equal(spring[:, month < 3], none[:, month < 3])
    # Seven fortnights share the hours, and ten hours take half of the foxes.
    losses = 1 - np.exp(-0.01) + 0.5 * 60 / 7 / 10
    assert spring[:, month == 5][:, -1].mean() == pytest.approx(1 / (losses + 1 / 5), rel=0.03)
    assert spring[:, -1].mean() > 0.95 * none[:, -1].mean()
