"""The integrated population model in plain PyMC. docs/models/fox.md gives the equations.

The rates are those of dynamics.py, which projections use too. To add an effect, name it in `TERMS`
there, put it in its rate, and give it an sd in priors.py.

Parameters, year effects and numbers take their values from coordinates.py, and have their
distributions stated here with `follows`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from models.fox import coordinates
from models.fox import dynamics as d
from models.fox.dynamics import ADULTS, EVERY_AGE, HARVEST, IMMIGRATION, NATURAL, PREGNANCY
from models.fox.evidence import POISSON, Seasons, seasons
from models.fox.options import FoxOptions
from models.fox.priors import FIRST_YEAR_SHARES, log_density_centre, log_size, parameter_prior
from models.fox.records import Breeding, FoxData
from models.inputs import index_of

BY_AGE = ("year", "age")


def follows(name: str, value: Any, distribution: Any, where: Any = 1) -> None:
    pm.Potential(name, pt.where(where, pm.logp(distribution, value), 0))


def population(p: Any, pregnancy: Any, litter_size: Any, data: Seasons) -> None:
    """The females from June to June, and all that is counted of them. Arrays are [year, age]."""
    shock, recruits, adults = coordinates.course(p, pregnancy, litter_size, data)
    follows("year_effects", shock, pm.Normal.dist(0, d.year_sd(p)[:PREGNANCY]))
    first_adults = log_size(p, data.mean_bag) + np.log(FIRST_YEAR_SHARES)
    follows("first_adults", adults[0], pm.LogNormal.dist(first_adults, 1))

    # Pups leave the dens in June, and immigrants join them.
    daughters = d.daughters(litter_size, d.denning_survival(p))
    expected_recruits, variance = d.births(adults, pregnancy, daughters)
    follows("births", recruits, whole_number(expected_recruits, variance))
    local = recruits + adults.sum(axis=1)
    crowding = pt.log(local) - log_density_centre(p, data.mean_bag, data.density_centre)
    immigration = d.immigration(p, data.rodents, crowding, shock[:, IMMIGRATION])
    females = pt.concatenate([(recruits * (1 + immigration))[:, None], adults], axis=1)

    # Hunters and other causes of death compete through the year.
    hunt = shock[:, HARVEST, None]
    harvest = d.harvest_mortality(p, EVERY_AGE, hunt)
    natural = d.natural_mortality(
        p, EVERY_AGE, data.rodents[:, None], crowding[:, None], hunt, shock[:, NATURAL, None]
    )
    survival, harvest_share = d.fates(harvest, natural)
    follows("survival", adults[1:], whole_number(*d.survivors(females[:-1], survival[:-1])))

    # The harvest's size and ages. A season without a total has an exposure of 0.
    kills = females * harvest_share
    counted = data.exposure > 0
    reported = kills.sum(axis=1) * pt.where(counted, data.exposure, 1)
    whole = data.exposure_size >= POISSON
    follows("whole_totals", data.harvested, pm.Poisson.dist(reported), where=counted & whole)
    part = pm.NegativeBinomial.dist(mu=reported, alpha=pt.where(whole, 1, data.exposure_size))
    follows("part_totals", data.harvested, part, where=counted & ~whole)
    ages = kills / kills.sum(axis=1, keepdims=True)
    pm.Potential("ages_at_harvest", data.aged * pt.log(ages))  # Multinomial
    pm.Potential("adults_of_unknown_age", data.unaged_adults * pt.log(ages[:, 1:].sum(axis=1)))

    pups_a_den = expected_recruits / d.FEMALE_PUP_SHARE / (adults * pregnancy).sum(axis=1)
    pm.Potential("pups_at_dens", poisson(data.pups, data.dens, pups_a_den))

    year = data.survey_year
    alive = females[year] * d.still_alive(
        harvest[year], natural[year], data.survey_hunt_done[:, None], data.survey_year_gone[:, None]
    )
    estimate = pm.Normal.dist(pt.log(alive.sum(axis=1)), data.survey_log_sd)
    follows("surveys", data.survey_log_females, estimate)

    store(females, harvest, natural, immigration)


def store(females: Any, harvest: Any, natural: Any, immigration: Any) -> None:
    pm.Deterministic("females", females, dims=BY_AGE)
    pm.Deterministic("females_in_june", females.sum(axis=1), dims="year")
    pm.Deterministic("harvest_mortality", harvest, dims=BY_AGE)
    pm.Deterministic("natural_mortality", natural, dims=BY_AGE)
    pm.Deterministic("immigration", immigration, dims="year")


def breeding(p: Any, rodents_before: Any, seen: Breeding) -> tuple[Any, Any]:
    """Pregnancy and litter size as [breeding year, adult age], and what the uteri show of them."""
    shock = coordinates.year_effects_on_breeding(p, rodents_before, seen)
    follows("breeding_effects", shock, pm.Normal.dist(0, d.year_sd(p)[PREGNANCY:]))
    pregnancy = d.pregnancy(p, ADULTS, rodents_before, shock[:, 0, None])
    litter_size = d.litter_size(p, ADULTS, rodents_before, shock[:, 1, None])
    barren = seen.examined - seen.pregnant
    pm.Potential("pregnancies", seen.pregnant * pt.log(pregnancy) + barren * pt.log1p(-pregnancy))
    pm.Potential("litters_in_utero", poisson(seen.young, seen.litters, litter_size))

    for name, rate in {"pregnancy": pregnancy, "litter_size": litter_size}.items():
        from_age_0 = pt.concatenate([pt.zeros_like(rate[:, :1]), rate], axis=1)
        pm.Deterministic(name, from_age_0, dims=("breeding_year", "age"))
    # The last season's embryos tell of next year's breeding, and nothing tells of its other rates.
    unseen = d.year_sd(p)[:PREGNANCY] * pm.Normal("next_year_z", dims="hazard")
    pm.Deterministic("next_shock", pt.concatenate([unseen, shock[-1]]), dims="rate")
    return pregnancy, litter_size


def typical_rates(terms: Sequence[str], options: FoxOptions) -> Any:
    """`PARAMETERS`, which have a multivariate normal prior. An effect not in `terms` is 0."""
    mean, covariance = parameter_prior(options)
    p = coordinates.parameters(mean)
    whitening = pm.Data("prior_whitening", np.linalg.inv(np.linalg.cholesky(covariance)))
    follows("prior", whitening @ (p - pm.Data("prior_mean", mean)), pm.Normal.dist())
    used = np.array([name in terms or name not in d.TERMS for name in d.PARAMETERS], dtype=float)
    p = pm.Deterministic("typical", p * pm.Data("used", used), dims="parameter")
    pm.Deterministic("effect", p[pm.Data("terms", index_of(terms, d.PARAMETERS))], dims="term")
    return p


def build(
    data: FoxData,
    rodents: np.ndarray,
    terms: Sequence[str],
    options: FoxOptions,
) -> pm.Model:
    """`rodents` is standardised and starts in the year before the first season."""
    coords = {
        "year": data.years,
        "breeding_year": [*data.years, data.years[-1] + 1],
        "age": d.AGES,
        "parameter": d.PARAMETERS,
        "term": terms,
        "rate": d.YEARLY_RATES,
        "hazard": d.YEARLY_RATES[:PREGNANCY],
        "breeding_rate": d.YEARLY_RATES[PREGNANCY:],
    }
    with pm.Model(coords=coords) as model:
        given = seasons(data, rodents[1:], options)._asdict()
        counts = Seasons(*(pm.Data(name, values) for name, values in given.items()))
        uteri = Breeding(*(pm.Data(name, n[:, ADULTS]) for name, n in vars(data.breeding).items()))
        immigrants, residents = (pm.Data(n, getattr(data, n)) for n in ("immigrants", "residents"))

        p = typical_rates(terms, options)
        pm.Potential("genotypes", poisson(immigrants, residents, pt.exp(p[d.LOG_IMMIGRATION])))
        pregnancy, litter_size = breeding(p, pm.Data("rodents_before", rodents)[:, None], uteri)
        population(p, pregnancy[:-1], litter_size[:-1], counts)
        centre = log_density_centre(p, counts.mean_bag, counts.density_centre)
        pm.Deterministic("log_density_centre", centre)
    return model


def whole_number(mean: Any, variance: Any) -> Any:
    """NUTS cannot move whole numbers, so a lognormal with their moments stands in for them."""
    return pm.LogNormal.dist(*d.lognormal(mean, variance))


def poisson(count: Any, exposure: Any, rate: Any) -> Any:
    """The log likelihood up to a constant, in a form that allows an exposure of 0."""
    return count * pt.log(rate) - exposure * rate
