import numpy as np
import pandas as pd
import pytest
from scipy import stats

from models.actions import effect, series
from models.actions.simulate import Trial, simulate

NONE = pd.DataFrame()
YEARS = np.arange(2005, 2021)


def courses(alike, seed, n=100):
    noise = np.linalg.cholesky(alike ** np.abs(YEARS[:, None] - YEARS))
    rng = np.random.default_rng(seed)
    return [pd.Series(0.12 * noise @ rng.standard_normal(len(YEARS)), YEARS) for _ in range(n)]


def test_with_independent_years_it_is_students_t_test(monkeypatch):
    monkeypatch.setattr(effect, "BUILD_UPS", (0.0,))
    [y] = courses(0, 1, n=1)
    found = effect.estimate(y, NONE, 2015, effect.OTHER_FORMS["independent years"])
    wanted = stats.ttest_ind(y.loc[2015:], y.loc[:2014]).confidence_interval(0.9)
    assert np.log([found.q05, found.q95]) == pytest.approx(wanted, abs=1e-4)


def test_years_that_are_alike_raise_few_false_alarms():
    def alarms(form):
        found = pd.DataFrame(effect.estimate(y, NONE, 2015, form) for y in courses(0.7, 2))
        return ((found["q05"] > 1) | (found["q95"] < 1)).sum()

    assert alarms(effect.MAIN.given(has_controls=True)) <= 15
    assert alarms(effect.MAIN) <= 15 < alarms(effect.OTHER_FORMS["independent years"])


def test_a_covariate_that_shifted_is_not_taken_for_the_action():
    rain = pd.Series(np.random.default_rng(3).normal(1.5 * (YEARS >= 2015)), YEARS)
    y = 0.4 * rain + courses(0, 4, n=1)[0] / 3
    blind = effect.estimate(y, NONE, 2015, effect.OTHER_FORMS["independent years"])
    allowed = effect.estimate(y, rain.to_frame(), 2015)
    assert allowed.q05 < 1 < allowed.q95 < blind.q50


def test_the_index_ignores_which_sites_were_surveyed():
    truth = {2001: 1.0, 2002: 2.0, 2003: 0.5}
    rows = [
        (site, "annual", year, level * value * effort, effort)
        for site, level, effort in [("rich", 100, 1.0), ("poor", 4, 2.0)]
        for year, value in truth.items()
        if (site, year) != ("rich", 2002)
    ] + [("new", "annual", 2004, 900, 1.0)]
    table = pd.DataFrame(rows, columns=["site", "season", "year", "count", "effort"])
    index = series.log_index(table)
    assert np.exp(index - index[2001]).to_dict() == pytest.approx(truth, rel=1e-3)


def test_a_cut_to_sixty_percent_is_recovered():
    found = []
    for seed in range(20):
        regions = simulate(Trial(ratio=0.6), seed).groupby("region")
        control, treated = (series.log_index(rows) for _, rows in regions)
        found.append(effect.estimate(treated - control, NONE, 2015, effect.MAIN.given(True)))
    found = pd.DataFrame(found)
    assert found["q50"].median() == pytest.approx(0.6, abs=0.06)
    assert ((found["q05"] < 0.6) & (found["q95"] > 0.6)).sum() >= 16
