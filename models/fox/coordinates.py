"""The variables that the sampler moves, and how the model's own follow from them.

Each function is a one-to-one change of variable that adds its log Jacobian to the model. So the
guesses made here decide how fast a fit is, and cannot alter the posterior.

The yearlings are moved directly, so that a change in an early year does not snowball. Each year
effect is measured from where the yearlings and the data will want it, in units of the room that
they leave it. That keeps the posterior's shape the same whether the year sds are small or large.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from models.fox import dynamics as d
from models.fox.dynamics import ADULTS, EVERY_AGE, HARVEST, IMMIGRATION, NATURAL, PREGNANCY
from models.fox.evidence import Seasons
from models.fox.priors import FIRST_YEAR_SHARES, log_density_centre, log_size
from models.fox.records import Breeding

# A hazard is sampled like its log below this, and like itself above.
HAZARD_KNEE = 0.1
RECRUITMENT_KNEE = 0.3
# About the female pups born to an adult female.
DAUGHTERS_BORN = 2.1
RIDGE_SLOPE = 0.8
# The demographic variance of log yearlings, times their number: about the share that dies.
YEARLING_NOISE = 0.6
SMALL_INFLUX = 0.1
INFLUX_STEPS = 2


def parameters(prior_mean: np.ndarray) -> Any:
    """Hazards are sampled through a softplus instead of as logs.

    Ages at harvest fix sums of hazards. That ridge is straight on this scale and bent in logs.
    The sampler's coordinate for adult harvest runs along it, so it moves the other hazards too.
    -log(denning survival) and log(1 + immigration) are terms of the juveniles' sum as well.
    """
    number = np.arange(len(d.PARAMETERS))
    is_hazard = number < d.LOG_IMMIGRATION
    is_recruitment = np.isin(number, [d.LOG_IMMIGRATION, d.LOGIT_DENNING])
    sign = np.where(number == d.LOGIT_DENNING, -1.0, 1.0)
    knee = np.where(is_hazard, HAZARD_KNEE, RECRUITMENT_KNEE)
    usual = np.where(is_hazard, np.exp(prior_mean), np.logaddexp(0, sign * prior_mean))
    start = np.where(is_hazard | is_recruitment, np.log(np.expm1(usual / knee)), prior_mean)
    ridge = np.zeros(len(d.PARAMETERS))
    ridge[d.LOG_HARVEST], ridge[d.LOG_NATURAL : d.LOG_IMMIGRATION] = RIDGE_SLOPE, -RIDGE_SLOPE
    raw = pm.Flat("typical_z", dims="parameter")
    x = pm.Data("start", start) + raw + ridge * raw[d.LOG_HARVEST + 1]
    hazard, log_slope = knee * pt.softplus(x), -pt.softplus(-x)
    log_hazard, log_odds = pt.log(hazard), pt.log(pt.expm1(hazard))
    jacobian = is_hazard * (log_slope - log_hazard)
    pm.Potential("parameter_jacobian", jacobian + is_recruitment * (log_slope + hazard - log_odds))
    p = pt.where(is_hazard, log_hazard, pt.where(is_recruitment, sign * log_odds, x))
    # The counts fix immigration at the usual crowding, which rises with the pups that survive.
    crowding = pt.log(FIRST_YEAR_SHARES.sum() * (1 + DAUGHTERS_BORN * d.denning_survival(p)))
    return p[d.LOG_IMMIGRATION].inc(-p[d.DENSITY_ON_IMMIGRATION] * crowding)


def year_effects_on_breeding(p: Any, rodents_before: Any, seen: Breeding) -> Any:
    """On pregnancy and litter size, as [breeding year, rate]."""
    examined, pregnant, young = (n.sum(axis=1) for n in (seen.examined, seen.pregnant, seen.young))
    mothers = (seen.examined * d.pregnancy(p, ADULTS, rodents_before, 0)).sum(axis=1)
    embryos = (seen.litters * d.litter_size(p, ADULTS, rodents_before, 0)).sum(axis=1)
    odds, usual_odds = ((n + 0.5) / (examined - n + 0.5) for n in (pregnant, mothers))
    wanted = pt.log(pt.stack([odds / usual_odds, (young + 0.5) / (embryos + 0.5)], axis=1))
    weight = pt.stack([examined * odds / (1 + odds) ** 2, young], axis=1)
    centre, room = _weigh(d.year_sd(p)[PREGNANCY:], wanted, weight)
    pm.Potential("breeding_jacobian", pt.log(room))
    return centre + room * pm.Flat("breeding_z", dims=("breeding_year", "breeding_rate"))


def free_course() -> tuple[Any, Any]:
    """What the sampler moves for the other year effects, and for the numbers of females."""
    return pm.Flat("hazard_z", dims=("year", "hazard")), pm.Flat("number_z", dims=("year", "age"))


def course(p: Any, pregnancy: Any, litter_size: Any, data: Seasons) -> tuple[Any, Any, Any]:
    """Year effects as [year, hazard], recruits as [year], and adults as [year, adult age]."""
    free, luck = free_course()
    direct = FIRST_YEAR_SHARES * pt.exp(log_size(p, data.mean_bag) + luck[:, 1:])
    counted = data.exposure > 0
    bag = pt.maximum(data.harvested, 1) / pt.where(counted, data.exposure, 1)
    bag_weight = counted / (1 / pt.maximum(data.harvested, 1) + 1 / data.exposure_size)
    # The last year has no next: it takes the first's values, and gives them no weight.
    next_yearlings, next_luck = (pt.concatenate([x[1:], x[:1]]) for x in (direct[:, 0], luck))
    followed = pt.set_subtensor(pt.ones_like(bag)[-1], 0)
    daughters = d.daughters(litter_size, d.denning_survival(p))
    by_year = [free, luck[:, 0], pregnancy, daughters, data.rodents, bag, bag_weight]
    later_adults, shock, recruits, log_jacobian = pytensor.scan(
        _year,
        sequences=[*by_year, followed, next_yearlings, next_luck],
        outputs_info=[direct[0], None, None, None],
        non_sequences=[p, log_density_centre(p, data.mean_bag, data.density_centre)],
        return_updates=False,
    )
    adults = pt.concatenate([direct[:1], later_adults[:-1]])
    pm.Potential("course_jacobian", log_jacobian + pt.log(recruits) + pt.log(adults).sum(axis=1))
    return shock, recruits, adults


def _year(
    free: Any,
    luck: Any,
    pregnancy: Any,
    daughters: Any,
    rodents: Any,
    bag: Any,
    bag_weight: Any,
    followed: Any,
    yearlings: Any,
    next_luck: Any,
    adults: Any,
    p: Any,
    log_centre: Any,
) -> list[Any]:
    """From this June's adults to the next's, of which the `yearlings` are given."""
    sd = d.year_sd(p)
    log_recruits, recruit_sd = d.lognormal(*d.births(adults, pregnancy, daughters))
    recruits = pt.exp(log_recruits + recruit_sd * luck)
    crowding = pt.log(recruits + adults.sum()) - log_centre
    harvest = d.harvest_mortality(p, EVERY_AGE, 0)
    unguided = (1 - followed) * sd[NATURAL] * free[NATURAL]
    natural = d.natural_mortality(p, EVERY_AGE, rodents, crowding, 0, unguided)
    noise = YEARLING_NOISE / yearlings

    # Immigration makes up the juveniles that it takes to leave the yearlings.
    lacking = pt.log(yearlings / recruits) + harvest[0] + natural[0]
    doubt = (harvest[0] * sd[HARVEST]) ** 2 + (natural[0] * sd[NATURAL]) ** 2 + noise
    usual = pt.log(d.immigration(p, rodents, crowding, 0))
    centre, influx_room = _influx(sd[IMMIGRATION], usual, lacking, followed / doubt)
    influx = centre + influx_room * free[IMMIGRATION]
    juveniles = recruits * (1 + d.immigration(p, rodents, crowding, influx))

    # The hunt yields the bag. Simpson's rule gives the mean share of juveniles that is alive.
    loss = followed * pt.log(juveniles / yearlings) + (1 - followed) * (harvest[0] + natural[0])
    kills = juveniles * harvest[0] * (1 + 4 * pt.exp(-loss / 2) + pt.exp(-loss)) / 6
    kills += (adults * d.fates(harvest, natural)[1][1:]).sum()
    centre, hunt_room = _weigh(sd[HARVEST], pt.log(bag / kills), bag_weight)
    hunt = centre + hunt_room * free[HARVEST]
    harvest = d.harvest_mortality(p, EVERY_AGE, hunt)

    # Natural mortality takes the rest of the juveniles that are lost.
    rest = _positive(loss - harvest[0], noise)
    wanted = pt.log(rest / d.natural_mortality(p, 0, rodents, crowding, hunt, 0))
    centre, death_room = _weigh(sd[NATURAL], wanted, followed * rest**2 / noise)
    death = centre + death_room * free[NATURAL]
    natural = d.natural_mortality(p, EVERY_AGE, rodents, crowding, hunt, death)

    females = pt.concatenate([juveniles[None], adults])
    log_older, older_sd = d.lognormal(*d.survivors(females, d.fates(harvest, natural)[0]))
    older = pt.exp(log_older + older_sd * next_luck[1:])[1:]
    log_jacobian = pt.log(recruit_sd * influx_room * hunt_room * death_room)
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
