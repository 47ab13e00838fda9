"""The compiled density against a plain statement of the model, and against its own slope."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import nbinom, norm

from models.covariates import Term
from models.inputs import Covariate
from models.sampling.sampler import density_of
from models.vole.family import LIVE_TRAPPING
from models.vole.layout import TrapLayout
from models.vole.simulate import simulate

MODEL = LIVE_TRAPPING.model("ar2_iv")


@pytest.fixture(scope="module")
def inputs():
    rng = np.random.default_rng(1)
    voles = simulate(range(2000, 2006), rng, ("A", "B", "C"), stations_per_region=2)
    ice = pd.DataFrame(rng.normal(size=(6, 6)), voles.stations["site"], range(2000, 2006))
    tables = {"captures": voles.captures.query("year != 2003"), "stations": voles.stations}
    return LIVE_TRAPPING.inputs(
        tables, LIVE_TRAPPING.options(terms=["ice"]), {"ice": Covariate(ice)}
    )


def plain_log_density(v, inputs):
    layout, share, seen = TrapLayout.of(inputs), MODEL.share_caught(inputs), inputs.observations
    season, basis = layout.steps % 2, layout.to_regions
    level, catch = v["level"].reshape(2, 3), layout.grid(seen["count"].to_numpy()).sum(axis=1)
    weak = np.array([0, 1, 1]) / (1 + catch[:, None] / 3 / 80)
    sd = np.exp(v["log_shock_sd"][[[0, 2, 2], [1, 2, 2]]])[season]
    parts = (v["sampled_state"].reshape(-1, 3) - (1 - weak) * level[season]) * sd**weak
    common = v["coefficient_z"].reshape(2, 4)
    b, x = common[..., None] + 0.1 * v["regional_z"].reshape(2, 4, 3), parts @ basis
    ice = Term("ice").history(inputs).reshape(3, 2, -1).mean(axis=1)
    total = np.log(sd**weak).sum() + norm.logpdf(parts[:4], 0, 2 * sd[:4]).sum()
    for t in range(4, len(x)):
        mean = sum(b[season[t], lag - 1] * x[t - lag] for lag in (1, 2, 3, 4))
        mean += v["effect"] * ice[:, t // 2] * (season[t] == 0)
        total += norm.logpdf(np.linalg.solve(basis.T, x[t] - mean), 0, sd[t]).sum()

    (last_ceiling, size, k, wander), (step, site) = np.exp(v["log_scale"]), layout.cells
    walked = np.cumsum(wander * v["ceiling_shock"])
    ceiling = last_ceiling * np.exp(walked - walked[-1])[step // 2]
    offset = v["site_z"] - v["site_z"].reshape(3, 2).mean(axis=1).repeat(2)
    voles = np.exp((x + level[season] @ basis)[step, site // 2] + offset[site])
    error = (share.usual.loadings @ v["capture_z"]).reshape(2, -1)[season[step], site]
    usual = np.exp(share.log_by_visit + error) / (1 / voles + 1 / ceiling)
    memory = (site[:, None] == site) * (step[:, None] > step) * 0.7 ** (step[:, None] - step - 1.0)
    mean = usual * (k + memory @ seen["count"]) / (k + memory @ usual)
    total += nbinom.logpmf(seen["count"], size, size / (size + mean)).sum()

    rough = seen["count"] / np.exp(share.log_by_visit)
    priors = [
        (level, [np.log(rough.mean()) - 0.5, 0, 0], [1.5, 0.7, 0.7]),
        (v["log_shock_sd"], np.log([0.6, 0.6, 0.3]), 0.5),
        (common, [0.6, 0, -0.15, -0.15], 0.3),
        (np.r_[v["regional_z"], v["capture_z"], v["ceiling_shock"]], 0, 1),
        (v["effect"], 0, 0.25),
        (v["log_site_sd"], np.log(0.6), 0.5),
        (v["site_z"], 0, np.exp(v["log_site_sd"])),
        (v["log_scale"], np.log([2 * rough.max(), 5, 5, 0.3]), [0.7, 1, 1, 0.5]),
    ]
    return total + sum(norm.logpdf(*prior).sum() for prior in priors)


def test_the_density_is_the_documented_model(inputs):
    density = density_of(MODEL, inputs)
    position, evaluate = density.evaluator()
    names, gaps = np.char.partition(density.labels(), "[")[:, 0], []
    for seed in range(3):
        position[:] = density.start + np.random.default_rng(seed).normal(0, 0.5, len(position))
        values = {name: position[names == name] for name in set(names)}
        gaps.append(evaluate()[0] - plain_log_density(values, inputs))
    assert np.ptp(gaps) < 1e-6


@pytest.mark.parametrize("terms", [(), ("ice",)])
def test_the_gradient_matches_finite_differences(inputs, terms):
    density = density_of(MODEL, replace(inputs, options=LIVE_TRAPPING.options(terms=terms)))
    position, evaluate = density.evaluator()
    centre = density.start + np.random.default_rng(1).normal(0, 0.5, len(position))

    def at(point):
        position[:] = point
        return evaluate()

    slopes = [(at(centre + h)[0] - at(centre - h)[0]) / 2e-5 for h in 1e-5 * np.eye(len(centre))]
    np.testing.assert_allclose(at(centre)[1], slopes, rtol=1e-5, atol=1e-5)
