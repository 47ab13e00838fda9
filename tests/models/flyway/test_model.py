"""The filter, the fit and the LTRE, against whole geese from the independent simulator."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

from flows.forecast.gating import gated_fit
from models.explain import Fitted
from models.flyway import birds, filtering, ltre
from models.flyway import simulate as geese
from models.flyway.family import FAMILY
from models.flyway.filtering import FlockEstimate, VitalRates, Year
from models.flyway.flyway import Flyway
from models.flyway.model import SEASONAL
from models.inputs import Covariate, ModelError
from models.sampling.sampler import density_of

OPTIONS = FAMILY.options(**geese.OPTIONS)
RODENTS = geese.rodent_cycle(geese.YEARS, np.random.default_rng(1))


def inputs_of(counts):
    rodents = Covariate(pd.DataFrame(dict.fromkeys(geese.STOPS, RODENTS)).T)
    return FAMILY.inputs({"counts": counts}, OPTIONS, {"rodents": rodents})


def test_a_year_of_the_filter_has_the_moments_of_whole_geese():
    may, rng = {"yearlings": 8, "unpaired": 9, "paired": 53}, np.random.default_rng(1)
    whole = pd.DataFrame(geese._a_year(may, geese.RATES, 20, rng)[geese.NS] for _ in range(20_000))
    cycle = Flyway(inputs_of(geese.simulate(1, RODENTS).counts)).cycle
    logits = logit([geese.RATES[name] for name in cycle.rates])
    rates = VitalRates(logits, 0, np.log([0.66]), 0.05, *np.zeros((5, 1)))
    known, year = (
        FlockEstimate(np.array([*may.values()]), np.zeros((3, 3))),
        Year([], [], 20, [0, 0]),
    )
    *_, last = filtering.through_a_year(known, year, rates, cycle, [], np)
    np.testing.assert_allclose(last.corrected.mean, whole.mean(), rtol=0.01)
    np.testing.assert_allclose(last.corrected.covariance, whole.cov(), rtol=0.04, atol=0.3)


def test_too_few_years_are_refused():
    with pytest.raises(ModelError, match="from 4 years, and has 3"):
        SEASONAL.build(inputs_of(geese.simulate(1, RODENTS, range(1998, 2001)).counts))


@pytest.fixture(scope="module")
def fitted():
    """Ten times the real flock, so that the counts can tell the rates."""
    simulated = geese.simulate(2, RODENTS, geese=geese.Geese(first=(80, 90, 530)))
    inputs = inputs_of(simulated.counts)
    density = density_of(SEASONAL, inputs)
    posterior, verdict, _ = gated_fit(density, SEASONAL.plan, SEASONAL.top_level, seed=1)
    assert verdict.failures == []
    return Fitted(SEASONAL, inputs, posterior, 1), simulated.birds


@pytest.mark.slow
def test_the_published_rates_and_the_birds_are_recovered(fitted):
    fit, truth = fitted
    flyway = Flyway(fit.inputs)
    low, high = np.quantile(fit.posterior["chance"], [0.05, 0.95], axis=0)
    rates = np.array([geese.RATES[name] for name in flyway.cycle.rates])
    assert ((low < rates) & (rates < high)).mean() >= 0.75
    assert (high - low)[flyway.cycle.rates.index("breeding success")] < 0.06
    # Greece was not counted in these years.
    course, years = birds.smoothed(flyway, fit.posterior, 1999), range(1999, 2005)
    found = [np.median(birds.of(flyway.cycle, course, year, 3)) for year in years]
    np.testing.assert_allclose(found, truth[geese.GW][years], rtol=0.1)


@pytest.mark.slow
def test_the_forecast_has_the_mean_and_spread_of_whole_geese(fitted):
    fit, rng = fitted[0], np.random.default_rng(3)
    counts = fit.inputs.tables["counts"].query("year == 2017 and site == @geese.NS")
    may = dict(counts[["species", "count"]].values)
    years = (geese._a_year(may, geese.rates_in(2017), RODENTS[2017], rng) for _ in range(2000))
    whole = [sum(year[geese.NS].values()) for year in years]
    targets = fit.inputs.targets([(2018, "annual")]).query("site == @geese.NS")
    drawn = fit.forecast(targets).abundance
    assert drawn.mean() == pytest.approx(np.mean(whole), rel=0.05)
    assert 0.9 < drawn.std() / np.std(whole) < 3


@pytest.mark.slow
def test_the_ltre_accounts_for_the_change_in_growth(fitted):
    fit, truth = fitted
    parts = ltre.History(Flyway(fit.inputs), fit.posterior).contributions(
        range(1999, 2008), range(2008, 2017)
    )
    early, turn, late = np.log(truth[geese.NS][[1999, 2008, 2017]])
    change = (late - 2 * turn + early) / 9
    assert sum(whole.mean() for whole, _ in parts.values()) == pytest.approx(change, abs=0.01)
    assert abs(parts[ltre.CHANCE][0].mean()) < 0.2 * change
    assert set(parts) == {*geese.CULLING, ltre.BROOD, ltre.STRUCTURE, ltre.CHANCE}
