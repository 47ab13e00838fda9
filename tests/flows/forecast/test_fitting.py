from dataclasses import replace

import pytest

from checks.convergence import Convergence
from flows.errors import FitError
from flows.forecast import fitting
from models.forecast import Forecast
from models.sampling import sampler
from models.sampling.posterior import SamplingPlan
from models.sampling.sampler import density_of
from tests.toy import GAMMA_POISSON, TWO_MODES, inputs_of, random_counts

INPUTS = inputs_of(random_counts("abcd", range(2000, 2004)))
JOB = fitting.FitJob(
    "tests.toy:GAMMA_POISSON", INPUTS, INPUTS.targets([(2004, "annual")]), 1, 2, None, False
)


def test_a_fit_is_reused_only_for_the_same_data_and_recipe():
    first = fitting.fit_and_forecast(JOB)
    assert first.diagnostics.passed
    assert Forecast.from_bytes(first.forecast).rate.shape == (1000, 4)
    again = replace(JOB, previous=first.posterior, reusable=True)
    assert fitting.fit_and_forecast(again) == fitting.FitOutcome(first.forecast)
    revised = inputs_of(random_counts("abcd", range(2000, 2004), seed=1))
    for job in (replace(again, inputs=revised), replace(again, reusable=False)):
        assert fitting.fit_and_forecast(job).diagnostics.warm_start


def test_a_run_that_is_too_short_is_retried_longer(monkeypatch):
    # Four chains of 30 draws cannot reach an ESS of 400, and with attempts to spare they must.
    monkeypatch.setattr(fitting, "ATTEMPTS", 8)
    density = density_of(GAMMA_POISSON, INPUTS)
    fit, verdict, diagnostics = fitting.gated_fit(density, SamplingPlan(30), ["rate"], seed=1)
    assert verdict.passed
    assert diagnostics.attempts > 1
    assert fit.n_draws > 4 * 30
    assert not diagnostics.warm_start


@pytest.mark.parametrize(("rhat", "draws_made"), [(1.015, [100, 100]), (1.2, [100, 200])])
def test_a_retry_adds_to_a_near_miss_and_replaces_anything_worse(monkeypatch, rhat, draws_made):
    verdicts, judged, runs = [Convergence(r, 500, 0, "", "") for r in (1.0, rhat)], [], []
    sample = sampler.sample
    monkeypatch.setattr(sampler, "sample", lambda *a: runs.append(sample(*a)) or runs[-1])
    monkeypatch.setattr(fitting, "judge", lambda x, _: judged.append(x["rate"]) or verdicts.pop())
    fitting.gated_fit(density_of(GAMMA_POISSON, INPUTS), SamplingPlan(draws=100), ["rate"], seed=1)
    assert [run.n_draws // 4 for run in runs] == draws_made
    assert judged[1].shape == (4, 200, 4)
    assert (judged[1][:, :100] == judged[0]).all() == (rhat < 1.02)
    assert (judged[1][:, -100:] == runs[1].chains["rate"][:, -100:]).all()


def test_an_unconverged_model_gives_a_reason_and_no_forecast():
    outcome = fitting.fit_and_forecast(replace(JOB, model_path="tests.toy:TWO_MODES"))
    assert (outcome.forecast, outcome.posterior) == (None, None)
    assert "did not converge in 3 attempts: R-hat" in outcome.problem
    with pytest.raises(FitError, match="R-hat"):
        fitting.converged("split", density_of(TWO_MODES, INPUTS), TWO_MODES.plan, ["side"], 1)
