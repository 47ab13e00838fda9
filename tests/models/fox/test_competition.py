import numpy as np
import pytest

from models.fox import competition
from models.fox.competition import ARCTIC_FOX, RED_FOX


@pytest.fixture(scope="module")
def table():
    return competition.compare(10_000, seed=1).set_index(["shape", "scenario"])


@pytest.fixture(scope="module")
def rodents():
    cycle = competition.rodent_cycle(40_000, np.random.default_rng(5))
    return competition.mean_rodents_per_ha() * cycle


def test_growth_on_steady_prey_is_the_eigenvalue_of_the_published_matrix():
    def rate(asymptote, intercept, slope):
        return asymptote / (1 + np.exp(-(intercept + slope * 14)))

    cubs = rate(0.6, -2, 0.3) / 2
    matrix = [
        [
            cubs * rate(0.4, -4, 0.2) * rate(5.5, -5, 0.35),
            cubs * rate(0.9, -4, 0.3) * rate(10.5, -5, 0.4),
        ],
        [rate(0.7, -1, 0.35)] * 2,
    ]
    growth, _ = ARCTIC_FOX.yearly_growth(np.full(200, 14.0))
    assert growth[-1] == pytest.approx(np.linalg.eigvals(matrix).max())


@pytest.mark.parametrize("shape", ["steep", "slow"])
def test_scenarios_rank_as_published(table, shape):
    rows = table.loc[shape]
    assert list(rows["growth"].sort_values().index) == [
        "constant subsidy",
        "habitat switching",
        "delayed numerical response",
        "no red fox",
    ]
    assert (rows["drop"] > 3 * rows["drop_error"])[1:].all()


def test_a_fresh_run_grows_at_the_published_rate_without_red_foxes(table):
    alone = table.loc["steep", "no red fox"]
    assert abs(alone["growth"] - 1.073) < 3 * alone["growth_error"] < 0.015


def test_the_shape_matters_most_under_a_constant_subsidy(table):
    gap = table.loc["slow", "growth"] - table.loc["steep", "growth"]
    assert gap.idxmax() == "constant subsidy"


def test_published_figures_that_were_not_tuned(table, rodents):
    assert RED_FOX.yearly_growth(rodents)[1].mean() == pytest.approx(0.47, abs=0.01)
    subsidised = table.xs("constant subsidy", level="scenario")["mean_prey_per_ha"]
    assert subsidised["steep"] < 9.8 < subsidised["slow"]


def test_rodents_peak_every_fourth_year_and_resident_red_foxes_a_year_later(rodents):
    def correlation(series, lag):
        return np.corrcoef(rodents[: len(rodents) - lag], series[lag:])[0, 1]

    foxes = competition.red_foxes(rodents)
    assert max(range(1, 9), key=lambda lag: correlation(rodents, lag)) == 4
    for scenario, delay in (("habitat switching", 0), ("delayed numerical response", 1)):
        assert max(range(4), key=lambda lag: correlation(foxes[scenario], lag)) == delay
    assert [numbers.mean() for numbers in foxes.values()] == pytest.approx([75.6] * 3)


def test_monte_carlo_errors_match_the_spread_between_runs():
    runs = [competition.compare(2000, seed).iloc[3] for seed in range(60)]
    for figure in ("growth", "drop"):
        stated = np.mean([run[f"{figure}_error"] for run in runs])
        assert stated == pytest.approx(np.std([run[figure] for run in runs]), rel=0.3)
