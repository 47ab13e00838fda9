"""The integrated population model in PyMC. docs/models/fox.md gives the equations."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from models.fox import gradient, likelihood
from models.fox.dynamics import (
    AGES,
    LOG_HARVEST,
    LOG_IMMIGRATION,
    LOG_NATURAL,
    PARAMETERS,
    TERMS,
    YEARLY_RATES,
)
from models.fox.likelihood import Evidence
from models.fox.options import FoxOptions
from models.fox.priors import parameter_prior
from models.fox.records import FoxData
from models.inputs import index_of
from models.sampling.kernels import LogLikelihood, compiled

# A hazard is sampled like its log below this, and like itself above.
HAZARD_KNEE = 0.1
RIDGE_SLOPE = 0.8
# What `_evaluate` returns after the log density and its three gradients.
STORED = {
    "females": ("year", "age"),
    "harvest_mortality": ("year", "age"),
    "natural_mortality": ("year", "age"),
    "immigration": ("year",),
    "pregnancy": ("breeding_year", "age"),
    "litter_size": ("breeding_year", "age"),
    "next_shock": ("rate",),
    "log_density_centre": (),
}


def build(
    data: FoxData, rodents: np.ndarray, terms: Sequence[str], options: FoxOptions
) -> pm.Model:
    """`rodents` is standardised and starts in the year before the first season."""
    coords = {
        "year": data.years,
        "breeding_year": [*data.years, data.years[-1] + 1],
        "age": AGES,
        "parameter": PARAMETERS,
        "term": terms,
        "rate": YEARLY_RATES,
    }
    used = np.array([name in terms or name not in TERMS for name in PARAMETERS], dtype=float)
    with pm.Model(coords=coords) as model:
        p = pm.Deterministic("typical", _prior(options) * pm.Data("used", used), dims="parameter")
        pm.Deterministic("effect", p[pm.Data("terms", index_of(terms, PARAMETERS))], dims="term")
        free = pm.Flat("shock_z", dims=("breeding_year", "rate"))
        luck = pm.Flat("demography_z", dims=("year", "age"))
        given = evidence(data, rodents, options)._asdict()
        density = LogLikelihood(_evaluate, 3, tuple(map(len, STORED.values())))
        outputs = density(p, free, luck, *(pm.Data(*item) for item in given.items()))
        pm.Potential("likelihood", outputs[0])
        for (name, dims), values in zip(STORED.items(), outputs[-len(STORED) :], strict=True):
            pm.Deterministic(name, values, dims=dims)
        pm.Deterministic("females_in_june", model["females"].sum(axis=1), dims="year")
    return model


def _prior(options: FoxOptions) -> Any:
    """Multivariate normal, but hazards are sampled through a softplus instead of as logs.

    Ages at harvest fix sums of hazards. That ridge is straight on this scale and bent in logs.
    The sampler's coordinate for adult harvest runs along it, so it moves the other hazards too.
    """
    mean, covariance = parameter_prior(options)
    is_hazard = np.arange(len(PARAMETERS)) < LOG_IMMIGRATION
    start = np.where(is_hazard, np.log(np.expm1(np.exp(mean) / HAZARD_KNEE)), mean)
    ridge = np.zeros(len(PARAMETERS))
    ridge[LOG_HARVEST], ridge[LOG_NATURAL:LOG_IMMIGRATION] = RIDGE_SLOPE, -RIDGE_SLOPE
    raw = pm.Flat("typical_z", dims="parameter")
    x = pm.Data("start", start) + raw + ridge * raw[LOG_HARVEST + 1]
    log_softplus = pt.log(pt.softplus(x))
    p = pt.where(is_hazard, np.log(HAZARD_KNEE) + log_softplus, x)
    log_jacobian = is_hazard * (-pt.softplus(-x) - log_softplus)
    whiten = pm.Data("prior_whitening", np.linalg.inv(np.linalg.cholesky(covariance)))
    standardised = whiten @ (p - pm.Data("prior_mean", mean))
    pm.Potential("prior", log_jacobian - standardised**2 / 2)
    return p


def evidence(data: FoxData, rodents: np.ndarray, options: FoxOptions) -> Evidence:
    females = np.maximum(data.harvested * data.female_share, 1)
    mean = np.nanmean(females)
    return Evidence(
        rodents=rodents,
        harvested=np.nan_to_num(data.harvested),
        exposure=np.isfinite(data.harvested) / data.female_share,
        log_harvest=np.log(np.nan_to_num(females, nan=mean)),
        aged=data.aged,
        unaged_adults=data.unaged_adults,
        examined=data.breeding.examined,
        pregnant=data.breeding.pregnant,
        litters=data.breeding.litters,
        young=data.breeding.young,
        dens=data.dens,
        pups=data.pups,
        origins=np.array([data.immigrants, data.residents], dtype=float),
        centre=np.array([mean, options.density_centre or 0]),
    )


@compiled
def _evaluate(p: np.ndarray, free: np.ndarray, luck: np.ndarray, *given: np.ndarray) -> tuple:
    data = Evidence(*given)
    c = likelihood.run(p, free, luck, data)
    by = gradient.gradient(p, luck, data, c)
    return (
        np.array(likelihood.log_density(p, luck, data, c)),
        by.p,
        by.free,
        by.luck,
        c.females[:-1],
        c.harvest_mortality[:-1],
        c.natural_mortality[:-1],
        c.immigration[:-1],
        c.pregnancy,
        c.litter_size,
        c.shock[-1],
        np.array(likelihood.log_density_centre(p, data)),
    )
