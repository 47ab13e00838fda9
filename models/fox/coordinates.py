"""The variables that the sampler moves, and how the model's own follow from them.

Each function is a one-to-one change of variable that adds its log Jacobian to the model. So the
guesses made here decide how fast a fit is, and cannot alter the posterior.

The yearlings are moved directly, so that a change in an early year does not snowball. Each year
effect is measured from where the yearlings and the data will want it, in units of its sd given
them. That keeps the posterior's shape the same whether the year sds are small or large.
"""

from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from models.fox import model
from models.fox import parameters as names
from models.fox.evidence import Evidence
from models.fox.model import Conditions, OpenArea
from models.fox.parameters import HARVEST, IMMIGRATION, NATURAL, PREGNANCY, FoxParameters
from models.fox.priors import (
    FIRST_YEAR_SHARES,
    FoxPrior,
    log_capacity,
    log_density_centre,
    log_size,
)
from models.fox.records import Breeding

# A hazard is sampled like its log below this, and like itself above.
HAZARD_KNEE = 0.1
RECRUITMENT_KNEE = 0.3
# About the female pups born to an adult female.
DAUGHTERS_BORN = 2.1
# Where the sampler starts in an open area.
IMMIGRANTS_A_RECRUIT = 0.5
RIDGE_SLOPE = 0.8
# The demographic variance of log yearlings, times their number: about the share that dies.
YEARLING_NOISE = 0.6
# Of a log hazard that is guessed from the bag before the immigrants are known.
ROUGH_VARIANCE = 0.05
SMALL_INFLUX = 0.1
INFLUX_STEPS = 2


def reparameterise(built: pm.Model, prior: FoxPrior) -> dict[str, Any]:
    """Values for the model's own random variables."""
    data = Evidence(*(built[name] for name in Evidence._fields))
    seen = Breeding(*(built[part.name] for part in fields(Breeding)))
    whitening = pm.Data("prior_whitening", np.linalg.inv(np.linalg.cholesky(prior.covariance)))
    standard = whitening @ (_parameters(prior, data) - built["prior_mean"])
    p, rodents_before = FoxParameters.of(built["typical"]), data.rodents_before[:, None]
    breeding_shock = _year_effects_on_breeding(p, rodents_before, seen)
    pregnant, litter = (built[name][:-1, 1:] for name in ("pregnancy", "litter_size"))
    daughters = model.daughters(litter, p.denning_survival)
    hazard_shock, local = _course(built["typical"], pregnant, daughters, data, prior.is_open)
    hazard_sd, breeding_sd = p.year_sd[:PREGNANCY], p.year_sd[PREGNANCY:]
    pm.Potential("hazard_sd_jacobian", -pt.log(hazard_sd) * hazard_shock.shape[0])
    pm.Potential("breeding_sd_jacobian", -pt.log(breeding_sd) * breeding_shock.shape[0])
    return {
        "standard_z": standard,
        "breeding_shock_z": breeding_shock / breeding_sd,
        "hazard_shock_z": hazard_shock / hazard_sd,
        "local_females_z": local,
    }


def _parameters(prior: FoxPrior, data: Evidence) -> Any:
    """Hazards are sampled through a softplus instead of as logs.

    Ages at harvest fix sums of hazards. That ridge is straight on this scale and bent in logs.
    The sampler's coordinate for adult harvest runs along it, so it moves the other hazards too.
    -log(denning survival) and log(1 + immigration) are terms of the juveniles' sum as well.
    """
    prior_mean, number = prior.mean.copy(), np.arange(len(prior.mean))
    if prior.is_open:
        prior_mean[names.LOG_IMMIGRATION] = np.log(IMMIGRANTS_A_RECRUIT)
    is_hazard = number < names.LOG_IMMIGRATION
    is_recruitment = np.isin(number, [names.LOG_IMMIGRATION, names.LOGIT_DENNING])
    sign = np.where(number == names.LOGIT_DENNING, -1.0, 1.0)
    knee = np.where(is_hazard, HAZARD_KNEE, RECRUITMENT_KNEE)
    usual = np.where(is_hazard, np.exp(prior_mean), np.logaddexp(0, sign * prior_mean))
    start = np.where(is_hazard | is_recruitment, np.log(np.expm1(usual / knee)), prior_mean)
    ridge = np.zeros(len(prior_mean))
    ridge[names.LOG_HARVEST], ridge[names.LOG_NATURAL : names.LOG_IMMIGRATION] = (
        RIDGE_SLOPE,
        -RIDGE_SLOPE,
    )
    raw = pm.Flat("typical_z", dims="parameter")
    x = pm.Data("start", start) + raw + ridge * raw[names.LOG_HARVEST + 1]
    hazard, log_slope = knee * pt.softplus(x), -pt.softplus(-x)
    log_hazard, log_odds = pt.log(hazard), pt.log(pt.expm1(hazard))
    jacobian = is_hazard * (log_slope - log_hazard)
    pm.Potential("parameter_jacobian", jacobian + is_recruitment * (log_slope + hazard - log_odds))
    p = pt.where(is_hazard, log_hazard, pt.where(is_recruitment, sign * log_odds, x))
    if prior.is_open:
        return p[names.LOG_IMMIGRATION].set(_log_influx(FoxParameters.of(p), data))
    # The counts fix immigration at the usual crowding, which rises with the pups that survive.
    crowding = pt.log(
        FIRST_YEAR_SHARES.sum() * (1 + DAUGHTERS_BORN * pt.sigmoid(p[names.LOGIT_DENNING]))
    )
    return p[names.LOG_IMMIGRATION].inc(-p[names.DENSITY_ON_IMMIGRATION] * crowding)


