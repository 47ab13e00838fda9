import numpy as np
import pandas as pd
import pytest

from models import ensemble
from models.forecast import Forecast
from tests.toy import inputs_of

MODELS = ["first", "second", "persistence", "climatology"]


def record(years, **crps):
    rows = [(m, year, year, "annual", value) for year in years for m, value in crps.items()]
    return pd.DataFrame(rows, columns=["model", "issued", "year", "season", "crps"]).assign(
        observed_digest=""
    )


def test_with_no_record_the_first_model_leads():
    weights = ensemble.weights(MODELS, record([]))
    assert list(weights.values()) == pytest.approx([0.85 * 2 / 3, 0.85 / 3, 0.03, 0.12], abs=1e-6)


def test_weights_follow_the_stated_formula():
    weights = ensemble.weights(MODELS[:2], record([1, 2], first=5.0, second=4.0))
    assert weights["first"] / weights["second"] == pytest.approx(2 * (5 / 4) ** -6, rel=1e-4)


def test_one_lucky_year_does_not_decide_but_a_long_record_does():
    scores = {"first": 10.0, "climatology": 0.01}
    assert ensemble.weights(list(scores), record([1], **scores))["first"] > 0.5
    assert ensemble.weights(list(scores), record(range(5), **scores))["first"] < 0.01


def test_baselines_alone_share_all_the_weight():
    assert ensemble.weights(MODELS[2:], record([])) == {"persistence": 0.2, "climatology": 0.8}


def test_members_stay_whole_draws_of_one_model():
    targets = inputs_of({"a": {2000: 1}, "b": {2000: 1}}).targets([(2001, "annual")])
    draws = np.arange(1000.0)[:, None] * [1, 1]
    forecasts = {"x": Forecast.of(targets, draws), "y": Forecast.of(targets, draws + 1000)}
    mixed = ensemble.mix(forecasts, {"x": 0.7, "y": 0.3}, np.random.default_rng(0))
    np.testing.assert_array_equal(mixed.rate[:, 0], mixed.rate[:, 1])
    assert (mixed.rate[:, 0] < 1000).sum() == 700
    assert (mixed.rate[:500, 0] < 1000).mean() == pytest.approx(0.7, abs=0.06)


def test_a_contest_among_the_baselines_takes_nothing_from_a_model_that_was_not_in_it():
    scored = record(range(9), persistence=9.0, climatology=4.0)
    weights, prior = ensemble.weights(MODELS, scored), ensemble.weights(MODELS, record([]))
    assert (weights["first"], weights["second"]) == (prior["first"], prior["second"])
    assert weights["persistence"] < 0.001


def test_scores_on_different_counts_are_not_compared():
    scored = record([1, 2], first=9.0, second=4.0)
    scored["observed_digest"] = scored["model"]
    assert ensemble.weights(MODELS, scored) == ensemble.weights(MODELS, record([]))


def test_smoothing_leads_on_one_series_unless_the_models_know_more():
    models, series = ["first", "smoothing", "climatology"], {"a": {2000: 1}}
    alone = ensemble.prior_weights(models, inputs_of(series))
    assert list(alone) == pytest.approx([0.33, 0.65, 0.02])
    driven = ensemble.prior_weights(models, inputs_of(series, covariates={"rain": None}))
    many = ensemble.prior_weights(models, inputs_of({f"a{n}": {2000: 1} for n in range(400)}))
    assert [driven["smoothing"], many["smoothing"]] == pytest.approx([0.25, 0.27])
