import numpy as np
import pytest
from scipy.signal import lfilter

from checks.convergence import judge
from checks.mixing import rhat_and_ess


def independent(shape=(4, 1000, 3)):
    return np.random.default_rng(0).normal(size=shape)


def test_independent_draws_pass():
    verdict = judge({"a": independent(), "fixed": np.ones((4, 1000))}, 0.009)
    assert verdict.passed
    assert verdict.min_ess == pytest.approx(4000, rel=0.15)


def test_one_stray_chain_fails_and_is_named():
    draws = independent()
    draws[0, :, 2] += 0.6
    assert "R-hat" in judge({"a": draws}, 0).failures[0]
    assert "a[2]" in judge({"a": draws}, 0).failures[0]


def test_ess_of_an_autoregressive_chain_matches_its_closed_form_and_fails():
    verdict = judge({"a": lfilter([1], [1, -0.98], independent((4, 8000)))}, 0)
    assert verdict.min_ess == pytest.approx(32000 * 0.02 / 1.98, rel=0.25)
    assert any("ESS" in failure for failure in verdict.failures)


def test_one_percent_of_divergences_fails():
    assert judge({"a": independent()}, 0.01).failures == ["1.0% of the draws diverged"]


@pytest.mark.parametrize(
    "draws",
    [np.full((4, 500), np.nan), np.ones((4, 500)), np.arange(4.0).repeat(500).reshape(4, -1)],
)
def test_broken_or_stuck_chains_fail(draws):
    assert not judge({"a": draws}, 0).passed


@pytest.mark.parametrize("n_draws", [101, 400])
def test_the_worst_of_many_quantities_is_the_one_that_arviz_finds(n_draws):
    import arviz

    rng = np.random.default_rng(n_draws)
    draws = rng.normal(size=(4, n_draws, 40))
    for step in range(1, n_draws):
        draws[:, step] += np.linspace(-0.5, 0.9, 40) * draws[:, step - 1]
    draws[..., ::3] = draws[..., ::3].round()
    draws[0, :, 5] *= 1.5
    each = np.moveaxis(draws, -1, 0)
    rhat, ess = ([float(measure(x)) for x in each] for measure in (arviz.rhat, arviz.ess))
    np.testing.assert_allclose(rhat_and_ess(each)[0], rhat, rtol=1e-9)
    np.testing.assert_allclose(rhat_and_ess(each)[1], ess, rtol=1e-3)
    verdict = judge({"x": draws.reshape(4, n_draws, 8, 5)}, 0)
    assert (verdict.max_rhat, verdict.min_ess) == (max(rhat), min(ess))
    assert verdict.worst_ess == "x[{}, {}]".format(*divmod(np.argmin(ess), 5))
