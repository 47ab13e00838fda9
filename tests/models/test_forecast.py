import numpy as np
import pandas as pd
import pytest

from models.forecast import Forecast
from tests.toy import inputs_of

TARGETS = inputs_of({"a": {2000: 1}}).targets([(2001, "annual")])


def test_counts_have_the_moments_of_the_compound_distribution():
    forecast = Forecast.of(TARGETS, np.full((200_000, 1), 3.0), 2.0, 4.0, 1.5)
    counts = forecast.counts([2.0], np.random.default_rng(0))
    groups, group_variance, size_variance = 1.5, 1.5 + 1.5**2 / 2, 3 + 3**2 / 1.5
    assert counts.mean() == pytest.approx(6, rel=0.01)
    assert counts.var() == pytest.approx(groups * size_variance + group_variance * 16, rel=0.03)
    assert (counts == 0).mean() == pytest.approx((2 / 3.5) ** 2, abs=0.005)


def test_the_default_is_poisson():
    counts = Forecast.of(TARGETS, np.full((100_000, 1), 5.0)).counts(1, np.random.default_rng(0))
    assert counts.var() == pytest.approx(5, rel=0.02)


@pytest.mark.parametrize("rate", [np.nan, np.inf, -1])
def test_an_impossible_rate_is_refused(rate):
    with pytest.raises(ValueError, match="negative or not finite"):
        Forecast.of(TARGETS, np.array([[rate]]))


def test_stored_draws_come_back():
    restored = Forecast.from_bytes(Forecast.of(TARGETS, np.array([[1.5], [2.0]]), 3).to_bytes())
    assert restored.targets.to_dict("records") == TARGETS.to_dict("records")
    assert restored.rate.tolist() == [[1.5], [2.0]]
    assert restored.dispersion.tolist() == [[3], [3]]


def test_rough_draws_are_within_a_fifth_of_a_percent_and_far_smaller():
    rate = np.random.default_rng(1).lognormal(0, 2, (1000, 20)) * (np.arange(20) > 0)
    forecast = Forecast.of(pd.DataFrame({"site": range(20)}), rate, dispersion=rate[:, 1:2])
    rough = Forecast.from_bytes(data := forecast.to_bytes(rough=True))
    np.testing.assert_allclose(rough.rate, rate, rtol=0.002)
    np.testing.assert_allclose(rough.dispersion, forecast.dispersion, rtol=1e-6)
    assert np.isnan(rough.abundance).all()
    assert len(data) < 0.6 * len(forecast.to_bytes())


def test_a_counted_share_is_binomial():
    targets = pd.DataFrame({"site": ["a", "b"]})
    forecast = Forecast.of(targets, np.full((20_000, 2), 44.0), dispersion=[-0.44, 1e9])
    counts = Forecast.from_bytes(forecast.to_bytes(rough=True)).counts(1, np.random.default_rng(1))
    assert counts.mean(axis=0) == pytest.approx([44, 44], rel=0.01)
    assert counts.var(axis=0) == pytest.approx([100 * 0.44 * 0.56, 44], rel=0.04)
