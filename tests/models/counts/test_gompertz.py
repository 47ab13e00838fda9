from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from checks.convergence import judge
from flows.forecast.gating import gated_fit
from models.counts.family import FAMILY, CountOptions
from models.counts.gompertz import MODEL
from models.counts.simulate import Truth, simulate
from models.covariates import Scenario
from models.explain import Fitted
from models.inputs import Covariate, ModelError
from models.sampling.sampler import density_of, sample

TRUTH = Truth()
OPTIONS = CountOptions(species="fox", prey="rabbit")
COUNTS, LOG_RATE = simulate(TRUTH, n_sites=20, years=range(1993, 2015), seed=1)
KNOWN = COUNTS[COUNTS["year"] <= 2012]


def fit(inputs):
    density = density_of(MODEL, inputs)
    posterior, verdict, _ = gated_fit(density, MODEL.plan, MODEL.top_level, seed=1)
    assert verdict.passed, verdict.failures
    return Fitted(MODEL, inputs, posterior, seed=1)


@pytest.fixture(scope="module")
def fitted():
    """A short run, which is enough for these tests. The slow one goes through the gate."""
    inputs = FAMILY.inputs({"counts": KNOWN}, OPTIONS)
    posterior = sample(density_of(MODEL, inputs), replace(MODEL.plan, draws=400), seed=1)
    assert judge({name: posterior.chains[name] for name in MODEL.top_level}, 0).max_rhat < 1.05
    return Fitted(MODEL, inputs, posterior, seed=1)


def test_the_simulated_truth_is_recovered(fitted):
    posterior = fitted.posterior
    names = ["mean_level", "level_sd", "persistence", "shared_sd", "local_sd", "dispersion"]
    pairs = {name: (posterior[name], getattr(TRUTH, name)) for name in names}
    pairs["prey"] = posterior["effect"][:, 0], TRUTH.prey_effect
    pairs["season"] = posterior["season"][:, 1], TRUTH.yearly_cosine
    for name, (draws, value) in pairs.items():
        assert 0.005 < np.mean(draws < value) < 0.995, name
    assert np.quantile(posterior["effect"], 0.01) > 0
    assert np.corrcoef(posterior["last_log_rate"].mean(axis=0), LOG_RATE[2012])[0, 1] > 0.9


def test_forecasts_cover_the_next_two_years(fitted):
    later = FAMILY.inputs({"counts": COUNTS}, OPTIONS).observations.query("year > 2012")
    targets = later[["site", "year", "count", "effort"]]
    counts = fitted.forecast(targets).counts(targets["effort"], np.random.default_rng(1))
    low, high = np.quantile(counts, [0.05, 0.95], axis=0)
    assert targets["count"].between(low, high).mean() >= 0.8
    assert np.median(high / np.maximum(low, 1)) < 12


def test_far_ahead_the_spread_is_the_stationary_one_and_partly_shared(fitted):
    fixed = {"persistence": 0.6, "shared_sd": 0.3, "local_sd": 0.4}
    fixed |= dict.fromkeys(["effect", "season", "level"], 0.0)
    chains = {n: np.full_like(fitted.posterior.chains[n], value) for n, value in fixed.items()}
    posterior = replace(fitted.posterior, chains={**fitted.posterior.chains, **chains})
    targets = fitted.inputs.targets([(2030, "annual")])
    log_rate = np.log(replace(fitted, posterior=posterior).forecast(targets).rate)
    assert log_rate.std() == pytest.approx(0.5 / np.sqrt(1 - 0.6**2), rel=0.03)
    assert np.corrcoef(log_rate.T)[0, 1:].mean() == pytest.approx(0.3**2 / 0.5**2, abs=0.05)


def test_a_covariate_acts_after_its_lag_and_follows_the_scenario(fitted):
    rain = pd.DataFrame([[10.0, 30.0] * 10] * 20, fitted.inputs.sites, range(1993, 2013))
    options = CountOptions(species="fox", lags={"rain": 0})
    inputs = FAMILY.inputs({"counts": KNOWN}, options, {"rain": Covariate(rain)})
    assert density_of(MODEL, inputs).coords["term"] == ["rain"]
    rainy, targets = replace(fitted, inputs=inputs), inputs.targets([(2013, "annual")])
    dry, wet = (rainy.forecast(targets, Scenario(fixed={"rain": mm})).rate for mm in (20, 30))
    assert np.log(wet / dry)[:, 0] == pytest.approx(fitted.posterior["effect"][:, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [
        (KNOWN[KNOWN["year"] < 1995], OPTIONS, "3 years, and there are 2"),
        (KNOWN.assign(count=0), OPTIONS, "every count is zero"),
        (KNOWN, CountOptions(species="fox", prey="hare"), "no counts of 'hare'.*fox, rabbit"),
        (KNOWN, CountOptions(species="fox", lags={"rain": 1}), "covariate 'rain'"),
    ],
)
def test_unusable_counts_are_refused(counts, options, message):
    with pytest.raises(ModelError, match=message):
        density_of(MODEL, FAMILY.inputs({"counts": counts}, options))


@pytest.mark.slow
def test_one_undated_site_with_gaps_and_no_prey():
    years = [*range(2001, 2005), *range(2007, 2013)]
    counts = KNOWN[(KNOWN["site"] == KNOWN["site"].iloc[0]) & KNOWN["year"].isin(years)]
    alone = fit(FAMILY.inputs({"counts": counts.assign(date=pd.NaT)}, CountOptions(species="fox")))
    seen = alone.inputs.observations.eval("count / effort")
    rate = alone.forecast(alone.inputs.targets([(2013, "annual")])).rate
    assert seen.min() < np.median(rate) < seen.max()
    assert np.quantile(rate, 0.999) < 10 * seen.max()
