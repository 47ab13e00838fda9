import numpy as np
import pytest
from scipy import stats

from models import summaries
from models.forecast import Forecast
from models.outlook import outlook as outlook_of
from tests.toy import inputs_of

COUNTS = {
    "a1": dict.fromkeys(range(1996, 2001), 8) | {2001: 4},
    "a2": {1996: 90},
    "b1": {2001: 16},
}
INPUTS = inputs_of(COUNTS, effort=2.0)
FORECAST = Forecast.of(INPUTS.targets([(2002, "annual")]), np.tile([3.0, 45, 5], (20_000, 1)))


def test_every_site_is_forecast_but_an_abandoned_one_is_not_pooled():
    means = summaries.summarise(FORECAST, 0).set_index(["level", "unit"])["mean"]
    assert means["site"].to_dict() == {"a1": 3, "a2": 45, "b1": 5}
    assert means["region"].to_dict() == {"a": 3, "b": 5}
    assert means["total", "total"] == 4


def test_the_chance_of_a_rise_compares_the_same_sites():
    outlook = outlook_of(FORECAST, INPUTS, None, 0).set_index("unit")
    assert outlook["last_rate"].to_dict() == {"total": 5, "a": 2, "b": 8}
    assert outlook.loc["a", "p_up"] == pytest.approx(stats.poisson.sf(4, 6), abs=0.01)
    assert outlook.loc["total", "p_up"] == pytest.approx(stats.poisson.sf(20, 16), abs=0.01)


def test_a_check_uses_the_effort_really_spent_on_sites_that_were_forecast():
    counted = inputs_of({"a1": {2002: 50}, "a_new": {2002: 999}}, effort=10.0).observations
    row = summaries.against_counts(FORECAST, counted, 0).iloc[0]
    assert (row["observed"], row["q95"]) == (5, stats.poisson.ppf(0.95, 30) / 10)
