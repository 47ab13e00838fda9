"""The smoother against a closed form and simulated truths."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from checks.scores import coverage, crps
from models import smoothing
from models.baselines import climatology, random_walk
from tests.toy import inputs_of


def drawn(counts, rule=smoothing.smoothing, ahead=1, is_estimate=False):
    """`counts` are [year, site], with NaN for a gap."""
    sites = {
        f"{'ab'[n % 2]}{n:03}": {2000 + y: one for y, one in enumerate(own) if np.isfinite(one)}
        for n, own in enumerate(np.transpose(counts))
    }
    inputs = replace(inputs_of(sites), is_estimate=is_estimate)
    targets, rng = (
        inputs.targets([(1999 + len(counts) + ahead, "annual")]),
        np.random.default_rng(0),
    )
    draws = rule(inputs, targets, 1000, rng).counts(targets["effort"], rng)
    return draws[:, [inputs.sites.index(site) for site in sites]]


def test_each_shapes_forecast_and_likelihood_are_those_of_its_joint_normal(monkeypatch):
    monkeypatch.setattr(smoothing, "MEMORY", 1.0)
    values = np.array([np.nan, 0.3, 0.1, np.nan, 0.6, 0.4, 0.9, np.nan])
    found, seen, exact = smoothing.filtered(values[:, None]), np.isfinite(values), []
    for n in range(3):
        step, shocks, noise, first = (part[n, 0] for part in smoothing._shapes())
        loads = [np.array([1, 0, 1, 0, 0]) @ np.linalg.matrix_power(step, k) for k in range(9)]
        covariance = noise * np.eye(8) + [
            [
                loads[s + 1] @ first @ loads[t + 1]
                + sum(loads[s - k] @ shocks @ loads[t - k] for k in range(min(s, t) + 1))
                for t in range(8)
            ]
            for s in range(8)
        ]
        among = covariance[seen][:, seen]
        expected = covariance[-1, seen] @ np.linalg.solve(among, values[seen])
        assert found.mean[n, 0] == pytest.approx(expected, abs=1e-6)
        steps = np.diff(np.eye(seen.sum()), axis=0)
        shape = smoothing.FIRST_SD**2 * steps @ among @ steps.T
        joint = stats.multivariate_t(shape=shape, df=smoothing.FIRST_YEARS)
        exact.append(joint.logpdf(steps @ values[seen]))
    assert np.diff(found.logp[:3, 0]) == pytest.approx(np.diff(exact), abs=1e-4)


@pytest.mark.parametrize("growth", [0.08, -0.08])
def test_it_follows_growth_and_decline_with_honest_ranges(growth):
    rng = np.random.default_rng(1)
    logs = np.cumsum(rng.normal(growth, 0.04, (26, 150)), axis=0) + rng.normal(0, 0.06, (26, 150))
    counts = rng.poisson(3000 * np.exp(logs))
    draws = drawn(counts[:-1])
    assert 0.83 < coverage(draws, counts[-1]) < 0.99
    assert np.median(np.median(draws, axis=0) / counts[-1]) == pytest.approx(1, abs=0.035)
    for rule in (climatology, random_walk):
        assert crps(draws, counts[-1]) < crps(drawn(counts[:-1], rule), counts[-1])


def test_sites_that_moved_together_are_forecast_together():
    rng = np.random.default_rng(2)
    apart = rng.normal(0, 0.15, (30, 40))
    for shared_sd, correlation in ((0, 0), (0.15, 0.5)):
        counts = np.round(500 * np.exp(apart + shared_sd * rng.normal(size=(30, 1))))
        among = np.corrcoef(drawn(counts).T)[np.triu_indices(40, 1)]
        assert among.mean() == pytest.approx(correlation, abs=0.15)


def test_a_steady_census_gets_no_poisson_error_and_a_gap_widens_it():
    counts = np.round(40 + np.cumsum(np.random.default_rng(3).normal(0, 1, (40, 1)), axis=0))
    assert drawn(counts).std() < np.sqrt(40) * 0.7 < drawn(counts, ahead=10).std()


def test_an_estimates_unit_does_not_matter():
    values = np.array([[0.0], [2.5], [1.5], [4.0], [3.0]])
    small, large = (drawn(values * unit, is_estimate=True) / unit for unit in (1e-3, 1e4))
    assert small == pytest.approx(large, rel=1e-3)


@given(st.lists(st.sampled_from([np.nan, 0, 0, 1, 7, 10**6]), max_size=12), st.booleans())
def test_any_record_gives_finite_draws_within_reach_of_it(values, is_estimate):
    counts = np.array([0, *values], dtype=float)[:, None]
    draws = drawn(counts, is_estimate=is_estimate)
    assert ((draws >= 0) & (draws <= 4.6 * np.nanmax(counts) + 3)).all()
