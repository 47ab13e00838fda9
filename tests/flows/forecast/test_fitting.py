from dataclasses import replace

import pytest

from flows.errors import FitError
from flows.forecast import fitting
from models.forecast import Forecast
from models.sampling.sampler import density_of
from tests.toy import TWO_MODES, inputs_of, random_counts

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


def test_an_unconverged_model_gives_a_reason_and_no_forecast():
    outcome = fitting.fit_and_forecast(replace(JOB, model_path="tests.toy:TWO_MODES"))
    assert (outcome.forecast, outcome.posterior) == (None, None)
    assert "did not converge in 3 attempts: R-hat" in outcome.problem
    with pytest.raises(FitError, match="R-hat"):
        fitting.converged("split", density_of(TWO_MODES, INPUTS), TWO_MODES.plan, ["side"], 1)


def test_a_fit_past_its_time_limit_is_refused_with_the_reason():
    outcome = fitting.fit_and_forecast(replace(JOB, limit_seconds=6e-5))
    reason = "was stopped at its time limit of 1e-06 minutes (compute.fit_minutes)"
    assert outcome == fitting.FitOutcome(problem=reason)
    assert fitting.fit_and_forecast(replace(JOB, limit_seconds=3600)).forecast
