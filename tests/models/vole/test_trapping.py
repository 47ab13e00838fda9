from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from benchmarks.vole_recovery import COEFFICIENTS, VARIANCES, recover
from checks import scores
from flows.examples import load_inputs
from flows.forecast.gating import gated_fit
from models.covariates import Scenario
from models.explain import Fitted
from models.inputs import Covariate, ModelError
from models.sampling.density import compilations
from models.sampling.posterior import SamplingPlan
from models.sampling.sampler import density_of, sample
from models.summaries import at_real_effort
from models.vole.family import CAMERAS, LIVE_TRAPPING, SNAP_TRAPPING
from models.vole.simulate import TRAPS, VoleTruth, simulate

BRIEF = SamplingPlan(draws=100, cold_tune=80)
VOLES = simulate(range(2000, 2016), np.random.default_rng(4))
NEXT_YEAR = [(2016, "spring"), (2016, "autumn")]


def fitted(family, tables, name="ar2_iv", covariates=None, **options):
    inputs, model = family.inputs(tables, family.options(**options), covariates), family.model(name)
    return Fitted(model, inputs, sample(density_of(model, inputs), BRIEF, seed=1), seed=1)


def ahead(fit, seasons=NEXT_YEAR, scenario=None):
    return fit.forecast(fit.inputs.targets(seasons), scenario)


@pytest.fixture(scope="module")
def live():
    return fitted(LIVE_TRAPPING, {"captures": VOLES.captures, "stations": VOLES.stations})


def test_the_cycle_and_its_shocks_are_recovered(live):
    draws, true = live.posterior["coefficient"], np.array(VOLES.truth.coefficients)
    assert (np.abs(draws.mean(axis=0) - true) < 2.5 * draws.std(axis=0)).all()
    spring, autumn, regional = np.exp(live.posterior["log_shock_sd"]).mean(axis=0)
    assert regional < min(spring, autumn)
    assert (spring + autumn) / 2 == pytest.approx(VOLES.truth.shared_sd, rel=0.35)


def test_forecast_errors_are_shared_between_stations(live):
    rates = np.log(ahead(live, [(2016, "autumn")]).rate)
    assert np.corrcoef(rates.T).min() > 0.5


def test_abundance_is_the_catch_over_the_share_caught(live):
    forecast = ahead(live)
    true_share = len(VOLES.captures) / VOLES.cameras["voles"].sum()
    assert forecast.rate.sum() / forecast.abundance.sum() == pytest.approx(true_share, rel=0.08)
    assert (forecast.rate / forecast.abundance).std(axis=0).min() > 0.005


def test_a_far_forecast_settles_near_the_record_with_no_absurd_tail(live):
    far = ahead(live, [(2055, "autumn")]).abundance
    autumns = VOLES.abundance.query("season == 'autumn'")["voles"]
    assert far.mean() == pytest.approx(autumns.mean(), rel=0.5)
    assert far.max() < 10 * autumns.max()


def test_a_seasons_forecast_does_not_depend_on_the_other_targets(live):
    np.testing.assert_array_equal(ahead(live, NEXT_YEAR[:1]).rate, ahead(live).rate[:, :8])
    with pytest.raises(ModelError, match="autumn 1999 is before"):
        ahead(live, [(1999, "autumn")])


@pytest.mark.slow
def test_a_rich_spring_raises_the_autumn_only_in_model_iv():
    truth = VoleTruth(median_voles=(20, 40))
    counts = simulate(range(2000, 2016), np.random.default_rng(2), truth=truth).counts[:-8]
    last = (counts["year"] == 2015).to_numpy()
    gain = {}
    for name in ("ar2_ii", "ar2_iv"):
        fits = [
            fitted(
                SNAP_TRAPPING, {"counts": counts.assign(count=counts["count"].mask(last, n))}, name
            )
            for n in (2, 20)
        ]
        poor, rich = (ahead(fit, [(2015, "autumn")]).rate.mean() for fit in fits)
        gain[name] = rich / poor
    assert gain["ar2_ii"] < 1.5
    assert gain["ar2_iv"] > 2


def test_stations_that_have_reported_update_those_that_have_not():
    """A sudden peak, in a year for which only one of the two regions has reported."""
    rng = np.random.default_rng(0)
    made = simulate(range(2000, 2016), rng, stations_per_region=12)
    late = made.counts["year"] == 2015
    counts = made.counts.assign(
        count=rng.poisson(made.abundance["voles"] * np.where(late, 1.6, 0.4))
    )
    out = late & (counts["region"] == "Lavvidda")
    rest = SNAP_TRAPPING.inputs({"counts": counts[out]}, SNAP_TRAPPING.options()).observations
    found = []
    for known in (~late, ~out):
        fit = fitted(SNAP_TRAPPING, {"counts": counts[known]})
        forecast, seen = at_real_effort(ahead(fit, [(2015, "spring"), (2015, "autumn")]), rest)
        found.append((forecast.counts(seen["effort"], rng), seen["count"].to_numpy()))
    assert scores.crps(*found[1]) < 0.8 * scores.crps(*found[0])
    assert scores.coverage(*found[1]) > 0.7


