import numpy as np
import pandas as pd
import statsmodels.api as sm

from models.coupling import link

INDEX = pd.Series([1.0, 9, 3, 20, 0.5, 6, 12, 2], range(2000, 2008))


def test_draws_match_the_regressions_prediction_interval():
    rng = np.random.default_rng(0)
    covariate = np.expm1(1 + 0.8 * np.log1p(INDEX) + rng.normal(0, 0.2, 8))
    fit = sm.OLS(np.log1p(covariate), sm.add_constant(np.log1p(INDEX))).fit()
    expected = fit.get_prediction([[1, np.log(6)]]).conf_int(obs=True, alpha=0.1)[0]
    draws = link(covariate, INDEX, np.full(100_000, 5.0), rng)
    np.testing.assert_allclose(np.quantile(np.log1p(draws), [0.05, 0.95]), expected, atol=0.01)


def test_a_series_linked_to_itself_passes_through_up_to_twice_its_record():
    draws = link(INDEX, INDEX, np.array([0.0, 7, 500]), np.random.default_rng(0))
    np.testing.assert_allclose(draws, [0, 7, 40], atol=1e-9)


def test_a_short_shared_record_gives_no_link():
    assert np.isnan(link(INDEX[:4], INDEX, np.ones(3), np.random.default_rng(0))).all()
