import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from pytensor.compile.builders import OpFromGraph

from flows.errors import FitError
from flows.forecast import fitting
from models.forecast import Forecast
from models.inputs import Covariate, index_of
from models.sampling.sampler import density_of
from tests.toy import TWO_MODES, GammaPoisson, inputs_of, random_counts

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


class BareNumbers(GammaPoisson):
    """Keeps its counts out of `pm.Data`, and reads its prior from outside the inputs."""

    def build(self, inputs):
        seen = inputs.observations
        assert not any(covariate.forecasts for covariate in inputs.covariates.values())
        with pm.Model(coords={"site": inputs.sites}) as model:
            rate = pm.Gamma("rate", 2, float(os.environ.get("PRIOR_RATE", 1)), dims="site")
            pm.Poisson("n", rate[index_of(seen["site"], inputs.sites)], observed=seen["count"])
        return model


def test_reuse_goes_by_what_a_fit_is_given_whatever_the_model_does_with_it(monkeypatch):
    monkeypatch.setattr(fitting.own_models, "load", lambda _: BareNumbers())
    rain = Covariate(pd.DataFrame(1.0, INPUTS.sites, INPUTS.years))
    job = replace(JOB, inputs=replace(INPUTS, covariates={"rain": rain}))
    job = replace(job, previous=fitting.fit_and_forecast(job).posterior, reusable=True)

    def outcome(**changes):
        return fitting.fit_and_forecast(replace(job, inputs=replace(job.inputs, **changes)))

    foretold = replace(rain, forecasts={2004: np.ones((5, 4))})
    assert outcome().diagnostics is None
    assert outcome(covariates={"rain": foretold}).describe().startswith("nothing changed")
    assert outcome(covariates={"rain": replace(foretold, values=2 * rain.values)}).diagnostics
    seen = INPUTS.observations
    later = seen.assign(year=seen["year"] - 4, count=10 * seen["count"])
    tenfold = outcome(observations=pd.concat([later, seen], ignore_index=True))
    exact = (2 + 11 * seen["count"].sum() / 4) / 9
    assert Forecast.from_bytes(tenfold.forecast).rate.mean() == pytest.approx(exact, rel=0.02)
    monkeypatch.setenv("PRIOR_RATE", "3")
    assert outcome().diagnostics.warm_start


class Rainy(GammaPoisson):
    """Stands for a built-in model. It uses the rain of the surveyed years, perhaps in a loop."""

    __module__ = "models.rainy"

    def __init__(self, in_a_loop):
        self.in_a_loop = in_a_loop

    def build(self, inputs):
        rain = inputs.covariates["rain"].table(inputs.sites, inputs.years).sum()
        with pm.Model() as model:
            level = pm.Normal("level")
            if self.in_a_loop:
                inner = level.type()
                wet = OpFromGraph([inner], [inner * rain])(level)
            else:
                wet = level * rain
            pm.Potential("wet", -(wet**2))
        return model


@pytest.mark.parametrize("in_a_loop", [False, True])
def test_a_built_in_model_is_refitted_for_every_covariate_value_that_it_may_use(in_a_loop):
    def fingerprint(then, later):
        values = pd.DataFrame(then, INPUTS.sites, INPUTS.years).reindex(columns=range(2000, 2005))
        inputs = replace(INPUTS, covariates={"rain": Covariate(values.fillna(later))})
        return fitting.fingerprint(Rainy(in_a_loop), inputs)

    first = fingerprint(1.0, 5.0)
    assert fingerprint(2.0, 5.0) != first
    assert (fingerprint(1.0, 9.0) == first) != in_a_loop
