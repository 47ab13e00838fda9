from dataclasses import asdict

import numpy as np
import pytest
from scipy import stats

from flows.forecast.fitting import converged
from models.fox.culling import estimates, model
from models.fox.culling.diary import Estate
from models.fox.culling.dynamics import Seasons
from models.fox.culling.outlook import Plan
from models.fox.culling.priors import Priors
from models.fox.culling.simulate import AREA_KM2, TYPICAL, simulate

DIARY, TRUTH = simulate(TYPICAL, Seasons(), range(2001, 2005), seed=1)
ESTATE = Estate.of(DIARY, AREA_KM2, Seasons())


@pytest.fixture(scope="module")
def posterior():
    density = model.density_of(ESTATE, Priors())
    return converged("depletion", density, model.PLAN, model.TOP_LEVEL, seed=1)


@pytest.mark.slow
def test_as_published_the_states_have_the_density_of_equations_2_to_7():
    density = model.density_of(ESTATE, Priors(), as_published=True)
    position, evaluate = density.evaluator()
    states = np.char.startswith(density.labels(), "log_sightings")
    table, rng = ESTATE.fortnights, np.random.default_rng(1)

    def ours_less_scipy():
        position[states] = density.start[states] + rng.normal(0, 0.1, states.sum())
        logp, _, stored = evaluate()
        drawn = density.unpack(stored)
        n, room = drawn["density"], 1 - drawn["density"] / drawn["capacity_per_km2"]
        mean = (
            n * np.exp(-drawn["mortality_per_year"] / 26)
            + (drawn["immigrants_per_km2_year"] / 26 + table["weaning"] * drawn["cubs_per_fox"] * n)
            * room
            - (table["killed"] + table["cubs_at_weaning"]) / AREA_KM2
        )
        medians = np.log([13.9 / 2, *mean[:-1]]) - 0.2**2 / 2
        seen = stats.poisson(drawn["search_km2_per_hour"] * table["hours"] * n).logpmf(
            table["seen"]
        )
        return logp - stats.norm(medians, 0.2).logpdf(np.log(n)).sum() - seen.sum()

    # Only the priors and constants remain, but for the slight effect of the smooth floor.
    assert np.ptp([ours_less_scipy() for _ in range(5)]) < 0.02


def test_one_estate_is_recovered(posterior):
    low, median, high = np.quantile(posterior["density"], [0.05, 0.5, 0.95], axis=0)
    assert np.mean((low < TRUTH) & (high > TRUTH)) > 0.8
    assert np.corrcoef(median, TRUTH)[0, 1] > 0.85
    for name, value in asdict(TYPICAL).items():
        assert 0.01 < np.mean(posterior[name] < value) < 0.99, name
    assert np.log(posterior["search_km2_per_hour"]).std() < 0.7 * np.sqrt(np.log1p(0.56**2))


def test_summaries_cover_what_happened_on_the_estate(posterior):
    table = estimates.estimates(ESTATE, posterior, {"as now": Plan(150)}, 0.2, seed=1)
    past = table[table["basis"] == "diary"].set_index("quantity")
    by_year = TRUTH.reshape(4, 26)
    happened = {
        "february_share_of_capacity": by_year[:, 2:4].mean() / 4.5,
        "nesting_share_of_capacity": by_year[:, 4:15].mean() / 4.5,
        "net_immigrants_a_year": 4.0 * (1 - TRUTH.mean() / 4.5) * AREA_KM2,
        "other_deaths_a_year": 0.34 * TRUTH.mean() * AREA_KM2,
    }
    for quantity, value in happened.items():
        assert past.loc[quantity, "q05"] < value < past.loc[quantity, "q95"], quantity
    assert past.loc["culled_a_year", "q50"] == pytest.approx(DIARY["foxes_killed"].sum() / 4)


def test_a_prior_that_the_diary_contradicts_is_pointed_out(posterior):
    assert estimates.prior_warnings(posterior, Priors(max_density=100)) == []
    search, capacity = estimates.prior_warnings(posterior, Priors(search_median=9, max_density=4))
    assert "densities too low" in search
    assert "bound of 4 foxes" in capacity
