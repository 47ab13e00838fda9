from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from flows.examples import load_inputs
from flows.forecast.gating import gated_fit
from models.covariates import Drivers, Scenario
from models.fox import parameters
from models.fox.ipm import IPM
from models.fox.simulate import VARANGER, simulate
from models.inputs import ModelError
from models.sampling.sampler import density_of
from tests.models.fox.varanger import inputs_of, patchy


def test_too_few_data_are_refused():
    with pytest.raises(ModelError, match="3 seasons with a harvest, and has 2"):
        IPM.build(inputs_of(simulate(1, n_years=2)))
    with pytest.raises(ModelError, match="aged females inside the ageing_window, and has 0"):
        IPM.build(inputs_of(simulate(1, n_years=4), ageing_window=("07-01", "07-31")))


def test_notes_name_the_prior_and_what_no_record_measures():
    inputs = patchy(mortality_prior="maximum_age")
    notes = " ".join(IPM.notes(replace(inputs, tables={"carcasses": inputs.tables["carcasses"]})))
    assert "a maximum age of 9 years" in notes
    assert "No records measure denning survival, immigration:" in notes


def fitted(inputs, model=IPM):
    posterior, verdict, _ = gated_fit(
        density_of(model, inputs), model.plan, model.top_level, seed=1
    )
    assert verdict.failures == []
    return posterior


def forecast(posterior, inputs, years, scenario):
    targets = inputs.targets([(year, "annual") for year in years])
    drivers = Drivers(inputs, posterior.n_draws, 1, scenario)
    return IPM.forecast(posterior, inputs, targets, drivers, np.random.default_rng(1))


@pytest.mark.slow
def test_twenty_years_of_whole_foxes_are_recovered_and_forecast():
    foxes = simulate(1)
    inputs = inputs_of(foxes, density_centre=500)
    posterior = fitted(inputs)
    for name, truth in (
        ("typical", VARANGER.parameters[0]),
        ("females_in_june", foxes.true("females").sum(axis=1)),
    ):
        low, high = np.quantile(posterior[name], [0.05, 0.95], axis=0)
        assert np.mean((low < truth) & (truth < high)) >= 0.75
    assert posterior.coords["term"] == list(parameters.TERMS)

    usual, ban = (forecast(posterior, inputs, [2025, 2034], Scenario(harvest=h)) for h in (1, 0))
    np.testing.assert_allclose(usual.rate[:, :5].sum(axis=1), usual.rate[:, 5])
    np.testing.assert_array_equal(
        usual.rate[:, :6], forecast(posterior, inputs, [2025], Scenario()).rate
    )
    harvest = inputs.observations.query("age_class == 'all'")["count"]
    assert harvest.min() < np.median(usual.rate[:, 11]) < harvest.max()
    np.testing.assert_array_equal(ban.abundance[:, 5], usual.abundance[:, 5])
    assert ban.rate.max() == 0
    assert np.median(ban.abundance[:, 11]) > 1.2 * np.median(usual.abundance[:, 11])


@pytest.mark.slow
def test_brittany_converges_on_three_seasons(real_data):
    inputs = load_inputs("brittany", "fox", real_data, date(2004, 7, 15))
    posterior = fitted(inputs)
    assert posterior.coords["term"] == list(parameters.FEEDBACK_TERMS)
    low, high = np.quantile(
        forecast(posterior, inputs, [2004], Scenario()).rate[:, 5], [0.05, 0.95]
    )
    assert low < 1061 < high
