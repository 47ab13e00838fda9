from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from models import explain
from models.covariates import Scenario, Term
from models.forecast import Forecast
from models.inputs import Covariate
from tests.toy import inputs_of, random_counts

YEARS = range(2000, 2010)
DRAWS = 20_000
HARVEST = Covariate(pd.DataFrame([[1.0, 3.0] * 5], ["a"], YEARS))
INPUTS = inputs_of(random_counts(["a"], YEARS), {"harvest": HARVEST})
TARGETS = INPUTS.targets([(2010, "annual")])


class LogNormal:
    """On the log scale: parameters 0.1, harvest 0.2, process 0.3 and counting 1/√400."""

    def forecast(self, posterior, inputs, targets, drivers, rng):
        harvest = drivers.design([Term("harvest")], 2010)[..., 0]
        rate = 400 * np.exp(posterior.level - 0.2 * harvest + 0.3 * rng.normal(size=(DRAWS, 1)))
        return Forecast.of(targets, rate, abundance=rate)


LEVEL = np.random.default_rng(0).normal(0, 0.1, (DRAWS, 1))
FITTED = explain.Fitted(LogNormal(), INPUTS, SimpleNamespace(n_draws=DRAWS, level=LEVEL), 1)


def test_uncertainty_is_split_as_it_was_put_together():
    variances = np.array([0.01, 0.04, 0.09, 1 / 400])
    shares = explain.uncertainty_shares(FITTED, TARGETS)
    assert list(shares) == ["parameters", "drivers", "process", "counting"]
    assert list(shares.values()) == pytest.approx(variances / variances.sum(), abs=0.02)


def test_options_share_draws_and_risk_matches_the_closed_form():
    options = {"ban": Scenario(harvest=0), "as_now": Scenario()}
    table = explain.compare(FITTED, TARGETS, options, {"a": 500}).set_index(["unit", "option"])
    ban = table.loc["a", "ban"]
    expected = stats.norm.cdf(np.log(500 / 400), 0.4, 0.1**0.5)
    assert ban["risk"] == pytest.approx(expected, abs=0.01)
    assert ban["difference_q05"] > 0
    assert table.loc[("a", "as_now"), "difference_q95"] == 0
    assert np.isnan(table.loc[("total", "ban"), "risk"])
