from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.part_of_a_season import without
from benchmarks.ptarmigan_stock import against_truth
from checks import scores
from flows.forecast.gating import gated_fit
from models.covariates import Drivers, Scenario
from models.inputs import ModelError
from models.ptarmigan.covey import COVEY
from models.ptarmigan.family import DISTANCE, FAMILY
from models.ptarmigan.simulate import Programme, PtarmiganTruth, simulate
from models.sampling import sampler
from models.sampling.density import compilations
from models.sampling.posterior import SamplingPlan
from models.summaries import at_real_effort
from tests.models.ptarmigan.helpers import (
    assert_recovers,
    converged_fit,
    draws_of,
    forecast_of,
    inputs_of,
    with_new_site,
)

NEXT = 2023
TRUTH = PtarmiganTruth(sigma_by_log_group_size=0.25, flocks=0.1, flocks_sd=0.5)
LINES = simulate(1, Programme(years=14, sites_per_locality=7), TRUTH)


@pytest.fixture(scope="module")
def inputs():
    return inputs_of(LINES, NEXT)


@pytest.fixture(scope="module")
def posterior(inputs):
    return converged_fit(COVEY, inputs)


def predict(posterior, inputs, years=(NEXT,), scenario=None):
    targets = inputs.targets([(year, "annual") for year in years])
    return forecast_of(COVEY, posterior, inputs, targets, scenario)


def test_lines_recover_the_truth(posterior):
    assert_recovers(draws_of(posterior, "detection", "log_group_size"), 0.25, within=0.04)
    assert_recovers(draws_of(posterior, "spread", "groups: site, lasting"), TRUTH.site_sd, 0.06)
    assert_recovers(draws_of(posterior, "dispersion", "groups"), TRUTH.dispersion, within=4)
    on_size = draws_of(posterior, "effect", "rodents on group size")
    assert_recovers(on_size, TRUTH.rodents_on_size, within=0.11)


def test_abundance_is_true_birds_per_km2_although_large_groups_are_seen_more(posterior, inputs):
    forecast = predict(posterior, inputs)
    km2_per_km = (forecast.rate / forecast.abundance).mean()
    surveyed = inputs.observations.merge(LINES.density, on=["site", "year"])
    true_km2_per_km = surveyed["count"].sum() / (surveyed["birds_per_km2"] @ surveyed["effort"])
    assert km2_per_km == pytest.approx(true_km2_per_km, rel=0.07)


def test_the_forecast_knows_the_sites_and_covers_next_years_counts(posterior, inputs):
    forecast, seen = at_real_effort(predict(posterior, inputs), inputs_of(LINES).observations)
    truth = seen.merge(LINES.density, on=["site", "year"])["birds_per_km2"]
    assert np.corrcoef(np.log(forecast.abundance).mean(axis=0), np.log(truth))[0, 1] > 0.75
    counts = forecast.counts(seen["effort"], np.random.default_rng(0))
    assert 0.8 < scores.coverage(counts, seen["count"].to_numpy()) < 0.99


def test_doubt_grows_with_the_horizon_but_stays_bounded(posterior, inputs):
    forecast = predict(posterior, inputs, [NEXT, NEXT + 9])
    near, far = np.split(np.log(forecast.abundance).std(axis=0), 2)
    assert near.mean() < far.mean() < 1
    assert forecast.abundance.max() < 50 * LINES.density["birds_per_km2"].max()


def test_a_new_line_is_forecast_from_its_region_with_more_doubt(posterior, inputs):
    targets = inputs.targets([(NEXT, "annual")])
    logs = np.log(forecast_of(COVEY, posterior, inputs, with_new_site(targets, "Windmere")).rate)
    neighbours = logs[:, :-1][:, targets["region"] == "Windmere"]
    assert logs[:, -1].mean() == pytest.approx(neighbours.mean(), abs=0.3)
    assert logs[:, -1].std() > neighbours.std(axis=0).max()
    with pytest.raises(ModelError, match="'Atlantis', which has no surveys"):
        forecast_of(COVEY, posterior, inputs, with_new_site(targets, "Atlantis"))


