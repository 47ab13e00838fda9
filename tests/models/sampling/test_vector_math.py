import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.sampling.vector_math import exp, log, vectorised

EDGES = [0.0, -0.0, 1.0, -1.0, np.inf, -np.inf, np.nan, 5e-324, 1e-310, 709.78, 709.79, -745, -746]


@vectorised
def in_a_loop(x):
    exps, logs = np.empty(len(x)), np.empty(len(x))
    for i in range(len(x)):
        exps[i], logs[i] = exp(x[i]), log(x[i])
    return exps, logs


def assert_as_numpy(x):
    with np.errstate(all="ignore"):
        for ours, numpys in zip(in_a_loop(x), (np.exp(x), np.log(x)), strict=True):
            np.testing.assert_allclose(ours, numpys, rtol=1e-15, atol=5e-324)


@given(st.lists(st.floats(), min_size=1))
def test_any_numbers_give_numpys_values(values):
    assert_as_numpy(np.tile(values, 20))


@pytest.mark.parametrize("centre, spread", [(0, 1), (0, 300), (1, 1e-8), (0, 1e300), (0, 1e-300)])
def test_numbers_of_every_size_give_numpys_values(centre, spread):
    assert_as_numpy(np.random.default_rng(0).normal(centre, spread, 100_000))


def test_zeros_infinities_and_the_ends_of_the_range_keep_their_meaning():
    assert_as_numpy(np.tile(EDGES, 20))
