"""Immigrants from outside, the season of the cull, and the hunters' effort."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.fox_culls import PLACES, projected, read
from models.covariates import Scenario
from models.explain import Fitted
from models.fox.family import FAMILY
from models.fox.forecast import aims, project
from models.fox.ipm import OPEN_IPM
from models.fox.parameters import COMPENSATION, DENSITY_ON_JUVENILES, LOG_CAPACITY, LOG_IMMIGRATION
from models.fox.records import records_of
from models.fox.seasons import CULLING_SEASONS, EVEN_HUNT
from models.fox.simulate import AUBE, VARANGER, simulate
from models.inputs import ModelError
from tests.models.fox.test_ipm import fitted
from tests.models.fox.varanger import inputs_of, varanger

DRAWS = 400
FOXES = simulate(1, n_years=6, population=AUBE)
ANY_POPULATION = pytest.mark.parametrize("population", [AUBE, VARANGER], ids=["open", "closed"])


def course(scenario, years=1, population=AUBE, survivors=(50.0, 25, 12, 6, 10)):
    given = np.tile(survivors, (DRAWS, 1)), np.zeros((DRAWS, 5)), 2020, np.zeros((years + 1, DRAWS))
    return project(varanger(DRAWS, population), *given, scenario, np.random.default_rng(1))


def test_an_empty_open_area_fills_at_the_full_rate_and_a_peninsula_stays_empty():
    [refilled], [empty] = (course(Scenario(), 1, one, np.zeros(5)) for one in (AUBE, VARANGER))
    assert refilled.expected.immigrants.mean() == pytest.approx(419 / 2 * 0.8, rel=0.02)
    assert empty.expected.females.sum() == 0


def test_immigrants_fill_the_room_that_is_left_in_february():
    population = replace(AUBE, parameters=AUBE.parameters.copy(), hunt_by_month=EVEN_HUNT)
    population.parameters[:, [DENSITY_ON_JUVENILES, COMPENSATION]] = 0
    for multiple in (0.5, 2):
        [year] = course(Scenario(harvest=multiple), population=population)
        local = year.expected.females.mean(axis=0)
        local[0] -= year.expected.immigrants.mean()
        hazard = multiple * np.array([0.65, *[0.95] * 4]) + [0.88, 0.12, 0.09, 0.08, 0.15]
        room = 1 - 2 * (local @ np.exp(-hazard * 8.5 / 12)) / (419 * 0.95)
        assert year.expected.immigrants.mean() == pytest.approx(419 / 2 * 0.8 * room, rel=0.03)


@ANY_POPULATION
@pytest.mark.parametrize("months", [(), *CULLING_SEASONS.values(), (1, 7)])
def test_a_bag_is_the_same_in_whichever_months_it_is_taken(population, months):
    [year] = course(Scenario(bag=40, months=months), population=population)
    assert year.kills.sum(axis=1).mean() == pytest.approx(40, rel=0.02)
    np.testing.assert_allclose(year.bag_taken, 1, atol=1e-3)


@ANY_POPULATION
def test_moving_the_cull_to_where_it_already_is_changes_nothing(population):
    population = replace(population, hunt_by_month=np.repeat([0, 1 / 3, 0, 0], 3))
    usual, moved = (course(Scenario(months=m), 2, population)[1] for m in [(), (9, 10, 11)])
    np.testing.assert_allclose(moved.survivors.mean(axis=0), usual.survivors.mean(axis=0), 1e-3)


def test_at_aubes_rates_winter_is_best_for_february_and_spring_for_nests():
    """The bag is near the 120 females a year that were taken there."""
    found = {
        season: aims(course(Scenario(bag=100, months=months), years=5))
        for season, months in CULLING_SEASONS.items()
    }
    february, nesting = (
        {season: np.median(one[aim][:, -1]) for season, one in found.items()}
        for aim in ("foxes_next_february", "foxes_next_nesting_season")
    )
    assert february["winter"] < 0.9 * february["spring"]
    assert min(nesting, key=nesting.get) == "spring"


def test_a_bag_beyond_the_stock_is_not_taken():
    [year] = course(Scenario(bag=10000))
    assert (year.kills <= year.expected.females).all()
    assert year.bag_taken.max() < 0.1


def test_the_open_model_is_the_default_just_where_the_area_is_known():
    unsurveyed = replace(FOXES, tables={k: v for k, v in FOXES.tables.items() if k != "estimates"})
    assert FAMILY.unsuited(inputs_of(FOXES), {"ipm"}) == {"ipm"}
    assert FAMILY.unsuited(inputs_of(unsurveyed, area_km2=300), set()) == {"ipm"}
    assert FAMILY.unsuited(inputs_of(unsurveyed), set()) == {"ipm_open"}
    with pytest.raises(ModelError, match="set the option area_km2"):
        OPEN_IPM.build(inputs_of(unsurveyed))
    with pytest.raises(ModelError, match="3 seasons with a harvest, and has 2"):
        OPEN_IPM.build(inputs_of(simulate(1, n_years=2, population=AUBE)))


def test_the_priors_are_farmlands_unless_the_country_is_far_from_that():
    def medians(**options):
        prior = OPEN_IPM.prior(inputs_of(FOXES, **options))
        return np.exp(prior.mean[[LOG_IMMIGRATION, LOG_CAPACITY]])

    most = records_of(inputs_of(FOXES)).surveys.foxes.max()
    assert medians() == pytest.approx([2.41, 2.5])
    assert medians(area_km2=20)[1] == pytest.approx(most / 20)
    influx, capacity = medians(area_km2=16000)
    assert (capacity, influx / capacity) == pytest.approx((10 * most / 16000, 2.41 / 2.5 / 4))
    assert medians(immigrants_per_km2=0.5, capacity_per_km2=1) == pytest.approx([0.5, 1])


def with_days(days, foxes=FOXES):
    """Each season's days stand on the first of its rows, as they are stored."""
    harvest = foxes.tables["harvest"]
    by_year = harvest["hunting_year"].map(dict(zip(foxes.years, days, strict=True)))
    harvest = harvest.assign(hunter_days=by_year.mask(harvest.duplicated("hunting_year")))
    return inputs_of(replace(foxes, tables=foxes.tables | {"harvest": harvest}), rodents=False)


