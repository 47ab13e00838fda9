from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from models.covariates import Drivers, Scenario
from models.fox.forecast import project
from models.fox.parameters import COMPENSATION, DENSITY_ON_IMMIGRATION, DENSITY_ON_JUVENILES
from models.fox.records import fox_data
from models.fox.rodents import RodentCycle, known_rodents, rodent_paths
from models.fox.simulate import simulate
from tests.models.fox.varanger import SCENARIOS, inputs_of, projected, varanger

DRAWS = 4000
SURVIVORS = np.tile([80.0, 40, 20, 10, 20], (DRAWS, 1))


def course(scenario, rodents=(0, 0), population=None):
    rodents, calm = np.outer(rodents, np.ones(DRAWS)), np.zeros((DRAWS, 5))
    rng = np.random.default_rng(1)
    return project(population or varanger(DRAWS), SURVIVORS, calm, 2020, rodents, scenario, rng)


def test_whole_foxes_average_to_the_published_equations():
    population = varanger(DRAWS)
    population.parameters[:, [DENSITY_ON_JUVENILES, DENSITY_ON_IMMIGRATION]] = 0
    [year] = course(Scenario(), population=population)
    adults = np.array([80, 40, 20, 30])
    litters = adults * [0.468, 0.686, 0.849, 0.857] * [4.461, 4.857, 5.561, 5.201]
    females = np.r_[1.107 * 0.5 * 0.708 * litters.sum(), adults]
    harvest = np.array([0.221, 0.298, 0.298, 0.298, 0.298])
    hazard = harvest + np.array([1.044, 0.252, 0.274, 0.682, 0.224])
    killed = females * (1 - np.exp(-hazard)) * harvest / hazard
    assert (year.expected.females % 1 == 0).all()
    np.testing.assert_allclose(year.survivors.mean(axis=0), females * np.exp(-hazard), rtol=0.02)
    np.testing.assert_allclose(year.harvested.mean(axis=0), killed, rtol=0.02)


def test_a_ban_starts_with_its_hunt_and_keeps_each_draw_s_random_numbers():
    usual = course(Scenario(), [0, 0, 0])
    ban = course(Scenario(harvest=0, harvest_from_year=2021), [0, 0, 0])
    np.testing.assert_array_equal(ban[1].expected.females, usual[1].expected.females)
    assert ban[1].harvested.sum() == 0
    assert (ban[1].survivors.sum(axis=1) > usual[1].survivors.sum(axis=1)).mean() > 0.99


@pytest.mark.parametrize(("when", "hunted"), [("high_rodents", [0, 1]), ("low_rodents", [1, 0])])
def test_a_harvest_can_follow_the_rodents(when, hunted):
    years = course(Scenario(harvest=0, harvest_when=when), [0, 1, -1])
    assert [year.harvested.any() for year in years] == hunted


def test_compensation_and_immigrants_stay_within_their_caps():
    population = replace(varanger(DRAWS), most_immigrants=np.full(DRAWS, 3.0))
    population.parameters[:, COMPENSATION] = -1
    [ban], [usual] = (course(Scenario(harvest=h), population=population) for h in (0, 1))
    np.testing.assert_allclose(
        ban.expected.natural_mortality / usual.expected.natural_mortality, np.exp(2 * 0.272)
    )
    assert usual.expected.immigrants.mean() == pytest.approx(3, abs=0.1)


def test_the_four_published_outcomes(real_data):
    last = {name: np.median(projected(real_data, s, 300)[-1]) for name, s in SCENARIOS.items()}
    published_median = 536
    assert 0.8 < last["as now"] / published_median < 1.25
    assert last["no harvest"] > 1.5 * last["as now"]
    assert 0.6 < last["triple harvest"] / last["as now"] < 1
    assert last["no immigration"] < 0.5 * last["as now"]


def test_the_rodent_cycle_is_recovered():
    rng, x = np.random.default_rng(1), [0.0, 0.0]
    for _ in range(3000):
        x.append(0.1 + 0.2 * x[-1] - 0.6 * x[-2] - 0.15 * x[-1] * x[-2] + rng.normal(0, 0.4))
    fitted = RodentCycle.fitted_to(np.array(x))
    np.testing.assert_allclose(fitted.coefficients, [0.1, 0.2, -0.6, -0.15], atol=0.06)
    assert RodentCycle.fitted_to(np.array(x[:9])) is None


def test_rodents_come_from_the_record_then_the_vole_forecast_then_the_cycle():
    cycle = pd.Series(np.tile([1.0, 3, 9, 2], 6), range(2001, 2025))
    inputs = inputs_of(simulate(1, rodents=cycle))
    low, rising, peak, crash = known_rodents(inputs, range(2021, 2025))
    coupled = replace(inputs.covariates["rodents"], forecasts={2025: np.array([[9.0]])})
    for given, expected in (
        (inputs, [crash, low, rising, peak]),
        (replace(inputs, covariates={"rodents": coupled}), [crash, peak]),
    ):
        paths = rodent_paths(Drivers(given, 3, 1), 2023 + len(expected), np.random.default_rng(1))
        np.testing.assert_allclose(paths[:, 0], expected, atol=1e-6)


def test_simulated_records_have_the_paper_s_sample_sizes():
    foxes = simulate(1)
    data = fox_data(foxes.tables, inputs_of(foxes).options)
    assert data.aged.sum() == 879
    # Only aged adults can show scars, and the draw may hold fewer than the paper's 290.
    aged = foxes.tables["carcasses"].dropna(subset="age_years")
    in_spring = aged["date"].dt.month.isin([4, 5])
    scars, embryos = (~in_spring & (aged["age_years"] > 0)).sum(), in_spring.sum()
    assert data.breeding.examined.sum() == min(scars, 290) + min(embryos, 121)
    assert (len(foxes.tables["pups"]), data.immigrants + data.residents) == (12, 505)
    assert (data.aged <= foxes.true("harvested")).all()