def test_harvest_options_share_draws_and_differ_by_the_harvest_effect(posterior, inputs):
    shift = {
        name: np.log(predict(posterior, inputs, scenario=scenario).abundance)
        for name, scenario in FAMILY.harvest_options.items()
    }
    gain = shift["ban"] - shift["as_now"]
    effect = draws_of(posterior, "effect", "harvest_lag1 on group density")
    assert np.ptp(gain, axis=1).max() < 1e-9
    assert (np.sign(gain[:, 0]) == -np.sign(effect)).all()
    assert shift["half"] - shift["as_now"] == pytest.approx(gain / 2)


def test_a_rodent_peak_gives_larger_groups(posterior, inputs):
    low, peak = (
        predict(posterior, inputs, scenario=Scenario(fixed={"rodents": index})).group_size.mean()
        for index in (0.5, 10)
    )
    assert peak > 1.2 * low


def test_the_stock_holds_the_truth_in_the_surveyed_years(posterior, inputs):
    rows = pd.DataFrame(against_truth(posterior, inputs, LINES, range(2010, NEXT, 2)))
    by_variable = rows[rows["level"] != "total"].groupby("variable")
    assert by_variable["covered"].mean().between(0.75, 0.99).all()
    assert (by_variable["log_error"].mean().abs() < 0.1).tolist() == [True] * 3


def test_next_years_stock_is_the_forecasts_abundance_draw_for_draw(posterior, inputs):
    drivers = Drivers(inputs, posterior.n_draws, 1)
    stock = COVEY.stock(posterior, inputs, NEXT, drivers, np.random.default_rng(1))
    np.testing.assert_allclose(stock["birds_per_km2"], predict(posterior, inputs).abundance)
    assert (stock["adults_per_km2"] <= stock["birds_per_km2"]).all()


def test_a_few_lines_reveal_a_crash_at_the_others_and_are_not_taken_for_them(posterior):
    """Two thirds of the groups are gone, and only the best fifth of the lines has reported."""
    rows, rng = LINES.detections, np.random.default_rng(0)
    gone = rows["survey_id"].str.endswith(str(NEXT)) & (rng.random(len(rows)) < 2 / 3)
    whole = inputs_of(replace(LINES, detections=rows[~gone]))
    usual = LINES.density.groupby("site")["birds_per_km2"].mean()
    poorer = usual.index[usual < usual.quantile(0.8)]
    rest = whole.observations.query("year == @NEXT").loc[lambda seen: seen["site"].isin(poorer)]
    part = without(FAMILY, whole, rest)
    plan = SamplingPlan(200)
    updated = sampler.sample(sampler.density_of(COVEY, part), plan, 1, posterior.warm_start)

    def counts(fit, inputs):
        forecast, seen = at_real_effort(predict(fit, inputs), rest)
        return forecast.counts(seen["effort"], rng), seen["count"].to_numpy()

    (before, seen), (after, _) = counts(posterior, inputs_of(LINES, NEXT)), counts(updated, part)
    assert scores.crps(after, seen) < 0.9 * scores.crps(before, seen)
    assert 0.8 < scores.coverage(after, seen) < 0.99
    next_year = predict(updated, part, [NEXT + 1])
    at_rest = next_year.abundance[:, next_year.targets["site"].isin(poorer)].mean()
    assert at_rest < 1.2 * usual[poorer].mean()


def test_a_year_before_the_record_is_refused(posterior, inputs):
    with pytest.raises(ModelError, match="before the first survey, 2010"):
        predict(posterior, inputs, [2009])


