import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

from models.sampling.density import Density, without_c_compiler
from models.sampling.time_series import time_series


@pytest.fixture
def autoregression():
    with without_c_compiler(), pm.Model(coords={"year": range(4)}) as model:
        phi = pm.Normal("phi", 0.9, 1e-3)
        time_series("x", lambda x: pm.Normal.dist(phi * pt.concatenate([[0], x[:-1]])), ("year",))
        yield model


def test_prior_draws_have_the_variance_of_the_recursion(autoregression):
    draws = pm.draw(autoregression["x"], 400, random_seed=1)
    np.testing.assert_allclose(draws.var(axis=0), np.cumsum(0.81 ** np.arange(4)), rtol=0.2)


def test_in_other_coordinates_the_density_is_the_same_at_the_same_states(autoregression):
    states, phi = np.array([0.3, -1.0, 2.0, 0.5]), 0.9001
    exact = stats.norm(phi * np.r_[0, states[:-1]]).logpdf(states).sum()
    exact += stats.norm(0.9, 1e-3).logpdf(phi)
    shifted = pm.Flat("shifted_z", dims="year") + autoregression["phi"]
    density = Density(autoregression, {"x": shifted})
    position, evaluate = density.evaluator()
    position[:] = phi, *(states - phi)
    logp, _, stored = evaluate()
    assert logp == pytest.approx(exact)
    np.testing.assert_allclose(density.unpack(stored)["x"], states)
