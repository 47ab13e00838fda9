import numpy as np
import pandas as pd
import pytest
from scipy import stats

from models.fox.culling.dynamics import EstateRates, Seasons, first_day, log_median_next, step_of
from models.fox.culling.priors import Priors


def test_one_step_follows_equations_3_and_4():
    rates = EstateRates(5.0, 2.6, 3.0, 0.52, 1.0)
    by_hand = 2 * np.exp(-0.02) + 0.1 * (1 - 2 / 5) + 0.25 * 3 * 2 * (1 - 2 / 5)
    assert rates.before_cull(2.0, weaning=0.25, dispersal=1.0) == pytest.approx(by_hand)


def test_process_error_keeps_the_mean_and_an_excessive_cull_stays_finite():
    following = stats.lognorm(0.2, scale=np.exp(log_median_next(2.0, 0.2)))
    assert following.mean() == pytest.approx(2.0, rel=1e-3)
    assert 0 < np.exp(log_median_next(-3.0, 0.2)) < 0.001


@pytest.mark.parametrize(("shift", "middle"), [(0, "05-27"), (14, "06-10")])
def test_weaning_is_centred_eight_weeks_after_1_april(shift, middle):
    weaning = Seasons(weaning_shift_days=shift).weaning
    assert weaning.sum() == pytest.approx(1)
    day = weaning @ (14 * np.arange(26) + 7)
    assert day == pytest.approx(pd.Timestamp(f"2001-{middle}").day_of_year, abs=0.5)


def test_seasonal_immigration_keeps_the_yearly_total():
    dispersal = Seasons(seasonal_immigration=True).dispersal
    assert dispersal.sum() == pytest.approx(26)
    closed = first_day(2001 * 26 + np.flatnonzero(dispersal == 0)) + pd.Timedelta(days=7)
    assert set(closed.month) == {4, 5, 6, 7}
    assert (Seasons().dispersal == 1).all()


def test_every_day_falls_in_the_fortnight_that_began_before_it():
    days = pd.Series(pd.date_range("2003-01-01", "2004-12-31"))
    steps = step_of(days).to_numpy()
    assert set(np.diff(steps)) == {0, 1}
    assert (days - first_day(steps)).dt.days.between(0, 15).all()


def test_default_priors_are_those_of_table_2():
    mu, sigma = Priors().lognormals()["immigrants_per_km2_year"]
    immigration = stats.lognorm(sigma, scale=np.exp(mu))
    assert immigration.median() == pytest.approx(2.41)
    assert immigration.std() / immigration.mean() == pytest.approx(0.84)
    assert Priors().births_shape_and_rate() == pytest.approx((8.77, 2.76))
