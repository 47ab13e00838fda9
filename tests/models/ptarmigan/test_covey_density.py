"""The compiled density, with its changes of variable, against the model written out plainly."""

import numpy as np
import pytest
from scipy import stats

from models.ptarmigan.covey import COVEY
from models.ptarmigan.drivers import CoveyDrivers
from models.ptarmigan.shocks import SOURCES
from models.ptarmigan.simulate import Programme, simulate
from models.ptarmigan.surveys import Surveys
from models.sampling.sampler import density_of
from tests.models.ptarmigan.helpers import inputs_of

PROGRAMME = Programme(years=5, regions=("N", "S"), sites_per_locality=2, share_surveyed=0.6)


@pytest.fixture(scope="module")
def inputs():
    return inputs_of(simulate(3, PROGRAMME))


def negative_binomial(count, mean, size):
    return stats.nbinom.logpmf(count, size, size / (size + mean)).sum()


def local_states(shock, brood_link, count, counts):
    """One count's log group density and log followers, less the county's."""
    groups, size = shock[f"groups: site, lasting, {count.site}"], 0.0
    for level, memory in [("region", 0.5), ("locality", 0.8)]:
        place = getattr(count, level)
        drift, last = 0.0, -np.inf
        for year in sorted(set(counts["year"][counts[level] == place])):
            if year <= count.year:
                kept, last = memory ** (year - last), year
                new = shock[f"groups: {level}, drifting, {place}, {year}"]
                drift = kept * drift + np.sqrt(1 - kept**2) * new
        lasting = shock[f"size: {level}, lasting, {place}"]
        now, *earlier = (
            shock[f"size: {level}, yearly, {place}, {count.year - k}"] for k in range(4)
        )
        groups += shock[f"groups: {level}, lasting, {place}"] + drift
        groups += brood_link @ [lasting, np.dot(earlier, [1, 0.5, 0.25])]
        size += lasting + now
    return groups, size


def log_likelihood(v, shock, inputs):
    surveys = Surveys.of(inputs)
    counts, groups = surveys.counts, surveys.groups
    states = np.array(
        [local_states(shock, v["brood_link"], c, counts) for c in counts.itertuples()]
    )
    states += v["baseline"] + v["county"].T[counts["year"] - inputs.years[0]]
    log_size = np.log(groups["group_size"])
    typical_m = 200 * np.exp(v["detection"][0])
    curve = stats.halfnorm(0, typical_m * np.exp(v["detection"][1] * (log_size - log_size.mean())))
    near = np.minimum(groups["near_m"] // 25, 7) * 25
    half_width_km = stats.halfnorm.cdf(200, 0, typical_m) * typical_m * np.sqrt(np.pi / 2) / 1000
    expected_groups = 2 * half_width_km * counts["effort"] * np.exp(states[:, 0])
    followers = np.exp(states[surveys.count_of_visit[groups["visit"]], 1])
    return (
        np.log((curve.sf(near) - curve.sf(near + 25)) / curve.cdf(200)).sum()
        + negative_binomial(counts["groups"], expected_groups, v["dispersion"][0])
        + negative_binomial(groups["group_size"] - 1, followers, v["dispersion"][1])
    )


def log_prior(v, shock, inputs):
    drivers, (groups, size) = CoveyDrivers(inputs), v["county"]
    push = drivers.history() @ v["effect"]
    expected = push[0] + v["link"][1] * size
    expected[1:] += v["persistence"] * groups[:-1] + v["link"][0] * size[:-1]
    spread = dict(zip((source.name for source in SOURCES), v["spread"], strict=True))
    sds = [spread[", ".join(label.split(", ")[:2])] for label in shock]
    parts = [
        stats.norm.logpdf(list(shock.values()), 0, sds),
        stats.norm.logpdf(groups, expected, v["county_sd"][0] * np.array([1.3, 1, 1, 1, 1])),
        stats.norm.logpdf(size, push[1], v["county_sd"][1]),
        stats.norm.logpdf(v["detection"], [-0.5, 0], [1, 0.5]),
        stats.norm.logpdf(v["mean"], 0.5, 2),
        stats.norm.logpdf(v["link"], 0.1, 0.15),
        stats.norm.logpdf(v["brood_link"], 0.4, 0.3),
        stats.beta.logpdf(v["persistence"], 4, 2),
        stats.t.logpdf(v["effect"], 3, 0, drivers.prior_scale),
        stats.lognorm.logpdf(v["spread"], 0.5, 0, [source.prior_sd for source in SOURCES]),
        stats.lognorm.logpdf(v["county_sd"], 0.5, 0, [0.2, 0.3]),
        stats.lognorm.logpdf(v["dispersion"], 0.8, 0, [6, 1]),
    ]
    return sum(part.sum() for part in parts)


def test_density_and_gradient_are_those_of_the_plain_model(inputs):
    density = density_of(COVEY, inputs)
    position, evaluate = density.evaluator()

    def at(point):
        position[:] = point
        logp, gradient, stored = evaluate()
        values = density.unpack(stored)
        free = [np.ravel(x) for name, x in values.items() if name != "baseline"]
        return np.concatenate([[logp], *free]), gradient, values

    gaps = []
    for point in np.random.default_rng(0).normal(density.start, 0.4, (3, len(position))):
        steps = 1e-5 * np.eye(len(point))
        slopes = np.array([at(point + step)[0] - at(point - step)[0] for step in steps]) / 2e-5
        flat, gradient, values = at(point)
        assert gradient == pytest.approx(slopes[:, 0], rel=1e-4, abs=1e-4)
        shock = dict(zip(density.coords["shock"], values["local"], strict=True))
        plain = log_prior(values, shock, inputs) + log_likelihood(values, shock, inputs)
        gaps.append(flat[0] - plain - np.linalg.slogdet(slopes[:, 1:])[1])
    assert np.ptp(gaps) < 1e-4