def _log_influx(p: FoxParameters, data: Evidence) -> Any:
    """The rate into an empty area that gives a usual year `p`'s immigrants for each recruit.

    The records fix those, whatever the carrying capacity.
    """
    adults = FIRST_YEAR_SHARES * pt.exp(log_size(p, data.mean_bag))
    recruits = adults.sum() * DAUGHTERS_BORN * p.denning_survival
    centre = log_density_centre(p, data.mean_bag, data.density_centre)
    now = Conditions(0.0, centre, OpenArea(data.area_km2, data.hunt_by_february), 1.0)
    capacity = log_capacity(p, data.mean_bag, data.mean_surveyed, data.area_km2)
    one_a_km2 = p._replace(log_immigration=0.0, log_capacity=capacity)
    immigrants = model.year(one_a_km2, pt.join(0, recruits, adults), now).immigrants
    return (p.log_immigration + pt.log(recruits / immigrants))[0]


def _year_effects_on_breeding(p: FoxParameters, rodents_before: Any, seen: Breeding) -> Any:
    """On pregnancy and litter size, as [breeding year, rate]."""
    examined, pregnant, young = (n.sum(axis=1) for n in (seen.examined, seen.pregnant, seen.young))
    mothers = (seen.examined * model.pregnancy(p, rodents_before, 0)).sum(axis=1)
    embryos = (seen.litters * model.litter_size(p, rodents_before, 0)).sum(axis=1)
    odds, usual_odds = ((n + 0.5) / (examined - n + 0.5) for n in (pregnant, mothers))
    wanted = pt.log(pt.stack([odds / usual_odds, (young + 0.5) / (embryos + 0.5)], axis=1))
    weight = pt.stack([examined * odds / (1 + odds) ** 2, young], axis=1)
    centre, sd = _weigh(p.year_sd[PREGNANCY:], wanted, weight)
    pm.Potential("breeding_jacobian", pt.log(sd))
    return centre + sd * pm.Flat("breeding_z", dims=("breeding_year", "breeding_rate"))


def _course(
    typical: Any, pregnant: Any, daughters: Any, data: Evidence, is_open: bool
) -> tuple[Any, Any]:
    """Year effects as [year, hazard], and the local females as [year, cohort]."""
    p = FoxParameters.of(typical)
    free = pm.Flat("hazard_z", dims=("year", "hazard"))
    number = pm.Flat("number_z", dims=("year", "age"))
    direct = FIRST_YEAR_SHARES * pt.exp(log_size(p, data.mean_bag) + number[:, 1:])
    counted = data.exposure > 0
    bag = pt.maximum(data.harvested, 1) / pt.where(counted, data.exposure, 1)
    bag_weight = counted / (1 / pt.maximum(data.harvested, 1) + 1 / data.exposure_size)
    # The last year has no next: it takes the first's values, and gives them no weight.
    yearlings, next_number = (pt.concatenate([x[1:], x[:1]]) for x in (direct[:, 0], number))
    followed = pt.set_subtensor(pt.ones_like(bag)[-1], 0)
    by_year = [free, number[:, 0], pregnant, daughters, data.rodents_before[1:], data.effort]
    area = OpenArea(data.area_km2, data.hunt_by_february) if is_open else None
    later_adults, shock, recruits, log_jacobian = pytensor.scan(
        partial(_year, area),
        sequences=[*by_year, bag, bag_weight, followed, yearlings, next_number],
        outputs_info=[direct[0], None, None, None],
        non_sequences=[typical, log_density_centre(p, data.mean_bag, data.density_centre)],
        return_updates=False,
    )
    local = pt.concatenate([pt.concatenate([direct[:1], later_adults[:-1]]), recruits], axis=1)
    pm.Potential("course_jacobian", log_jacobian + pt.log(local).sum(axis=1))
    return shock, local


