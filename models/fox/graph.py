"""The integrated population model as a PyMC graph. docs/models/fox.md gives the equations."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from models.fox.dynamics import (
    ADULT_AGES,
    AGES,
    FEMALE_PUP_SHARE,
    HARVEST_CLASSES,
    TERMS,
    YEARLY_RATES,
    VitalRates,
    a_year_older,
    daughters,
    fates,
)
from models.fox.options import FoxOptions
from models.fox.priors import mortality_prior
from models.fox.records import FoxData

EFFECT_PRIOR_SD = dict(zip(TERMS, (0.5, 1.0, 1.0, 0.25, 1.0, 2.0, 0.5), strict=True))
YEAR_SD_PRIOR_SCALE = np.array([0.4, 0.4, 1.0, 0.7, 0.2])
# The survivors of each earlier adult age that an age class has had to be among.
YOUNGER = np.triu(np.ones((4, 4)), 1)
OLDEST = np.array([0.0, 0, 0, 1])


def build(data: FoxData, rodents: np.ndarray, terms: list[str], options: FoxOptions) -> pm.Model:
    """`rodents` is standardised and starts in the year before the first season."""
    coords = {
        "year": data.years,
        "breeding_year": [*data.years, data.years[-1] + 1],
        "age": AGES,
        "adult_age": ADULT_AGES,
        "harvest_class": HARVEST_CLASSES,
        "term": terms,
        "rate": YEARLY_RATES,
    }
    with pm.Model(coords=coords) as model:
        rates = _typical_rates(terms, options)
        year_sd = pm.HalfNormal("year_sd", YEAR_SD_PRIOR_SCALE, dims="rate")
        shocks = year_sd * pm.Normal("shock_z", dims=("breeding_year", "rate"))
        pm.Deterministic("next_shock", shocks[-1], dims="rate")
        shock = {rate: shocks[:, column] for column, rate in enumerate(YEARLY_RATES)}
        prey = pm.Data("rodents", rodents)

        pregnancy = rates.pregnancy(prey, shock["pregnancy"])
        litter_size = rates.litter_size(prey, shock["litter size"])
        _observe_breeding(data, pregnancy, litter_size)
        pm.Deterministic("pregnancy", pregnancy, dims=("breeding_year", "adult_age"))
        pm.Deterministic("litter_size", litter_size, dims=("breeding_year", "adult_age"))

        log_adults = _log_adults(data, rates)
        adults = pt.exp(log_adults)
        recruits = _recruits(
            data, adults, pregnancy[:-1], daughters(litter_size[:-1], rates.denning_survival)
        )
        crowding = _crowding(recruits + adults.sum(axis=1), options)
        immigration = rates.immigration(prey[1:], crowding, shock["immigration"][:-1])
        females = pt.concatenate([(recruits * (1 + immigration))[:, None], adults], axis=1)

        harvest_shock = shock["harvest mortality"][:-1]
        harvest_mortality = rates.harvest_mortality(harvest_shock)
        natural_mortality = rates.natural_mortality(
            prey[1:], crowding, harvest_shock, shock["natural mortality"][:-1]
        )
        survival, harvest_share = fates(pt, harvest_mortality, natural_mortality)
        _survive(females[:-1], survival[:-1], log_adults[1:])
        _observe_harvest(data, females * harvest_share)
        _observe_origins(data, rates.log_immigration)

        pm.Deterministic("females", females, dims=("year", "age"))
        pm.Deterministic("females_in_june", females.sum(axis=1), dims="year")
        pm.Deterministic("immigration", immigration, dims="year")
        pm.Deterministic("harvest_mortality", harvest_mortality, dims=("year", "age"))
        pm.Deterministic("natural_mortality", natural_mortality, dims=("year", "age"))
    return model


def _typical_rates(terms: list[str], options: FoxOptions) -> VitalRates:
    prior = mortality_prior(options)
    factor = pm.Data("mortality_prior_factor", np.linalg.cholesky(prior.log_covariance()))
    deviation = (factor * pm.Normal("natural_mortality_z", dims="age")).sum(axis=1)
    log_natural_mortality = pm.Data("mortality_prior_mean", np.log(prior.median)) + deviation
    effect_sd = pm.Data("effect_sd", np.array([EFFECT_PRIOR_SD[term] for term in terms]))
    effect = pm.Normal("effect", 0, effect_sd, dims="term")
    placement = pm.Data("placement", np.equal.outer(TERMS, terms).astype(float))
    immigration_prior = pm.Data("immigration_prior", np.log(options.immigration_prior))
    return VitalRates(
        pt,
        pm.Normal("log_harvest_mortality", np.log(0.3), 0.7, dims="harvest_class"),
        pm.Deterministic("log_natural_mortality", log_natural_mortality, dims="age"),
        pm.Normal("log_immigration", immigration_prior, 0.7),
        pm.Normal("logit_pregnancy", 1.0, 1.2, dims="adult_age"),
        pm.Normal("log_litter_size", np.log(5), 0.25, dims="adult_age"),
        pm.Beta("denning_survival", 3, 2),
        (placement * effect).sum(axis=1),
    )


def _log_adults(data: FoxData, rates: VitalRates) -> Any:
    """Adults as departures from the steady population that would yield the mean harvest.

    The data fix the harvest far better than the population. Measured like this, all years and
    ages move together when the sampler changes a mortality rate.
    """
    hunted = rates.log_harvest_mortality[1]
    hazard = pt.exp(hunted) + pt.exp(rates.log_natural_mortality[1:])
    structure = -(hazard[:, None] * YOUNGER).sum(axis=0) - OLDEST * pt.log1mexp(-hazard[-1])
    _, harvest_share = fates(pt, pt.exp(hunted), pt.exp(rates.log_natural_mortality[1:]))
    # About half of a harvest is adult.
    adult_harvest = pm.Data("adult_harvest", np.nanmean(data.harvested) * data.female_share / 2)
    level = pt.log(adult_harvest / (pt.exp(structure) * harvest_share).sum())
    departure = pm.Flat("adults_z", dims=("year", "adult_age"))
    pm.Potential("first_adults", -0.5 * (departure[0] ** 2).sum())
    return level + structure + departure


def _recruits(data: FoxData, adults: Any, pregnancy: Any, per_mother: Any) -> Any:
    """Binomial pregnancies with Poisson litters, as a lognormal of the same mean and variance."""
    mothers = adults * pregnancy
    mean = (mothers * per_mother).sum(axis=1)
    variance = (mothers * per_mother * (1 + per_mother * (1 - pregnancy))).sum(axis=1)
    log_variance = pt.log1p(variance / mean**2)
    luck = pm.Normal("recruits_z", dims="year")
    litter_at_den = mean / mothers.sum(axis=1) / FEMALE_PUP_SHARE
    _poisson("pups", data.pups, data.dens, litter_at_den)
    return mean * pt.exp(pt.sqrt(log_variance) * luck - log_variance / 2)


def _crowding(local_females: Any, options: FoxOptions) -> Any:
    """Log density about the centre in the options, or else about its own mean."""
    log_local = pt.log(local_females)
    floating = pm.Data("centre_floats", float(options.density_centre is None))
    fixed = pm.Data("fixed_centre", np.log(options.density_centre or 1.0))
    centre = pm.Deterministic("log_density_centre", fixed + floating * log_local.mean())
    return log_local - centre


def _survive(females: Any, survival: Any, log_adults_next: Any) -> None:
    """Binomial survival, as a lognormal of the same mean and variance."""
    mean = a_year_older(females * survival)
    log_variance = pt.log1p(a_year_older(females * survival * (1 - survival)) / mean**2)
    miss = log_adults_next - pt.log(mean) + log_variance / 2
    pm.Potential("survival", -0.5 * (miss**2 / log_variance + pt.log(log_variance)).sum())


def _observe_harvest(data: FoxData, expected: Any) -> None:
    """A Poisson total, and multinomial ages for the females that were aged."""
    total = expected.sum(axis=1)
    reported = np.isfinite(data.harvested) / data.female_share
    _poisson("harvest", np.nan_to_num(data.harvested), reported, total)
    aged, unaged = pm.Data("aged", data.aged), pm.Data("unaged_adults", data.unaged_adults)
    shares = expected / total[:, None]
    ages = (aged * pt.log(shares)).sum() + (unaged * pt.log1p(-shares[:, 0])).sum()
    pm.Potential("age_at_harvest", ages)


def _observe_breeding(data: FoxData, pregnancy: Any, litter_size: Any) -> None:
    pregnant = pm.Data("pregnant", data.breeding.pregnant)
    barren = pm.Data("barren", data.breeding.examined - data.breeding.pregnant)
    pm.Potential(
        "pregnancies", (pregnant * pt.log(pregnancy) + barren * pt.log1p(-pregnancy)).sum()
    )
    _poisson("litters", data.breeding.young, data.breeding.litters, litter_size)


def _observe_origins(data: FoxData, log_immigration: Any) -> None:
    _poisson("origins", float(data.immigrants), float(data.residents), pt.exp(log_immigration))


def _poisson(name: str, count: Any, exposure: Any, rate: Any) -> None:
    """Summed counts over a summed exposure, up to a constant. No exposure adds nothing."""
    count, exposure = pm.Data(f"{name}_count", count), pm.Data(f"{name}_exposure", exposure)
    pm.Potential(name, (count * pt.log(rate) - exposure * rate).sum())
