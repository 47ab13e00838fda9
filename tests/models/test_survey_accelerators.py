"""The ptarmigan and vole models as PyMC states them, against their compiled accelerators."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pymc as pm
import pytest

from models.explain import Fitted
from models.inputs import Covariate
from models.ptarmigan import model as covey
from models.ptarmigan import priors as covey_priors
from models.ptarmigan.covey import COVEY
from models.ptarmigan.simulate import Programme, simulate
from models.sampling.posterior import SamplingPlan
from models.sampling.sampler import density_of, sample
from models.sampling.verifying import difference, plain_density
from models.vole import model as vole
from models.vole import simulate as voles
from models.vole.family import LIVE_TRAPPING, SNAP_TRAPPING
from models.vole.trapping import LIVE_IV, SNAP_II
from tests.models.ptarmigan.helpers import assert_recovers, inputs_of

SMALL = {"years": 5, "regions": ("N", "S"), "sites_per_locality": 2, "share_surveyed": 0.6}


def lines():
    inputs = inputs_of(simulate(3, Programme(**SMALL)))
    inputs.covariates["harvest"].values.iloc[0] *= 2  # One site differs from its locality.
    return inputs


def points():
    return inputs_of(simulate(3, Programme("point", **SMALL)), detection_covariates=("forest",))


def live_traps():
    rng, years = np.random.default_rng(1), range(2000, 2006)
    made = voles.simulate(years, rng, ("A", "B", "C"), stations_per_region=2)
    ice = Covariate(pd.DataFrame(rng.normal(size=(6, 6)), made.stations["site"], years))
    tables = {"captures": made.captures.query("year != 2003"), "stations": made.stations}
    return LIVE_TRAPPING.inputs(tables, LIVE_TRAPPING.options(terms=["ice"]), {"ice": ice})


def snap_traps():
    counts = voles.simulate(range(2000, 2006), np.random.default_rng(1), ("A",)).counts
    return SNAP_TRAPPING.inputs({"counts": counts[5:-3]}, SNAP_TRAPPING.options())


CASES = {
    "covey on lines": (COVEY, lines),
    "covey at points": (COVEY, points),
    "live traps": (LIVE_IV, live_traps),
    "snap traps in one region": (SNAP_II, snap_traps),
}


@pytest.mark.parametrize("case", CASES)
def test_the_density_gradient_and_stored_values_are_equal(case):
    model, make = CASES[case]
    fast = density_of(model, make())
    points = np.random.default_rng(1).normal(fast.start, 0.5, (5, len(fast.start)))
    assert difference(fast.stands_in_for, fast, points, with_gradient=True) is None


EDITS = {
    "covey on lines": (covey, "groups_per_km2"),
    "covey at points": (covey, "followers_per_group"),
    "live traps": (vole, "site_abundance"),
    "snap traps in one region": (vole, "standing"),
}


@pytest.mark.parametrize("case", EDITS)
def test_a_changed_likelihood_is_told_from_the_accelerator(case, monkeypatch, caplog):
    equation = getattr(*EDITS[case])
    monkeypatch.setattr(*EDITS[case], lambda *given, **named: 1.01 * equation(*given, **named))
    model, make = CASES[case]
    assert density_of(model, make()).stands_in_for is None
    assert "different" in caplog.text


def test_an_edit_to_the_dynamics_that_acts_only_at_peaks_is_fitted(monkeypatch):
    inputs, expected = live_traps(), vole.expected_departure

    def with_crashes(p, coefficient, earlier, covariates):
        crash = 0.8 * (earlier[1] > 1.5) * (earlier[1] - 1.5)
        return expected(p, coefficient, earlier, covariates) - crash

    before = density_of(LIVE_IV, inputs)
    monkeypatch.setattr(vole, "expected_departure", with_crashes)
    fitted = density_of(LIVE_IV, inputs)
    is_state = np.char.startswith(fitted.labels(), "sampled_state")
    points = np.random.default_rng(1).normal(fitted.start, 0.1 + 2 * is_state, (5, len(is_state)))
    assert difference(plain_density(LIVE_IV, inputs), fitted, points) is None
    assert difference(before, fitted, points) == "the two give different log densities"


def test_an_added_effect_is_fitted_and_reaches_the_forecast(monkeypatch):
    """The example in the manual: fewer groups at the sites beside a road."""
    made = simulate(1, Programme(years=5))
    beside_road = made.surveys["site"][made.surveys["site"].str.endswith(("1", "2"))]
    at_road = made.detections["survey_id"].str.partition("/")[0].isin(beside_road)
    lost = at_road & (np.random.default_rng(1).random(len(at_road)) > np.exp(-1))
    made = replace(made, detections=made.detections[~lost])
    add_priors = covey_priors.add_priors

    def with_road(drivers):
        add_priors(drivers)
        pm.Normal("road", 0, 1)

    def groups_per_km2(p, cells, county, local):
        road = cells["site"].isin(beside_road).to_numpy(dtype=float)
        return np.exp(county + local + p["road"][..., None] * road)

    monkeypatch.setattr(covey_priors, "add_priors", with_road)
    monkeypatch.setattr(covey, "groups_per_km2", groups_per_km2)
    inputs = inputs_of(made)
    posterior = sample(density_of(COVEY, inputs), SamplingPlan(150, cold_tune=150), seed=1)
    assert_recovers(posterior["road"], -1, within=0.25)
    targets = inputs.targets([(2015, "annual")])
    log_rate = np.log(Fitted(COVEY, inputs, posterior, 1).forecast(targets).rate)
    road = targets["site"].isin(beside_road)
    assert_recovers(log_rate[:, road].mean(axis=1) - log_rate[:, ~road].mean(axis=1), -1, 0.25)
