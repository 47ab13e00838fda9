import numpy as np
import pandas as pd
import pytest

from models.covariates import Drivers, Scenario, Term
from models.inputs import Covariate, ModelError
from tests.toy import inputs_of, random_counts

COUNTS = random_counts(["a", "b"], range(2001, 2004))


def covariate(a, b, **settings):
    return Covariate(pd.DataFrame([a, b], ["a", "b"], range(2000, 2000 + len(a))), **settings)


def inputs_with(**covariates):
    return inputs_of(COUNTS, covariates)


def test_a_term_is_lagged_and_scaled_on_the_fitted_years_alone():
    inputs = inputs_with(x=covariate([1, 2, 3, 1000], [1, 2, 3, 1000]))
    np.testing.assert_allclose(Term("x", 1).history(inputs)[0], np.array([-1, 0, 1]) * 1.5**0.5)


def test_series_in_other_units_are_scaled_apart():
    parts = pd.Series([0, 1], ["a", "b"])
    history = Term("x").history(
        inputs_with(x=covariate([0, 1, 2, 3], [0, 10, 20, 30], parts=parts))
    )
    np.testing.assert_allclose(history[0], history[1])


def test_a_gap_is_filled_from_the_other_sites_and_reported():
    inputs = inputs_with(x=covariate([0, 1, np.nan, 3], [0, 1, 8, 3]))
    history = Term("x").history(inputs)
    assert history[0, 1] == history[1, 1] > 0
    assert Term("x").gaps(inputs) == [2002]


def test_a_missing_covariate_is_named():
    with pytest.raises(ModelError, match="'moths'"):
        Term("moths").history(inputs_with())


def test_unknown_years_are_drawn_jointly_from_recent_years():
    x = covariate([1, 2, 3, 4], [10, 20, 30, 40], recent_years=2)
    drivers = Drivers(inputs_with(x=x), 100, seed=0)
    assert set(map(tuple, drivers.values("x", 2003))) == {(4, 40)}
    assert set(map(tuple, drivers.values("x", 2004))) == {(3, 30), (4, 40)}


def test_another_models_forecast_comes_before_recent_years():
    x = covariate([1, 1], [2, 2], forecasts={2004: np.array([[7, np.nan], [8, np.nan]])})
    values = Drivers(inputs_with(x=x), 100, seed=0).values("x", 2004)
    assert set(map(tuple, values)) == {(7, 2), (8, 2)}


def test_a_scenario_shares_draws_and_leaves_the_past_alone():
    inputs = inputs_with(harvest=covariate([2, 4, 6], [2, 4, 6]))
    as_now = Drivers(inputs, 50, 0)
    half = Drivers(inputs, 50, 0, Scenario(harvest=0.5, harvest_from_year=2004))
    for year, factor in {2002: 1, 2003: 1, 2004: 0.5}.items():
        expected = factor * as_now.values("harvest", year)
        np.testing.assert_array_equal(half.values("harvest", year), expected)
