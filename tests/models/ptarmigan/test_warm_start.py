from datetime import date

import arviz
import numpy as np
import pytest

from flows.examples import load_inputs
from flows.forecast.gating import gated_fit
from models.ptarmigan.family import FAMILY
from models.sampling.posterior import SamplingPlan
from models.sampling.sampler import density_of, sample


def means_and_errors(posterior, names):
    series = [
        draws.astype(float)
        for name in names
        for draws in np.moveaxis(np.atleast_3d(posterior.chains[name]), -1, 0)
    ]
    return np.array([(draws.mean(), np.asarray(arviz.mcse(draws)).item()) for draws in series]).T


@pytest.mark.slow
@pytest.mark.parametrize("name", ["covey", "coat"])
def test_warm_and_cold_fits_to_finnmark_agree(real_data, name):
    model = FAMILY.model(name)
    earlier, now = (
        density_of(model, load_inputs("finnmark", "ptarmigan", real_data, date(year, 7, 15)))
        for year in (2017, 2018)
    )
    start = sample(earlier, SamplingPlan(draws=200, cold_tune=150), seed=1).warm_start
    summaries = []
    for seed, begin in [(10, start), (20, None)]:
        posterior, verdict, diagnostics = gated_fit(now, model.plan, model.top_level, seed, begin)
        assert verdict.passed, verdict.failures
        assert diagnostics.warm_start == (begin is not None)
        summaries.append(means_and_errors(posterior, model.top_level))
    (warm, warm_error), (cold, cold_error) = summaries
    assert (np.abs(warm - cold) < 4 * np.hypot(warm_error, cold_error)).all()