def test_variants_and_families_share_one_compilation_and_lack_what_they_should(live):
    before = compilations()
    second, third = (
        fitted(SNAP_TRAPPING, {"counts": VOLES.counts}, name).posterior["regional_coefficient"]
        for name in ("ar2_ii", "ar2_iii")
    )
    assert compilations() == before
    assert not second[:, :, [0, 2]].any() and not third[:, :, [0, 2]].any()
    assert not np.ptp(second, axis=-1).any() and np.ptp(third[:, :, [1, 3]], axis=-1).all()


def test_a_covariate_is_recovered_and_a_scenario_moves_only_its_part():
    rng, years = np.random.default_rng(1), range(2000, 2016)
    ice = pd.Series(rng.normal(size=len(years)), years)
    counts = VOLES.counts
    harm = -0.6 * counts["year"].map(ice / ice.std(ddof=0)) * (counts["season"] == "autumn")
    counts = counts.assign(count=rng.poisson(10 * np.exp(harm)))
    values = pd.DataFrame([ice] * 8, VOLES.stations["site"])
    terms = [{"covariate": "ice", "season": "autumn"}]
    fit = fitted(
        SNAP_TRAPPING, {"counts": counts}, "ar2_ii", {"ice": Covariate(values)}, terms=terms
    )
    assert fit.posterior["effect"].mean() == pytest.approx(-0.6, abs=0.15)
    as_now, icy = ahead(fit).rate, ahead(fit, scenario=Scenario(shifted={"ice": 1.0})).rate
    np.testing.assert_array_equal(icy[:, :8], as_now[:, :8])
    assert np.mean(icy[:, 8:] < as_now[:, 8:]) > 0.99


def test_cameras_forecast_the_voles_that_traps_would_with_more_doubt(live):
    cameras = VOLES.cameras.assign(voles=VOLES.cameras["voles"].where(VOLES.cameras["year"] < 2005))
    by_photos = ahead(fitted(CAMERAS, {"cameras": cameras, "stations": VOLES.stations}))
    by_traps = ahead(live).abundance / TRAPS
    assert by_photos.abundance.mean() == pytest.approx(by_traps.mean(), rel=0.4)
    spread = [np.mean(v.std(axis=0) / v.mean(axis=0)) for v in (by_photos.abundance, by_traps)]
    assert spread[0] > spread[1]


ODD = {
    "one site": VOLES.counts.query("site == 'Mistfjord 1'"),
    "autumn only, with gaps": VOLES.counts.query("season == 'autumn' and year not in (2003, 2014)"),
    "an empty region": VOLES.counts.assign(
        count=VOLES.counts["count"].mask(VOLES.counts["region"] == "Lavvidda", 0)
    ),
    "trap nights": VOLES.counts.assign(effort=240.0),
}


@pytest.mark.parametrize("case", ODD)
def test_odd_records_give_forecasts_of_the_right_size(case):
    forecast = ahead(fitted(SNAP_TRAPPING, {"counts": ODD[case]}), [(2019, "autumn")])
    usual = ODD[case].query("season == 'autumn'").eval("count / effort").mean()
    assert 0.5 < forecast.rate.mean() / usual < 2


@pytest.mark.parametrize(
    ("counts", "message"),
    [(VOLES.counts.query("year < 2003"), "4 years"), (VOLES.counts.assign(count=0), "no vole")],
)
def test_too_little_is_refused(counts, message):
    with pytest.raises(ModelError, match=message):
        fitted(SNAP_TRAPPING, {"counts": counts})


@pytest.mark.slow
@pytest.mark.parametrize("variance", VARIANCES)
def test_intervals_cover_the_true_coefficients(variance):
    truths = [replace(VARIANCES[variance], coefficients=c) for c in COEFFICIENTS[1:3]]
    found = pd.DataFrame([recover(truth, seed=100 + n) for n, truth in enumerate(truths)]).mean()
    assert found["converged"] == 1
    assert found["coverage90"] >= 0.75
    assert found["mean_error"] < found["error_of_prior"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("population", "family"), [("vole", LIVE_TRAPPING), ("vole_east", SNAP_TRAPPING)]
)
def test_the_real_populations_converge(real_data, population, family):
    inputs = load_inputs("finnmark", population, real_data, date(2018, 7, 15))
    model = family.model("ar2_iv")
    _, verdict, _ = gated_fit(density_of(model, inputs), model.plan, model.top_level, seed=1)
    assert verdict.passed, verdict.failures
