import numpy as np
import pytest
from scipy import special, stats

from models.ptarmigan.published.quadrature import log_likelihood, table


def ours(count, log_median, sigma):
    medians, counts, by_median = (np.array([float(value)]) for value in (log_median, count, 0))
    value, by_sigma = log_likelihood(medians, sigma, counts, table(), by_median)
    return value - special.gammaln(count + 1), by_median[0], by_sigma


def brute_force(count, log_median, sigma):
    z, step = np.linspace(-14, 14, 20001, retstep=True)
    log_mean = log_median + sigma * z
    poisson = count * log_mean - np.exp(log_mean) - special.gammaln(count + 1)
    return special.logsumexp(poisson + stats.norm.logpdf(z)) + np.log(step)


@pytest.mark.parametrize("sigma", [0.05, 0.5, 1.4, 2.5])
@pytest.mark.parametrize(
    ("count", "log_median"), [(0, -20), (0, -3), (0, 0.5), (0, 3), (1, -1), (6, 1), (90, 4)]
)
def test_value_and_gradient_match_brute_force(count, log_median, sigma):
    value, by_median, by_sigma = ours(count, log_median, sigma)
    assert value == pytest.approx(brute_force(count, log_median, sigma), abs=2e-3)
    for slope, (dm, ds) in [(by_median, (1e-4, 0)), (by_sigma, (0, 1e-4))]:
        up, down = (brute_force(count, log_median + k * dm, sigma + k * ds) for k in (1, -1))
        assert slope == pytest.approx((up - down) / 2e-4, rel=0.01, abs=0.01)


def test_it_matches_a_simulation_with_whole_birds():
    rng, n, detected = np.random.default_rng(0), 400_000, 0.55
    present = rng.poisson(np.exp(rng.normal(1.5, 1.4, n)))
    observed = np.bincount(np.minimum(rng.binomial(present, detected), 40))
    chances = np.exp([ours(count, 1.5 + np.log(detected), 1.4)[0] for count in range(40)])
    assert stats.chisquare(observed, n * np.append(chances, 1 - chances.sum())).pvalue > 0.01


def test_a_mean_beyond_the_table_is_rejected_not_extrapolated():
    assert ours(3, 40, 0.01)[0] == -np.inf
