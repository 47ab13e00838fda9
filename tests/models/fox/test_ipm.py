from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from flows.examples import load_inputs
from flows.forecast.fitting import gated_fit
from models.covariates import Drivers, Scenario
from models.fox import dynamics as d
from models.fox import likelihood
from models.fox.graph import evidence
from models.fox.ipm import IPM
from models.fox.priors import parameter_prior
from models.fox.records import fox_data
from models.fox.rodents import known_rodents
from models.fox.simulate import VARANGER, simulate
from models.inputs import ModelError
from models.sampling.sampler import density_of
from tests.models.fox.varanger import inputs_of


def patchy(**options):
    """Five seasons, one of them with no total, and some adults of unknown age."""
    foxes = simulate(1, n_years=5)
    tables = foxes.tables
    tables["harvest"] = tables["harvest"].query("hunting_year != 2007")
    tables["carcasses"]["adult"] = (tables["carcasses"].index % 40 == 0).astype(float)
    return inputs_of(foxes, **options)


def differences(function, x, step=1e-6):
    steps = np.eye(len(x)) * step
    return np.array([(function(x + h) - function(x - h)) / (2 * step) for h in steps])


def evaluator(inputs):
    density = density_of(IPM, inputs)
    position, evaluate = density.evaluator()

    def at(x):
        position[:] = x
        logp, gradient, stored = evaluate()
        return float(logp), gradient, density.unpack(stored)

    return at, len(position)


@pytest.mark.parametrize("options", [{}, {"density_centre": 400}, {"rodents": False}])
def test_the_gradient_matches_finite_differences(options):
    at, size = evaluator(patchy(**options))
    x = np.random.default_rng(1).normal(0, 0.3, size)
    np.testing.assert_allclose(at(x)[1], differences(lambda x: at(x)[0], x), rtol=1e-4, atol=1e-4)


def plain_log_density(p, shocks, numbers, data, rodents, options):
    """The documented model in its own variables. `numbers` has recruits in place of age 0."""

    def whole(number, mean, variance):
        log_variance = np.log1p(variance / (mean**2 + 1))
        centre = np.log(mean) - log_variance / 2
        return stats.norm.logpdf(np.log(number), centre, np.sqrt(log_variance)).sum()

    total = stats.multivariate_normal.logpdf(p, *parameter_prior(options))
    total += stats.norm.logpdf(shocks, 0, np.exp(p[24:])).sum()
    on_natural, on_influx, on_pregnancy, on_litter, dense_young, dense_influx, compensation = p[
        17:24
    ]
    pregnancy = expit(p[8:12] + (on_pregnancy * rodents + shocks[:, 3])[:, None])
    litter = np.exp(p[12:16] + (on_litter * rodents + shocks[:, 4])[:, None])
    seen = {name: table[:, 1:] for name, table in vars(data.breeding).items()}
    total += stats.binom.logpmf(seen["pregnant"], seen["examined"], pregnancy).sum()
    total += stats.poisson.logpmf(seen["young"], seen["litters"] * litter).sum()
    total += stats.poisson.logpmf(data.immigrants, data.residents * np.exp(p[7]))
    size = np.nanmean(data.harvested) * data.female_share / (0.7 * np.exp(p[:2].mean()))
    total += stats.norm.logpdf(np.log(numbers[0, 1:] / size / [0.15, 0.1, 0.06, 0.1])).sum()
    for t, (recruits, *adults) in enumerate(numbers):
        mothers, each = adults * pregnancy[t], 0.5 * litter[t] * expit(p[16])
        total += whole(recruits, mothers @ each, mothers @ (each + each**2 * (1 - pregnancy[t])))
        total += stats.poisson.logpmf(
            data.pups[t], data.dens[t] * 2 * mothers @ each / mothers.sum()
        )
        crowding = np.log(numbers[t].sum() / size)
        influx = np.exp(p[7] + on_influx * rodents[t + 1] + dense_influx * crowding + shocks[t, 2])
        females = np.r_[recruits * (1 + influx), adults]
        harvest = np.exp(p[[0, 1, 1, 1, 1]] + shocks[t, 0])
        log_natural = p[2:7] + on_natural * rodents[t + 1] + compensation * shocks[t, 0]
        hazard = harvest + np.exp(
            log_natural + shocks[t, 1] + np.eye(5)[0] * dense_young * crowding
        )
        survival = np.exp(-hazard)
        kills = females * (1 - survival) * harvest / hazard
        if np.isfinite(data.harvested[t]):
            total += stats.poisson.logpmf(data.harvested[t], kills.sum() / data.female_share)
            total += stats.multinomial.logpmf(data.aged[t], data.aged[t].sum(), kills / kills.sum())
            total += data.unaged_adults[t] * np.log(kills[1:].sum() / kills.sum())
        if t + 1 < len(numbers):
            moments = (females * survival, females * survival * (1 - survival))
            total += whole(numbers[t + 1, 1:], *(np.add.reduceat(m, range(4)) for m in moments))
    return total


