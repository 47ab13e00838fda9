"""The compiled density of the published structure, against its equations written out plainly."""

import numpy as np
import pytest
from scipy import stats

from models.ptarmigan.published import PTARMIGAN_ONLY
from models.ptarmigan.simulate import Programme, simulate
from models.ptarmigan.surveys import Surveys
from models.ptarmigan.terms import SplitDesign
from models.sampling.sampler import density_of
from tests.models.ptarmigan.helpers import inputs_of
from tests.models.ptarmigan.test_quadrature import brute_force

PROGRAMME = Programme(years=5, regions=("N", "S"), sites_per_locality=2, share_surveyed=0.6)
PARAMETERS = (*PTARMIGAN_ONLY.top_level, "locality_first", "locality_intercept")


@pytest.fixture(scope="module")
def inputs():
    inputs = inputs_of(simulate(3, PROGRAMME))
    # One site differs from the rest of its locality.
    inputs.covariates["harvest"].values.iloc[0] *= 2
    return inputs


def log_posterior(v, coords, inputs):
    surveys = Surveys.of(inputs)
    x = SplitDesign(inputs, PTARMIGAN_ONLY.terms(inputs)).history()
    curve = stats.halfnorm(0, 200 * np.exp(v["detection"][0]))
    near = np.minimum(surveys.groups["near_m"] // 25, 7) * 25
    total = np.log((curve.cdf(near + 25) - curve.cdf(near)) / curve.cdf(200)).sum()
    half_width_km = curve.cdf(200) / curve.pdf(0) / 1000
    for count in surveys.counts.itertuples():
        place, site = coords["locality"].index(count.locality), inputs.sites.index(count.site)
        mu, year = v["locality_first"][place], count.year - inputs.years[0]
        for t in range(1, year + 1):
            mu = v["locality_intercept"][place] + v["phi"] * mu + x[site, t] @ v["effect"]
            mu += v["trend"] * (t - 2) / 10
        log_median = mu + np.log(2 * half_width_km * count.effort)
        total += brute_force(count.birds, log_median, v["sigma"][min(year, 1)])
    regions = surveys.sites.groupby("locality")["region"].first().map(coords["region"].index)
    priors = [
        stats.norm.logpdf(v["locality_first"], v["region_first"][regions], v["locality_sd"][0]),
        stats.norm.logpdf(
            v["locality_intercept"], v["region_intercept"][regions], v["locality_sd"][1]
        ),
        stats.gamma.logpdf(v["locality_sd"], 2, scale=[1 / 2.5, 1 / 5]),
        stats.norm.logpdf(v["region_first"], 1.5, 2),
        stats.norm.logpdf(v["region_intercept"], 0, 2),
        stats.norm.logpdf([*v["effect"], v["trend"]]),
        stats.halfnorm.logpdf(v["sigma"], 0, 1.5),
        stats.norm.logpdf(v["detection"], -0.5, 1),
    ]
    return total + sum(prior.sum() for prior in priors)


def test_the_density_and_its_gradient_are_those_of_the_equations(inputs):
    density = density_of(PTARMIGAN_ONLY, inputs)
    position, evaluate = density.evaluator()

    def at(point):
        position[:] = point
        value, gradient, stored = evaluate()
        v = density.unpack(stored)
        return np.hstack([value, *(v[name] for name in PARAMETERS)]), gradient, v

    rng, differences = np.random.default_rng(0), []
    for point in density.start + rng.normal(0, 0.4, (4, len(position))):
        (value, *_), gradient, v = at(point)
        steps = 1e-5 * np.eye(len(point))
        slopes = np.array([at(point + step)[0] - at(point - step)[0] for step in steps]) / 2e-5
        np.testing.assert_allclose(gradient, slopes[:, 0], rtol=0.005, atol=0.05)
        log_jacobian = np.linalg.slogdet(slopes[:, 1:])[1]
        differences.append(value - log_jacobian - log_posterior(v, density.coords, inputs))
    assert np.ptp(differences) < 0.01
