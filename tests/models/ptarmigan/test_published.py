from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from models.inputs import Covariate
from models.ptarmigan.family import FAMILY
from models.ptarmigan.published import CLIMATE, COAT, FOOD_WEB, PTARMIGAN_ONLY
from models.sampling import sampler
from models.sampling.density import compilations
from models.sampling.posterior import SamplingPlan
from tests.models.ptarmigan.helpers import (
    assert_recovers,
    converged_fit,
    forecast_of,
    with_new_site,
)

PHI, HARVEST, SIGMA, REACH_M = 0.6, -0.5, 0.8, 90.0
YEARS, LOCALITY = range(2000, 2012), np.repeat(np.arange(12), 5)
SITES = [f"site {number:02}" for number in range(len(LOCALITY))]


def simulated(design):
    """The paper's model, with whole birds that are each seen or missed, and next year's true mu."""
    rng = np.random.default_rng(5)
    harvest = rng.normal(size=(12, len(YEARS) + 1))[LOCALITY]
    intercept, mu = rng.normal(0.9, 0.2, 12)[LOCALITY], rng.normal(1.0, 0.5, 12)[LOCALITY]
    # Twenty visits to a point see about as many birds as four km of line.
    effort, km2, power = (20.0, np.pi * 0.04, 0.5) if design == "point" else (4.0, 0.4, 1.0)
    surveys, detections = [], []
    for t, year in enumerate(YEARS):
        ids = [f"{site}/{year}" for site in SITES]
        surveys.append(pd.DataFrame({"survey_id": ids, "site": SITES, "year": year}))
        birds = np.repeat(ids, rng.poisson(effort * km2 * np.exp(rng.normal(mu, SIGMA))))
        distance = 200 * rng.random(len(birds)) ** power
        seen = rng.random(len(birds)) < np.exp(-((distance / REACH_M) ** 2) / 2)
        detections.append(pd.DataFrame({"survey_id": birds[seen], "distance_m": distance[seen]}))
        mu = intercept + PHI * mu + HARVEST * harvest[:, t + 1]
    locality = np.tile(LOCALITY, len(YEARS))
    tables = {
        "surveys": pd.concat(surveys).assign(
            locality=locality.astype(str), region=np.where(locality < 6, "N", "S")
        ),
        "detections": pd.concat(detections, ignore_index=True).assign(group_size=1),
    }
    tables["surveys"] = (
        tables["surveys"].assign(design=design, effort=effort).reset_index(drop=True)
    )
    covariates = {"harvest": Covariate(pd.DataFrame(harvest, SITES, range(1999, 2012)))}
    return FAMILY.inputs(tables, FAMILY.options(), covariates), mu


@pytest.fixture(scope="module", params=["line", pytest.param("point", marks=pytest.mark.slow)])
def fitted(request):
    inputs, next_mu = simulated(request.param)
    return inputs, converged_fit(PTARMIGAN_ONLY, inputs), next_mu


def test_the_truth_is_recovered(fitted):
    _, posterior, _ = fitted
    assert_recovers(posterior["phi"], PHI, within=0.08)
    assert_recovers(posterior["effect"][:, 0], HARVEST, within=0.06)
    assert_recovers(posterior["sigma"][:, 1], SIGMA, within=0.06)
    assert_recovers(200 * np.exp(posterior["detection"][:, 0]), REACH_M, within=3)


def test_the_forecast_is_next_years_true_density_and_serves_new_sites(fitted):
    inputs, posterior, next_mu = fitted
    targets = with_new_site(inputs.targets([(2012, "annual")]), "N")
    logs = np.log(forecast_of(PTARMIGAN_ONLY, posterior, inputs, targets).abundance)
    # The sites share the error of the trend, so their level and their differences are tested apart.
    calm = replace(posterior, chains={**posterior.chains, "sigma": 0 * posterior.chains["sigma"]})
    mu = np.log(forecast_of(PTARMIGAN_ONLY, calm, inputs, targets).abundance)[:, :-1]
    assert_recovers(mu.mean(axis=1), next_mu.mean(), within=0.125)
    assert (mu.mean(axis=0) - next_mu).std() < 0.2
    assert logs[:, :-1].std(axis=0).mean() == pytest.approx(SIGMA, abs=0.12)
    assert logs[:, -1].mean() == pytest.approx(next_mu[LOCALITY < 6].mean(), abs=0.3)
    assert logs[:, -1].std() > logs[:, :-1].std(axis=0).max()


def test_a_cap_holds_sigma_down(fitted):
    inputs = replace(fitted[0], options=FAMILY.options(max_sigma=0.5))
    density = sampler.density_of(PTARMIGAN_ONLY, inputs)
    sigma = sampler.sample(density, SamplingPlan(100, cold_tune=150), 1)["sigma"][:, 1]
    assert 0.47 < sigma.mean() < sigma.max() <= 0.5


def test_all_covariate_sets_share_one_compilation(fitted):
    inputs, before = fitted[0], compilations()
    names = {term.covariate for term in FOOD_WEB.terms(inputs)}
    inputs = replace(inputs, covariates=dict.fromkeys(names, inputs.covariates["harvest"]))
    for model, n_terms in [(CLIMATE, 4), (FOOD_WEB, 8), (COAT, 6)]:
        density = sampler.density_of(model, inputs)
        assert len(density.coords["term"]) == n_terms
        assert np.isfinite(density.evaluator()[1]()[0])
    assert compilations() == before