def _year(
    area: OpenArea | None,
    free: Any,
    recruits_z: Any,
    pregnant: Any,
    daughters: Any,
    rodents: Any,
    effort: Any,
    bag: Any,
    bag_weight: Any,
    followed: Any,
    yearlings: Any,
    next_number: Any,
    adults: Any,
    typical: Any,
    log_centre: Any,
) -> list[Any]:
    """From this June's adults to the next's, of which the `yearlings` are given."""
    p = FoxParameters.of(typical)
    sd, noise = p.year_sd, YEARLING_NOISE / yearlings
    log_recruits, recruit_sd = model.lognormal(*model.births(adults, pregnant, daughters))
    recruits = pt.exp(log_recruits + recruit_sd * recruits_z)

    def year(*shocks: Any) -> model.FoxYear:
        now = Conditions(rodents, log_centre, area, effort, *shocks)
        return model.year(p, pt.join(0, recruits, adults), now)

    unguided, rough_hunt = (1 - followed) * sd[NATURAL] * free[NATURAL], 0.0
    if area:  # The room for immigrants depends on the hunt.
        wanted = pt.log(bag / year(0.0, unguided).kills.sum())
        rough_hunt, _ = _weigh(sd[HARVEST], wanted, bag_weight / (1 + ROUGH_VARIANCE * bag_weight))
    usual = year(rough_hunt, unguided)

    # Immigration makes up the juveniles that it takes to leave the yearlings.
    harvest, natural = usual.harvest_mortality[0], usual.natural_mortality[0]
    lacking = pt.log(yearlings / recruits[0]) + harvest + natural
    doubt = (harvest * sd[HARVEST]) ** 2 + (natural * sd[NATURAL]) ** 2 + noise
    per_recruit = pt.log(usual.immigrants / recruits)[0]
    centre, influx_sd = _influx(sd[IMMIGRATION], per_recruit, lacking, followed / doubt)
    influx = centre + influx_sd * free[IMMIGRATION]
    juveniles = (recruits + usual.immigrants * pt.exp(influx))[0]

    # The hunt yields the bag. Simpson's rule gives the mean share of juveniles that is alive.
    loss = followed * pt.log(juveniles / yearlings) + (1 - followed) * (harvest + natural)
    kills = juveniles * harvest * (1 + 4 * pt.exp(-loss / 2) + pt.exp(-loss)) / 6
    kills += (adults * usual.harvest_share[1:]).sum()
    centre, hunt_sd = _weigh(sd[HARVEST], rough_hunt + pt.log(bag / kills), bag_weight)
    hunt = centre + hunt_sd * free[HARVEST]

    # Natural mortality takes the rest of the juveniles that are lost.
    hunted = year(hunt)
    rest = _positive(loss - hunted.harvest_mortality[0], noise)
    wanted = pt.log(rest / hunted.natural_mortality[0])
    centre, death_sd = _weigh(sd[NATURAL], wanted, followed * rest**2 / noise)
    death = centre + death_sd * free[NATURAL]

    if area:  # Deaths make room, and the year effect is what is left to explain.
        influx += pt.log(usual.immigrants / year(hunt, death).immigrants)[0]
    foxes = year(hunt, death, influx)
    log_older, older_sd = model.lognormal(*model.survivors(foxes.females, foxes.survival))
    older = pt.exp(log_older + older_sd * next_number[1:])[1:]
    log_jacobian = pt.log(recruit_sd[0] * influx_sd * hunt_sd * death_sd)
    log_jacobian += followed * pt.log(older_sd[1:]).sum()
    next_adults = pt.concatenate([yearlings[None], older])
    return [next_adults, pt.stack([hunt, death, influx]), recruits, log_jacobian]


def _weigh(sd: Any, wanted: Any, weight: Any) -> tuple[Any, Any]:
    """The mean and sd of a normal year effect, once it is measured with this precision."""
    precision = 1 / sd**2 + weight
    return wanted * weight / precision, 1 / pt.sqrt(precision)


def _influx(sd: Any, usual: Any, lacking: Any, weight: Any) -> tuple[Any, Any]:
    """As `_weigh`, where log(1 + immigration) is measured: a small influx hardly shows in it."""
    log_rate = pt.log(_positive(lacking, SMALL_INFLUX**2))
    for _ in range(INFLUX_STEPS):  # Of Gauss and Newton
        slope = pt.sigmoid(log_rate)
        wanted = log_rate - usual + (lacking - pt.softplus(log_rate)) / slope
        log_rate = usual + _weigh(sd, wanted, weight * slope**2)[0]
    return log_rate - usual, _weigh(sd, 0, weight * pt.sigmoid(log_rate + sd / 2) ** 2)[1]


def _positive(x: Any, variance: Any) -> Any:
    """Like x where it is clearly above 0, and small below."""
    return (x + pt.sqrt(x**2 + 2 * variance)) / 2
