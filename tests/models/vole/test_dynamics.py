import numpy as np
import pytest

from models.vole.dynamics import LARGEST_ROOT, largest_root, stationary


def test_the_root_of_a_yearly_cycle_is_that_of_its_polynomial():
    yearly = np.array([[0, 0.4, 0, -0.7]] * 2)
    assert largest_root(yearly) == pytest.approx(np.abs(np.roots([1, -0.4, 0.7])).max())


def test_only_explosive_coefficients_are_damped_and_just_enough():
    coefficients = np.random.default_rng(1).normal(0, 0.5, (500, 2, 4))
    before, damped = largest_root(coefficients), stationary(coefficients)
    calm = before < LARGEST_ROOT
    assert 50 < calm.sum() < 450
    np.testing.assert_array_equal(damped[calm], coefficients[calm])
    np.testing.assert_allclose(largest_root(damped[~calm]), LARGEST_ROOT)