@pytest.mark.parametrize("n_sites", [1, 3])
def test_odd_data_need_no_new_compilation(posterior, n_sites):
    """One region, a gap year, no localities or covariates, and with three sites an empty one."""
    programme = Programme(regions=("N",), localities_per_region=1, sites_per_locality=n_sites)
    odd = simulate(4, programme, PtarmiganTruth(groups_per_km2=6))
    surveys = odd.surveys[odd.surveys["year"] != 2015].assign(locality=np.nan)
    detections = odd.detections[~odd.detections["survey_id"].str.startswith("N 1-3")]
    inputs = replace(inputs_of(replace(odd, surveys=surveys, detections=detections)), covariates={})
    before = compilations()
    fitted = sampler.sample(sampler.density_of(COVEY, inputs), SamplingPlan(100, cold_tune=100), 1)
    rates = predict(fitted, inputs).rate.mean(axis=0)
    seen = inputs.observations.groupby("site")[["count", "effort"]].sum()
    assert rates[0] == pytest.approx(seen["count"].iloc[0] / seen["effort"].iloc[0], rel=0.6)
    assert rates.argmin() == n_sites - 1
    assert compilations() == before


def test_animals_that_are_always_alone_converge_to_their_density():
    made = simulate(5, Programme(years=6), PtarmiganTruth(group_size=1.0))
    inputs = DISTANCE.inputs(made.tables, DISTANCE.options())
    density = sampler.density_of(COVEY, inputs)
    fitted, verdict, _ = gated_fit(density, COVEY.plan, COVEY.top_level, seed=1)
    assert verdict.passed, verdict.failures
    drivers = Drivers(inputs, fitted.n_draws, 1)
    stock = COVEY.stock(fitted, inputs, 2015, drivers, np.random.default_rng(1))
    assert list(stock) == ["animals_per_km2"]
    true = made.density.query("year == 2015")["birds_per_km2"].mean()
    assert_recovers(stock["animals_per_km2"].mean(axis=1), true, within=0.15 * true)


@pytest.mark.slow
def test_points_with_a_detection_covariate_recover_the_truth():
    truth = PtarmiganTruth(groups_per_km2=10, sigma_by_forest=-0.6)
    simulation = simulate(2, Programme(design="point", sites_per_locality=6), truth)
    inputs = inputs_of(simulation, detection_covariates=("forest",))
    posterior = converged_fit(COVEY, inputs)
    slope = truth.sigma_by_forest * simulation.surveys["forest"].std()
    assert_recovers(draws_of(posterior, "detection", "forest"), slope, within=0.03)
    true_groups = (simulation.density["birds_per_km2"] / truth.group_size).apply("log").mean()
    surveyed = posterior["county"][:, 0].mean(axis=1) + posterior["mean"][:, 0]
    assert surveyed.mean() == pytest.approx(true_groups, abs=0.25)
    assert_recovers(draws_of(posterior, "spread", "groups: site, lasting"), truth.site_sd, 0.08)


@pytest.mark.slow
def test_spotlight_counts_of_foxes_give_the_authors_densities(real_data):
    rows = pd.read_csv(real_data / "brittany-fox" / "spotlight_fox.csv")
    rows = rows.assign(survey_id=rows["site"] + rows["year"].astype(str), group_size=1)
    surveys = rows.drop_duplicates("survey_id").assign(design="line")
    tables = {"surveys": surveys, "detections": rows.dropna(subset="distance_m")}
    inputs = DISTANCE.inputs(tables, DISTANCE.options(truncation_m=350, bin_width_m=50))
    fitted = sampler.sample(sampler.density_of(COVEY, inputs), SamplingPlan(250), seed=1)
    drivers, rng = Drivers(inputs, fitted.n_draws, 1), np.random.default_rng(1)
    published = pd.read_csv(real_data / "brittany-fox" / "authors_densities.csv").dropna()
    assert len(published) == 21
    for known in published.itertuples():
        driven = surveys[(surveys["region"] == known.region) & (surveys["year"] == known.year)]
        km = driven.set_index("site")["effort"].reindex(inputs.sites, fill_value=0.0)
        stock = COVEY.stock(fitted, inputs, known.year, drivers, rng)["animals_per_km2"]
        assert known.lower < np.median(np.average(stock, axis=1, weights=km)) < known.upper
