from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from flows.examples import load_inputs
from models.covariates import Scenario
from models.fox import model
from models.fox.forecast import project
from models.fox.ipm import IPM
from models.fox.options import FoxOptions
from models.fox.records import fox_data
from models.fox.simulate import FIRST_SURVIVORS, simulate
from tests.models.fox.test_ipm import fitted
from tests.models.fox.test_model import differences, evaluator
from tests.models.fox.varanger import inputs_of, varanger

FOXES = simulate(1, n_years=8)


def estimates(*rows, **columns):
    table = pd.DataFrame(rows, columns=["site", "year", "month", "value", "cv"])
    return table.assign(region="all", **columns)


def read(table):
    return fox_data(FOXES.tables | {"estimates": table}, FoxOptions())


def test_densities_are_summed_over_their_areas_in_the_year_from_june():
    rows = ("North", 2007, 2, 1.0, 0.1), ("South", 2007, 3, 3.0, 0.2), ("North", 2008, 9, 2.0, 0.1)
    found = read(estimates(*rows, area_km2=100.0)).surveys
    assert found.when == ["2007-02", "2008-09"]
    assert found.year.tolist() == [1, 3]
    # The North held a quarter of the foxes, and that share is in doubt.
    assert found.foxes == pytest.approx([400, 800])
    assert found.log_sd[0] == pytest.approx(np.hypot(10, 60) / 400, rel=0.01)
    assert found.log_sd[1] > 0.25
    # The simulated hunt runs from October.
    assert found.hunt_done[1] == 0 < 0.6 < found.hunt_done[0] < 0.85


@pytest.mark.parametrize(
    ("row", "why"),
    [
        (("all", 2007, np.nan, 400, 0.1), "1 without a month"),
        (("all", 2007, 2, 400, np.nan), "1 without a CV"),
        (("all", 2005, 2, 400, 0.1), "1 outside the seasons"),
        (("all", 2007, 2, 0.4, 0.1), "if they are densities, give area_km2"),
    ],
)
def test_an_estimate_that_cannot_be_placed_is_left_out_with_its_reason(row, why):
    found = read(estimates(row))
    assert found.surveys.when == []
    assert why in " ".join(found.notes)


def test_a_survey_of_one_region_does_not_stand_for_two():
    harvest = pd.concat([FOXES.tables["harvest"], FOXES.tables["harvest"].assign(region="Coast")])
    tables = FOXES.tables | {
        "harvest": harvest,
        "estimates": estimates(("Coast", 2007, 2, 400, 0.1)),
    }
    assert "no survey covers Revfjell" in " ".join(fox_data(tables, FoxOptions()).notes)


def surveyed(factor):
    """February surveys that find this multiple of the foxes."""
    hazards = FOXES.true("harvest_mortality"), FOXES.true("natural_mortality")
    foxes = 2 * (FOXES.true("females") * model.still_alive(*hazards, 0.75, 8.5 / 12)).sum(axis=1)
    rows = [("all", y + 1, 2, factor * n, 0.1) for y, n in zip(FOXES.years, foxes, strict=True)]
    return inputs_of(replace(FOXES, tables=FOXES.tables | {"estimates": estimates(*rows)}))


def test_the_gradient_with_surveys_matches_finite_differences():
    at, size = evaluator(surveyed(1))
    x = np.random.default_rng(1).normal(0, 0.3, size)
    np.testing.assert_allclose(at(x)[1], differences(lambda x: at(x)[0], x), rtol=1e-4, atol=1e-4)


def test_a_bag_is_taken_on_average_and_a_bag_of_none_is_a_ban():
    population, survivors = varanger(400), np.repeat(FIRST_SURVIVORS, 400, axis=0)

    def harvested(bag):
        rng = np.random.default_rng(1)
        given = survivors, population.shocks(rng), 2020, np.zeros((2, 400)), Scenario(bag=bag)
        return project(population, *given, rng)[0].harvested.sum(axis=1).mean()

    assert harvested(120) == pytest.approx(120, rel=0.02)
    assert harvested(0) == 0


@pytest.mark.slow
def test_surveys_pin_the_level_and_wrong_ones_are_reported():
    posterior = fitted(surveyed(1))
    low, median, high = np.quantile(posterior["females_in_june"], [0.05, 0.5, 0.95], axis=0)
    assert np.mean(median / FOXES.true("females").sum(axis=1)) == pytest.approx(1, abs=0.2)
    assert (high / low).max() < 2
    assert IPM.cautions(posterior, surveyed(1)) == []
    assert "The sources disagree" in IPM.cautions(fitted(surveyed(6)), surveyed(6))[0]


@pytest.mark.slow
def test_brittanys_range_spans_less_than_a_factor_of_two(real_data):
    inputs = load_inputs("brittany", "fox", real_data, date(2007, 7, 15))
    posterior = fitted(inputs)
    low, high = np.quantile(posterior["females_in_june"], [0.05, 0.95], axis=0)
    assert (high / low).max() < 2
    assert "The sources disagree" in IPM.cautions(posterior, inputs)[0]
