"""The model and the manual's equations written with SciPy agree."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit

from models.fox import model
from models.fox.ipm import IPM, OPEN_IPM
from models.fox.records import fox_data
from models.fox.rodents import known_rodents
from models.sampling.posterior import SamplingPlan
from models.sampling.sampler import density_of, sample
from tests.models.fox.varanger import patchy


def differences(function, x, step=1e-6):
    steps = np.eye(len(x)) * step
    return np.array([(function(x + h) - function(x - h)) / (2 * step) for h in steps])


def evaluator(inputs, ipm=IPM):
    density = density_of(ipm, inputs)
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


def plain_log_density(p, shocks, numbers, data, rodents, prior):
    """The documented model in its own variables. `numbers` has recruits in place of age 0."""

    def whole(number, mean, variance):
        log_variance = np.log1p(variance / (mean**2 + 1))
        centre = np.log(mean) - log_variance / 2
        return stats.norm.logpdf(np.log(number), centre, np.sqrt(log_variance)).sum()

    size = np.nanmean(data.harvested) * data.female_share / (0.7 * np.exp(p[:2].mean()))
    drawn, total, influxes = p.copy(), 0.0, []
    if prior.is_open:
        drawn[29] = np.log(np.exp(8 * p[29]) - (1.5 * 0.41 * size / data.area_km2) ** 8) / 8
        total += 8 * (p[29] - drawn[29])
    total += stats.multivariate_normal.logpdf(drawn, prior.mean, prior.covariance)
    total += stats.norm.logpdf(shocks, 0, np.exp(p[24:29])).sum()
    on_natural, on_influx, on_pregnancy, on_litter, dense_young, dense_influx, compensation = p[
        17:24
    ]
    pregnancy = expit(p[8:12] + (on_pregnancy * rodents + shocks[:, 3])[:, None])
    litter = np.exp(p[12:16] + (on_litter * rodents + shocks[:, 4])[:, None])
    seen = {name: table[:, 1:] for name, table in vars(data.breeding).items()}
    total += stats.binom.logpmf(seen["pregnant"], seen["examined"], pregnancy).sum()
    total += stats.poisson.logpmf(seen["young"], seen["litters"] * litter).sum()
    total += stats.norm.logpdf(np.log(numbers[0, 1:] / size / [0.15, 0.1, 0.06, 0.1])).sum()
    for t, (recruits, *adults) in enumerate(numbers):
        mothers, each = adults * pregnancy[t], 0.5 * litter[t] * expit(p[16])
        total += whole(recruits, mothers @ each, mothers @ (each + each**2 * (1 - pregnancy[t])))
        total += stats.poisson.logpmf(
            data.pups[t], data.dens[t] * 2 * mothers @ each / mothers.sum()
        )
        crowding = np.log(numbers[t].sum() / size)
        influx = np.exp(p[7] + on_influx * rodents[t + 1] + dense_influx * crowding + shocks[t, 2])
        harvest = np.exp(p[[0, 1, 1, 1, 1]] + shocks[t, 0]) * data.effort[t]
        log_natural = p[2:7] + on_natural * rodents[t + 1] + compensation * shocks[t, 0]
        hazard = harvest + np.exp(
            log_natural + shocks[t, 1] + np.eye(5)[0] * dense_young * crowding
        )
        if prior.is_open:
            influx *= room(p, numbers[t], harvest, hazard - harvest, data) / recruits
        influxes.append(influx)
        females = np.r_[recruits * (1 + influx), adults]
        survival = np.exp(-hazard)
        kills = females * (1 - survival) * harvest / hazard
        if np.isfinite(data.harvested[t]):
            total += stats.poisson.logpmf(data.harvested[t], kills.sum() / data.female_share)
            total += stats.multinomial.logpmf(data.aged[t], data.aged[t].sum(), kills / kills.sum())
            total += data.unaged_adults[t] * np.log(kills[1:].sum() / kills.sum())
        if t + 1 < len(numbers):
            moments = (females * survival, females * survival * (1 - survival))
            total += whole(numbers[t + 1, 1:], *(np.add.reduceat(m, range(4)) for m in moments))
    per_resident = np.average(influxes, weights=numbers[:, 0]) if prior.is_open else np.exp(p[7])
    return total + stats.poisson.logpmf(data.immigrants, data.residents * per_resident)


def room(p, local, harvest, natural, data):
    """The km² that are empty for females."""
    hunt_done = data.hunt_by_month[:8].sum() + data.hunt_by_month[8] / 2
    left = (local * np.exp(-harvest * hunt_done - natural * 8.5 / 12)).sum(axis=-1)
    share = 1 - 2 * left / data.area_km2 / np.exp(p[29])
    return data.area_km2 / 2 * (share + np.hypot(share, 0.1)) / 2


@pytest.mark.parametrize("ipm", [IPM, OPEN_IPM], ids=["closed", "open"])
def test_the_changes_of_variable_leave_the_documented_posterior(ipm):
    inputs = patchy(area_km2=600)
    harvest = inputs.tables["harvest"]
    inputs.tables["harvest"] = harvest.assign(hunter_days=100 + 30 * (harvest["hunting_year"] % 4))
    data, (at, size) = fox_data(inputs.tables, inputs.options), evaluator(inputs, ipm)
    prior = ipm.prior(inputs)
    own = slice(3, 3 + len(prior.mean))  # After next year's three effects
    rodents = known_rodents(inputs, range(2004, 2010))
    assert data.unaged_adults.any() and data.dens.any() and data.effort.std() > 0

    def variables(x):
        """The year effects are what is left of each stored rate."""
        fit = at(x)[2]
        p, numbers = fit["typical"], fit["females"].copy()
        numbers[:, 0] /= 1 + fit["immigration"]
        crowding = np.log(numbers.sum(axis=1)) - fit["log_density_centre"]
        hunt = np.log(fit["harvest_mortality"][:, 0] / data.effort) - p[0]
        influx = fit["immigration"].copy()
        if ipm.is_open:
            hazards = fit["harvest_mortality"], fit["natural_mortality"]
            influx *= numbers[:, 0] / room(p, numbers, *hazards, data)
        shocks = [
            hunt,
            np.log(fit["natural_mortality"][:, 1]) - p[3] - p[17] * rodents[1:] - p[23] * hunt,
            np.log(influx) - p[7] - p[18] * rodents[1:] - p[22] * crowding,
            logit(fit["pregnancy"][:-1, 1]) - p[8] - p[19] * rodents[:-1],
            np.log(fit["litter_size"][:-1, 1]) - p[12] - p[20] * rodents[:-1],
        ]
        return p, np.vstack([np.transpose(shocks), fit["next_shock"]]), numbers

    def flat(x):
        p, shocks, numbers = variables(x)
        # An effect that is not in use is stored as 0, and is the sampler's own coordinate.
        return np.r_[np.where(prior.used, p, x[own]), shocks.ravel(), np.log(numbers).ravel()]

    gaps = []
    for x in np.random.default_rng(2).normal(0, 0.3, (3, size)):
        x[own] *= prior.used
        plain = plain_log_density(*variables(x), data, rodents, prior)
        gaps.append(at(x)[0] - plain - np.linalg.slogdet(differences(flat, x))[1])
    assert np.ptp(gaps) < 1e-4


@pytest.mark.slow
def test_an_edited_model_is_fitted_as_it_is_written(monkeypatch):
    """No fox immigrates to an island."""
    usual, inputs = model.year, patchy()
    monkeypatch.setattr(model, "year", lambda *given: usual(*given, lambda n: n / 1000))
    posterior = sample(density_of(IPM, inputs), SamplingPlan(50, 50, 100, 60), seed=1)
    assert np.median(posterior["immigration"]) < 0.001
    assert posterior["females_in_june"].std(axis=0).min() > 10
