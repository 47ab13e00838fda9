"""The filter against exact answers, and its Numba kernel against the filter."""

import numpy as np
import pytest
from scipy import integrate, stats

from models.counts import filtering
from models.counts.accelerator import backward, forward, kernel, shocks, weighing
from models.counts.dynamics import Rates
from models.counts.filtering import Years

N_YEARS, REGION = 7, np.array([0, 0, 1, 1, 1])
IN_REGION = (np.arange(2)[:, None] == REGION).astype(float)
# fmt: off
RATES = Rates(
    drift=0.02, damping=0.8, direct=0.9, delayed=-0.4, lasting_variance=0.02,
    slope_variance=0.002, fading_variance=0.03, passing_variance=0.01,
    rough_lasting_variance=0.5, rough_passing_variance=0.3, rough_chance=0.05, rough_memory=8.0,
    shared_sd=0.2, regional_sd=0.1, shared_to_level=0.4, shared_to_slope=0.1,
    shared_to_deviation=0.3, empty_share=0.3, first_level=0.3, first_slope=0.01,
    first_deviation=0.1, first_last_deviation=-0.1, first_level_variance=1.0,
    first_slope_variance=0.005, first_deviation_variance=0.06, first_deviation_covariance=0.03,
)
# fmt: on


def programme(mean_count):
    rng, shape = np.random.default_rng(1), (N_YEARS, len(REGION))
    exposure = np.log(mean_count) + rng.normal(0, 0.2, shape)
    share = rng.choice([0, 0.5, 1], shape, p=[0.2, 0.3, 0.5])
    count = rng.poisson(np.exp(exposure + rng.normal(0, 0.4, shape))) * (share > 0) * 1.0
    pushes = rng.normal(0, 0.1, (2, *shape))
    draws = rng.normal(size=N_YEARS), rng.normal(size=(N_YEARS, 2))
    so_far = np.cumsum(share > 0, axis=0, dtype=float)
    return rng.uniform(0.5, 2, len(REGION)), Years(exposure, *pushes, *draws, count, share, so_far)


def filtered(rates, volatility, years):
    belief, total = filtering.first_belief(rates, volatility, np), 0.0
    for year in map(Years._make, zip(*years, strict=True)):
        belief, logp = filtering.step(belief, year, rates, volatility, IN_REGION, np)
        total += logp
    return total + filtering.held(belief.logp, years.count, rates, np)[1].sum()


@pytest.mark.parametrize("count", [0, 1, 5, 300, 100_000])
@pytest.mark.parametrize("variance", [0.01, 0.3, 1.5])
def test_one_count_is_weighed_as_by_numerical_integration(count, variance):
    mean = np.log(count + 0.5) + 0.7 * np.sqrt(variance)
    x = np.linspace(mean - 12 * np.sqrt(variance), mean + 8, 200_001)
    joint = stats.poisson.pmf(count, np.exp(x)) * stats.norm.pdf(x, mean, np.sqrt(variance))
    chance = integrate.trapezoid(joint, x)
    logp, pull, _ = filtering.weigh(count, mean, variance, np)
    assert logp + stats.poisson.logpmf(count, count) == pytest.approx(np.log(chance), abs=0.005)
    assert mean + variance * pull == pytest.approx(np.average(x, weights=joint), abs=0.03)


@pytest.mark.parametrize(("mean", "variance"), [(-1, 1), (-2, 4), (-5, 19), (-6, 27), (-3, 500)])
def test_a_vague_belief_gains_nothing_from_the_approximation(mean, variance):
    """The chances of all counts must not add up to more than 1."""
    counts = np.arange(200)
    logp = filtering.weigh(counts, mean, variance, np)[0] + stats.poisson.logpmf(counts, counts)
    beyond = stats.norm.sf(np.log(199.5), mean, np.sqrt(variance))
    assert np.exp(logp).sum() + beyond < 1.01


