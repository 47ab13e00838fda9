import numpy as np

from models.baselines import climatology, persistence, random_walk
from tests.toy import inputs_of

INPUTS = inputs_of({"a": {2002: 8, 2000: 2}, "b": {2000: 0}}, effort=2.0)
TARGETS = INPUTS.targets([(2003, "annual")])


def test_persistence_is_each_sites_last_rate():
    assert persistence(INPUTS, TARGETS, 2, np.random.default_rng(0)).rate.tolist() == [[4, 0]] * 2


def test_climatology_draws_from_surveyed_years_only():
    rates = climatology(INPUTS, TARGETS, 200, np.random.default_rng(0)).rate
    assert (set(rates[:, 0]), set(rates[:, 1])) == ({1, 4}, {0})


def test_climatology_keeps_to_the_season():
    inputs = inputs_of({"a": {2000: 1, 2001: 9, 2002: 2}})
    inputs.observations["season"] = ["spring", "autumn", "spring"]
    forecast = climatology(inputs, inputs.targets([(2002, "autumn")]), 50, np.random.default_rng(0))
    assert set(forecast.rate.ravel()) == {9}


def test_a_random_walk_takes_one_of_the_programmes_own_steps_from_the_last_count():
    inputs = inputs_of({"a": {2000: 10, 2001: 31, 2002: 10}, "b": {2002: 100}})
    rates = random_walk(inputs, inputs.targets([(2003, "annual")]), 500, np.random.default_rng(0))
    np.testing.assert_allclose(np.unique(rates.rate[:, 1]), [100.5 / 3 - 0.5, 100.5 * 3 - 0.5])
    np.testing.assert_allclose(np.unique(rates.rate[:, 0]), [10.5 / 3 - 0.5, 31])


def test_a_random_walk_with_no_step_to_go_by_stays_put():
    assert set(random_walk(INPUTS, TARGETS, 9, np.random.default_rng(0)).rate[:, 0]) == {4}
