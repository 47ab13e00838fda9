import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from checks import scores

draws_of = arrays(np.int64, (30, 4), elements=st.integers(0, 50))
counts_of = arrays(np.int64, 4, elements=st.integers(0, 50))


def test_smape_has_no_factor_of_two_and_zero_over_zero_is_zero():
    assert scores.smape(np.array([3.0, 0, 2]), np.array([1, 0, 0])) == pytest.approx(1.5 / 3)


@given(counts_of, counts_of)
def test_smape_is_symmetric_bounded_and_scale_free(a, b):
    value = scores.smape(a, b)
    assert 0 <= value <= 1
    assert value == pytest.approx(scores.smape(b, a)) == pytest.approx(scores.smape(7 * a, 7 * b))


@given(draws_of, counts_of)
def test_crps_is_the_summed_squared_error_of_the_distribution_function(draws, observed):
    grid = np.arange(51)[:, None]
    forecast_cdf = (draws[None] <= grid[:, None]).mean(axis=1)
    expected = ((forecast_cdf - (observed <= grid)) ** 2).sum(axis=0).mean()
    assert scores.crps(draws, observed) == pytest.approx(expected, abs=1e-9)


@given(draws_of, counts_of)
def test_coverage_equals_the_mean_over_randomised_pit(draws, observed):
    below, up_to = (draws < observed).mean(axis=0), (draws <= observed).mean(axis=0)
    pit = below + np.linspace(0, 1, 4001)[:, None] * (up_to - below)
    expected = ((pit >= 0.05) & (pit <= 0.95)).mean()
    assert scores.coverage(draws, observed) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("mean", [0.2, 30])
def test_a_calibrated_forecast_covers_90_percent_also_among_zeros(mean):
    rng = np.random.default_rng(1)
    draws, observed = rng.poisson(mean, (1000, 4000)), rng.poisson(mean, 4000)
    assert scores.coverage(draws, observed) == pytest.approx(0.9, abs=0.015)


def test_poisson_regression_matches_statsmodels():
    x = np.linspace(0, 4, 25)
    counts = np.random.default_rng(2).poisson(np.exp(x), (3, 25))
    for row, fitted in zip(counts, scores.poisson_regression(x, counts), strict=True):
        glm = sm.GLM(row, sm.add_constant(x), family=sm.families.Poisson()).fit()
        np.testing.assert_allclose(fitted, glm.fittedvalues, rtol=1e-6)


def test_poisson_minimum_nears_the_exact_value_for_known_means():
    observed = np.linspace(0, 60, 200).round()
    means, k = np.geomspace(1, 60, 200)[:, None], np.arange(200)
    exact = (stats.poisson.pmf(k, means) * np.abs(means - k) / (means + k)).sum(axis=1).mean()
    minimum, spread = scores.poisson_minimum(observed, np.random.default_rng(3))
    assert minimum == pytest.approx(exact, abs=0.003)
    assert 0 < spread < 0.03


@given(arrays(np.int64, st.integers(1, 5), elements=st.integers(0, 4)))
def test_poisson_minimum_is_a_share_for_any_few_small_counts(observed):
    assert 0 <= scores.poisson_minimum(observed, np.random.default_rng(0))[0] <= 1


def test_regions_are_scored_on_their_totals():
    draws = np.tile([1, 3, 10], (50, 1))
    table = scores.score_season(draws, draws[0] * 1.0, np.array([3, 1, 4]), ["a", "a", "b"])
    crps = table[table["metric"] == "crps"].set_index("level")
    assert crps["value"].to_dict() == pytest.approx({"site": 10 / 3, "region": 3, "total": 6})
    assert crps["n"].to_dict() == {"site": 3, "region": 2, "total": 1}