def test_with_large_counts_and_no_rough_years_it_is_the_normal_likelihood_of_their_logs():
    rates = RATES._replace(rough_lasting_variance=0, rough_passing_variance=0)
    rates = rates._replace(shared_sd=0, regional_sd=0, empty_share=0)
    volatility, years = programme(1e7)
    move = np.array([[1, 1, 0, 0], [0, 0.8, 0, 0], [0, 0, 0.9, -0.4], [0, 0, 1, 0]])
    first = np.array([[0, 0, 0, 0], [0, 0.005, 0, 0], [0, 0, 0.06, 0.03], [0, 0, 0.03, 0.06]])
    # How each year's log abundance follows from the first state and from each year's shocks.
    loads = np.zeros((N_YEARS, N_YEARS + 1, 4))
    for year, since in zip(*np.tril_indices(N_YEARS, 1, N_YEARS + 1), strict=True):
        loads[year, since] = [1, 0, 1, 0] @ np.linalg.matrix_power(move, year + 1 - since)
    exact = 0.0
    for site, scale in enumerate(volatility):
        mean = loads[:, 0] @ [0.3, 0.01, 0.1, -0.1] + years.log_exposure[:, site]
        mean += loads[:, 1:, 0] @ (0.02 + years.level_push[:, site])
        mean += loads[:, 1:, 2] @ years.deviation_push[:, site]
        covariance = loads[:, 0] @ (scale * first + np.diag([1, 0, 0, 0])) @ loads[:, 0].T
        shocks = scale * np.array([0.02, 0.002, 0.03, 0])
        covariance += np.einsum("tyk,k,uyk->tu", loads[:, 1:], shocks, loads[:, 1:])
        covariance += np.diag(scale * 0.01 * years.passing_share[:, site])
        seen = years.passing_share[:, site] > 0
        logs = np.log(years.count[seen, site])
        exact += stats.multivariate_normal.logpdf(logs, mean[seen], covariance[seen][:, seen])
        exact += np.sum(np.log(2 * np.pi) - logs) / 2
    assert filtered(rates, volatility, years) == pytest.approx(exact, abs=0.01)


def test_a_site_without_any_animals_seen_is_empty_as_bayes_rule_says():
    count, logp = np.array([[0, 0], [0, 1]]), np.log([0.2, 0.05])
    chance, either = filtering.held(logp, count, RATES, np)
    assert chance == pytest.approx([0.7 * 0.2 / (0.7 * 0.2 + 0.3), 1])
    assert np.exp(either) == pytest.approx([0.7 * 0.2 + 0.3, 0.7 * 0.05])


@pytest.mark.parametrize("mean_count", [0.5, 50, 20_000])
def test_the_kernel_gives_the_filters_likelihood_and_its_slopes(mean_count):
    """The loops run as plain Python here, which spares their compilation."""
    volatility, years = programme(mean_count)
    years.count[-2:, 0] = 0  # A deserted site.
    years.count[:, 1], years.log_exposure[:, 1] = 0, -2  # One that may be empty.
    point, data = [np.array(RATES), volatility, *years[:5]], years[5:]
    with pytest.MonkeyPatch.context() as patch:
        for module in (backward, forward, kernel, shocks, weighing):
            for name, function in vars(module).copy().items():
                patch.setattr(module, name, getattr(function, "py_func", function))
        logp, *slopes = kernel.log_likelihood(*point, *data, REGION)

    def plain(rates, volatility, *rest):
        return filtered(Rates(*rates), volatility, Years(*rest, *data))

    constant = np.sum(years.count * (1 - np.log(np.maximum(years.count, 1))))
    assert logp + constant == pytest.approx(plain(*point), abs=1e-3)
    directions = [(0, row) for row in np.eye(len(RATES))]
    rng = np.random.default_rng(2)
    directions += [(n, rng.normal(size=point[n].shape)) for n in range(1, len(point))]
    for n, direction in directions:
        up, down = ([*point[:n], point[n] + h * direction, *point[n + 1 :]] for h in (1e-6, -1e-6))
        by_differences = (plain(*up) - plain(*down)) / 2e-6
        assert np.sum(slopes[n] * direction) == pytest.approx(by_differences, rel=1e-3, abs=2e-3)