def test_the_changes_of_variable_leave_the_documented_posterior():
    inputs = patchy()
    data, rodents = (
        fox_data(inputs.tables, inputs.options),
        known_rodents(inputs, range(2004, 2010)),
    )
    given, (at, size) = evidence(data, rodents, inputs.options), evaluator(inputs)
    assert data.unaged_adults.any() and data.dens.any()

    def variables(x):
        p, (free, luck) = at(x)[2]["typical"], np.split(x[29:].reshape(-1, 5), [6])
        course = likelihood.run(p, free, luck, given)
        return p, course.shock, np.c_[course.recruits, course.females[:, 1:]][:-1]

    def flat(x):
        p, shocks, numbers = variables(x)
        return np.r_[p, shocks.ravel(), np.log(numbers).ravel()]

    gaps = []
    for x in np.random.default_rng(2).normal(0, 0.3, (3, size)):
        plain = plain_log_density(*variables(x), data, rodents, inputs.options)
        gaps.append(at(x)[0] - plain - np.linalg.slogdet(differences(flat, x))[1])
    assert np.ptp(gaps) < 1e-4


def test_too_few_data_are_refused():
    with pytest.raises(ModelError, match="3 seasons with a harvest, and has 2"):
        IPM.build(inputs_of(simulate(1, n_years=2)))
    with pytest.raises(ModelError, match="aged females inside the ageing_window, and has 0"):
        IPM.build(inputs_of(simulate(1, n_years=4), ageing_window=("07-01", "07-31")))


def test_notes_name_the_prior_and_what_no_record_measures():
    inputs = patchy(mortality_prior="maximum_age")
    notes = " ".join(IPM.notes(replace(inputs, tables={"carcasses": inputs.tables["carcasses"]})))
    assert "a maximum age of 9 years" in notes
    assert "No records measure denning survival, immigration:" in notes


def fitted(inputs):
    posterior, verdict, _ = gated_fit(density_of(IPM, inputs), IPM.plan, IPM.top_level, seed=1)
    assert verdict.failures == []
    return posterior


def forecast(posterior, inputs, years, scenario):
    targets = inputs.targets([(year, "annual") for year in years])
    drivers = Drivers(inputs, posterior.n_draws, 1, scenario)
    return IPM.forecast(posterior, inputs, targets, drivers, np.random.default_rng(1))


@pytest.mark.slow
def test_twenty_years_of_whole_foxes_are_recovered_and_forecast():
    foxes = simulate(1)
    inputs = inputs_of(foxes, density_centre=500)
    posterior = fitted(inputs)
    for name, truth in (
        ("typical", VARANGER.parameters[:, 0]),
        ("females_in_june", foxes.true("females").sum(axis=1)),
    ):
        low, high = np.quantile(posterior[name], [0.05, 0.95], axis=0)
        assert np.mean((low < truth) & (truth < high)) >= 0.75
    assert posterior.coords["term"] == list(d.TERMS)

    usual, ban = (forecast(posterior, inputs, [2025, 2034], Scenario(harvest=h)) for h in (1, 0))
    np.testing.assert_allclose(usual.rate[:, :5].sum(axis=1), usual.rate[:, 5])
    np.testing.assert_array_equal(
        usual.rate[:, :6], forecast(posterior, inputs, [2025], Scenario()).rate
    )
    harvest = inputs.observations.query("age_class == 'all'")["count"]
    assert harvest.min() < np.median(usual.rate[:, 11]) < harvest.max()
    np.testing.assert_array_equal(ban.abundance[:, 5], usual.abundance[:, 5])
    assert ban.rate.max() == 0
    assert np.median(ban.abundance[:, 11]) > 1.2 * np.median(usual.abundance[:, 11])


@pytest.mark.slow
def test_brittany_converges_on_three_seasons(real_data):
    inputs = load_inputs("brittany", "fox", real_data, date(2004, 7, 15))
    posterior = fitted(inputs)
    assert posterior.coords["term"] == list(d.FEEDBACK_TERMS)
    low, high = np.quantile(
        forecast(posterior, inputs, [2004], Scenario()).rate[:, 5], [0.05, 0.95]
    )
    assert low < 1061 < high