def test_effort_is_hunter_days_over_their_mean_and_a_gap_is_not_a_zero():
    data = records_of(with_days([100, np.nan, 300, 200, 200, 0]))
    assert data.effort == pytest.approx([0.5, 1, 1.5, 1, 1, 1])
    assert "lacking for 2006, 2010" in " ".join(data.notes)
    data = records_of(with_days([100, 300, *[np.nan] * 4]))
    assert (data.effort == 1).all()
    assert "Hunter-days are not used" in " ".join(data.notes)


def test_a_region_without_days_does_not_pass_for_less_effort():
    inputs = with_days([100] * 6)
    harvest = inputs.tables["harvest"]
    other = harvest.assign(region="Coast")
    other["hunter_days"] = other["hunter_days"].mask(other["hunting_year"] == 2007)
    tables = {"carcasses": inputs.tables["carcasses"], "harvest": pd.concat([harvest, other])}
    assert records_of(FAMILY.inputs(tables, inputs.options)).effort == pytest.approx(1)


def test_the_effort_to_come_is_that_of_recent_seasons():
    [usual], [keen] = (
        course(Scenario(), 1, replace(AUBE, recent_effort=e)) for e in [(1,), (2, 3)]
    )
    multiple = keen.expected.harvest_mortality / usual.expected.harvest_mortality
    assert set(multiple.round(6).ravel()) == {2, 3}


@pytest.mark.slow
def test_an_open_population_is_recovered_and_its_seasons_compared():
    inputs = inputs_of(FOXES, rodents=False, density_centre=307)
    posterior = fitted(inputs, OPEN_IPM)
    truth = FOXES.true("females").sum(axis=1) - FOXES.true("immigrants")[:, 0]
    low, high = np.quantile(posterior["females_in_june"], [0.05, 0.95], axis=0)
    assert np.mean((low < truth) & (truth < high)) > 0.8

    fit = Fitted(OPEN_IPM, inputs, posterior.thinned(100), 1)
    targets = inputs.targets([(2011, "annual"), (2012, "annual")]).query("age_class == 'all'")
    ban, usual, triple = (fit.forecast(targets, Scenario(harvest=h)).abundance for h in (0, 1, 3))
    np.testing.assert_array_equal(ban[:, 0], triple[:, 0])
    assert ban[:, 1].mean() > usual[:, 1].mean() > triple[:, 1].mean() > 10
    change = OPEN_IPM.comparisons(fit)["culling_seasons"].set_index(["measure", "option"])["q50"]
    assert change["foxes_next_february"].idxmax() == "spring"
    for bag, warned in (100, False), (5000, True):
        _, warnings = OPEN_IPM.scenario_details(fit, [2011], Scenario(bag=bag))
        assert any("more than the foxes that are there" in one for one in warnings) == warned


@pytest.mark.slow
def test_sarce_is_not_projected_to_die_out_under_its_real_bags(real_data):
    table = projected(OPEN_IPM, "Sarce", PLACES["aube"][1], *read("aube", real_data))
    assert table["passed"].all()
    assert table["survey"].between(table["q05"], table["q95"]).all()
    assert (table["q50"] > table["survey"] / 3).all()
