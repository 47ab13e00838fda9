import numpy as np
import pytest
import statsmodels.api as sm

from flows.examples import load_source
from models.inputs import ModelError
from models.vole import calibration
from models.vole.simulate import VoleTruth, simulate

TRUTH = VoleTruth(median_voles=(15, 30), camera_sd=0.25)
CAMERAS = simulate(range(2000, 2020), np.random.default_rng(1), truth=TRUTH).cameras
POINTS = calibration.at_window(CAMERAS, None)


def test_the_inverted_interval_is_the_prediction_interval_over_the_slope():
    x, y = np.log1p(POINTS[["voles_per_trap", "photos_per_day"]].to_numpy()[:20].T)
    ols = sm.OLS(y, sm.add_constant(x)).fit()
    forward = ols.get_prediction([1, 1.3]).summary_frame().iloc[0]
    reach = (forward["obs_ci_upper"] - forward["mean"]) / ols.params[1]
    inverted = calibration.line(POINTS[:20]).inverted(np.array([forward["mean"]]))
    np.testing.assert_allclose(inverted[0], [1.3, 1.3 - reach, 1.3 + reach])


def test_the_true_line_and_the_better_window_are_found_and_intervals_hold():
    noise = np.random.default_rng(2).lognormal(0, 0.7, len(CAMERAS))
    one_day = CAMERAS.assign(window_days=1, photos_per_day=CAMERAS["photos_per_day"] * noise)
    points = calibration.at_window(one_day.merge(CAMERAS, how="outer"), None)
    assert set(points["window_days"]) == {5}
    assert calibration.line(points).slope == pytest.approx(TRUTH.camera_slope, rel=0.06)
    assert calibration.skill(calibration.cross_validate(points))["coverage"] == pytest.approx(
        0.95, abs=0.03
    )


def test_a_sites_own_trapping_does_not_reach_its_estimates():
    own = POINTS["site"] == "Mistfjord 1"
    changed = POINTS.assign(voles_per_trap=POINTS["voles_per_trap"].mask(own, 0.3))
    before, after = (calibration.cross_validate(p)["upper"] for p in (POINTS, changed))
    assert (before == after).sort_index().equals(own)


def test_draws_cover_unseen_voles_and_a_short_calibration_moves_all_sites_together():
    unseen, rng = POINTS[160:], np.random.default_rng(1)
    photos = np.tile(unseen["photos_per_day"], (2000, 1))
    draws = calibration.draw_voles(POINTS[:160], photos, rng)
    inside = unseen["voles_per_trap"].between(*np.quantile(draws, [0.05, 0.95], axis=0))
    assert inside.mean() == pytest.approx(0.9, abs=0.06)
    short = calibration.draw_voles(POINTS[:160:16], photos, rng)
    assert short.mean(axis=1).std() > 2 * draws.mean(axis=1).std()


@pytest.mark.parametrize(
    ("cameras", "message"),
    [
        (CAMERAS[:9], "needs 10 sessions"),
        (CAMERAS.assign(voles=np.nan), "needs 10 sessions"),
        (CAMERAS.assign(photos_per_day=0.0), "must vary"),
        (CAMERAS.assign(traps=np.nan), "no number of traps"),
        (CAMERAS.assign(photos_per_day=1 / (1 + CAMERAS["voles"])), "do not clearly rise"),
    ],
)
def test_a_useless_calibration_is_refused(cameras, message):
    with pytest.raises(ModelError, match=message):
        calibration.at_window(cameras, None)


@pytest.mark.parametrize(
    ("source", "days", "figures"),
    [("cameras_haakoya", 1, (0.37, 1.28, 0.21)), ("cameras_porsanger", 5, (0.13, 1.42, 0.52))],
)
def test_the_real_regressions(real_data, source, days, figures):
    cameras = load_source("finnmark", source, real_data)["cameras"]
    line = calibration.line(calibration.at_window(cameras, days))
    assert (line.intercept, line.slope, line.r2) == pytest.approx(figures, abs=0.005)
