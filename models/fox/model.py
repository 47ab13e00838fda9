"""The fox year from one June to the next, and the records that it leaves .

It follows Nater and others, with immigration into open areas after Porteus and others.
The fit, the forecast, the simulator and the drivers of change all use the functions here. Age is
the last axis, and has length 1 in whatever is the same for all ages. The axis before it holds
years in the fit and draws in a forecast. docs/models/fox.md gives the equations in one place.

To add an effect, name it in parameters.py, put it in its rate, and give it a prior in priors.py.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from models.fox import parameters as names
from models.fox.evidence import POISSON, Evidence
from models.fox.parameters import ADULTS, IS_JUVENILE, FoxParameters
from models.fox.priors import (
    FIRST_YEAR_SHARES,
    FoxPrior,
    log_capacity,
    log_density_centre,
    log_size,
)
from models.fox.records import Breeding
from models.fox.seasons import FEBRUARY, year_gone
from models.fox.surveys import FEMALE_SHARE
from models.inputs import index_of
from models.sampling.time_series import time_series

FEMALE_PUP_SHARE = 0.5
# By age, times this, gives next June's adults. The oldest class keeps its own survivors.
A_YEAR_OLDER = np.vstack([np.eye(len(ADULTS)), np.eye(len(ADULTS))[-1]])
# The room that is left bends to 0 over this share of capacity, as NUTS stumbles on a corner.
ROOM_BEND = 0.1
BY_AGE = ("year", "age")


class OpenArea(NamedTuple):
    """Land that foxes can walk into, and the share of its hunt that is over by February."""

    km2: Any
    hunt_by_february: Any


class Conditions(NamedTuple):
    """What acts on a year. `rodents` is in standard deviations, and a shock is a year effect."""

    rodents: Any
    log_density_centre: Any
    open_area: OpenArea | None
    # The hunt against the usual one, beyond what `harvest_shock` holds of it.
    harvest_multiple: Any
    harvest_shock: Any = 0.0
    natural_shock: Any = 0.0
    immigration_shock: Any = 0.0


class FoxYear(NamedTuple):
    """The `females` that meet the hunt, immigrants included, and what becomes of them."""

    females: Any
    immigrants: Any
    harvest_mortality: Any
    natural_mortality: Any
    survival: Any
    harvest_share: Any

    @property
    def kills(self) -> Any:
        return self.females * self.harvest_share


def pregnancy(p: FoxParameters, rodents_before: Any, shock: Any) -> Any:
    return 1 / (1 + np.exp(-p.logit_pregnancy - p.rodents_on_pregnancy * rodents_before - shock))


def litter_size(p: FoxParameters, rodents_before: Any, shock: Any) -> Any:
    return np.exp(p.log_litter_size + p.rodents_on_litter * rodents_before + shock)


def daughters(litter: Any, denning_survival: Any) -> Any:
    """Female pups that leave the den, for each pregnant female."""
    return FEMALE_PUP_SHARE * litter * denning_survival


def births(adults: Any, pregnant: Any, daughters_each: Any) -> tuple[Any, Any]:
    """The mean and variance of recruits, from binomial pregnancies with Poisson litters."""
    mean = adults * pregnant * daughters_each
    return total(mean), total(mean * (1 + daughters_each * (1 - pregnant)))


def year(
    p: FoxParameters, local: Any, now: Conditions, arrivals: Callable[[Any], Any] = lambda n: n
) -> FoxYear:
    """`local` is June's females, whose youngest are the recruits that have just left the dens.

    `arrivals` turns the expected immigrants into those that come.
    """
    n = total(local)
    crowding = np.log(n + (n <= 0)) - now.log_density_centre
    harvest = np.exp(p.log_harvest + now.harvest_shock) * now.harvest_multiple
    natural = np.exp(
        p.log_natural
        + p.rodents_on_natural * now.rodents
        + p.density_on_juveniles * crowding * IS_JUVENILE
        + p.compensation * now.harvest_shock
        + now.natural_shock
    )
    influx = np.exp(
        p.log_immigration + p.rodents_on_immigration * now.rodents + now.immigration_shock
    )
    if area := now.open_area:
        expected = influx * FEMALE_SHARE * area.km2 * room_left(p, local, harvest, natural, area)
    else:
        expected = influx * local[..., 0, None] * np.exp(p.density_on_immigration * crowding)
    immigrants = arrivals(expected)
    females = local + immigrants * IS_JUVENILE
    return FoxYear(females, immigrants, harvest, natural, *fates(harvest, natural))


def room_left(p: FoxParameters, local: Any, harvest: Any, natural: Any, area: OpenArea) -> Any:
    """The share of the carrying capacity that the local foxes will leave empty in February."""
    left = total(local * still_alive(harvest, natural, area.hunt_by_february, year_gone(FEBRUARY)))
    room = 1 - left / (FEMALE_SHARE * area.km2 * np.exp(p.log_capacity))
    return (room + np.sqrt(room**2 + ROOM_BEND**2)) / 2


def in_june(foxes: FoxYear, is_open: bool) -> Any:
    """The females before the hunt. An open area's immigrants come later, into the gaps it makes."""
    return foxes.females - foxes.immigrants * IS_JUVENILE if is_open else foxes.females


def fates(harvest: Any, natural: Any) -> tuple[Any, Any]:
    """The shares that survive and that are harvested, under two competing hazards."""
    survival = np.exp(-harvest - natural)
    return survival, (1 - survival) * harvest / (harvest + natural)


def still_alive(harvest: Any, natural: Any, hunt_done: Any, year_gone: Any) -> Any:
    """The share that is alive when these shares of the hunt and of the year are over."""
    return np.exp(-harvest * hunt_done - natural * year_gone)


def survivors(females: Any, survival: Any) -> tuple[Any, Any]:
    """The mean and variance of next June's adults by age, from binomial survival."""
    mean = females * survival
    return mean @ A_YEAR_OLDER, (mean * (1 - survival)) @ A_YEAR_OLDER


def lognormal(mean: Any, variance: Any) -> tuple[Any, Any]:
    """NUTS cannot move whole numbers, so in the fit a lognormal with their moments stands in.

    This is the mean and sd of its log. The 1 calms fractions of a fox.
    """
    log_variance = np.log1p(variance / (mean**2 + 1))
    return np.log(mean) - log_variance / 2, np.sqrt(log_variance)


def total(by_age: Any) -> Any:
    return by_age.sum(axis=-1, keepdims=True)


def build(years: list[int], evidence: Evidence, uteri: Breeding, prior: FoxPrior) -> pm.Model:
    coords = {
        "year": years,
        "breeding_year": [*years, years[-1] + 1],
        "age": names.AGES,
        "cohort": [*names.AGES[1:], "recruits"],
        "parameter": prior.parameters,
        "term": prior.terms,
        "rate": names.YEARLY_RATES,
        "hazard": names.YEARLY_RATES[: names.PREGNANCY],
        "breeding_rate": names.YEARLY_RATES[names.PREGNANCY :],
    }
    with pm.Model(coords=coords) as model:
        data = Evidence(*(pm.Data(name, values) for name, values in evidence._asdict().items()))
        seen = Breeding(*(pm.Data(name, n[:, ADULTS]) for name, n in vars(uteri).items()))
        p = _typical_rates(prior, data)
        pregnant, litter = _breeding(p, data.rodents_before[:, None], seen)
        pregnant, daughters_each = pregnant[:-1], daughters(litter[:-1], p.denning_survival)
        local, foxes = _population(p, pregnant, daughters_each, data, prior.is_open)

        _observe_harvest(foxes.kills, data)
        _observe_surveys(foxes, data)
        recruits, _ = births(local[:, 1:], pregnant, daughters_each)
        pups_a_den = recruits / FEMALE_PUP_SHARE / total(local[:, 1:] * pregnant)
        pm.Potential("pups_at_dens", _poisson(data.pups, data.dens, pups_a_den[:, 0]))
        per_resident = pt.exp(p.log_immigration)
        if prior.is_open:
            per_resident = foxes.immigrants.sum() / local[:, 0].sum()
        pm.Potential("genotypes", _poisson(data.immigrants, data.residents, per_resident))
    return model


def _typical_rates(prior: FoxPrior, data: Evidence) -> FoxParameters:
    """They are multivariate normal. An effect that no covariate informs is 0."""
    standard = pm.Normal("standard_z", dims="parameter")
    root = pm.Data("prior_root", np.linalg.cholesky(prior.covariance))
    p = (pm.Data("prior_mean", prior.mean) + root @ standard) * pm.Data("used", prior.used)
    if prior.is_open:
        seen = data.mean_bag, data.mean_surveyed, data.area_km2
        p = p[names.LOG_CAPACITY].set(log_capacity(FoxParameters.of(p), *seen)[0])
    p = pm.Deterministic("typical", p, dims="parameter")
    effects = pm.Data("terms", index_of(prior.terms, names.PARAMETERS))
    pm.Deterministic("effect", p[effects], dims="term")
    return FoxParameters.of(p)


def _breeding(p: FoxParameters, rodents_before: Any, seen: Breeding) -> tuple[Any, Any]:
    """Pregnancy and litter size as [breeding year, adult age], and what the uteri show of them."""
    sd = p.year_sd[names.PREGNANCY :]
    shock = sd * pm.Normal("breeding_shock_z", dims=("breeding_year", "breeding_rate"))
    pregnant = pregnancy(p, rodents_before, shock[:, 0, None])
    litter = litter_size(p, rodents_before, shock[:, 1, None])
    barren = seen.examined - seen.pregnant
    pm.Potential("pregnancies", seen.pregnant * pt.log(pregnant) + barren * pt.log1p(-pregnant))
    pm.Potential("litters_in_utero", _poisson(seen.young, seen.litters, litter))

    for name, rate in {"pregnancy": pregnant, "litter_size": litter}.items():
        from_age_0 = pt.concatenate([pt.zeros_like(rate[:, :1]), rate], axis=1)
        pm.Deterministic(name, from_age_0, dims=("breeding_year", "age"))
    # The last season's embryos tell of next year's breeding, and nothing tells of its other rates.
    unseen = p.year_sd[: names.PREGNANCY] * pm.Normal("next_year_z", dims="hazard")
    pm.Deterministic("next_shock", pt.concatenate([unseen, shock[-1]]), dims="rate")
    return pregnant, litter


def _population(
    p: FoxParameters, pregnant: Any, daughters_each: Any, data: Evidence, is_open: bool
) -> tuple[Any, FoxYear]:
    """The local females in each June, and the year that follows."""
    shock = p.year_sd[: names.PREGNANCY] * pm.Normal("hazard_shock_z", dims=("year", "hazard"))
    centre = log_density_centre(p, data.mean_bag, data.density_centre)
    area = OpenArea(data.area_km2, data.hunt_by_february) if is_open else None
    given = data.rodents_before[1:, None], centre, area, data.effort[:, None]
    now = Conditions(*given, *(shock[:, rate, None] for rate in range(names.PREGNANCY)))
    first_adults = log_size(p, data.mean_bag) + np.log(FIRST_YEAR_SHARES)

    def by_age(cohorts: Any) -> Any:
        return pt.concatenate([cohorts[:, -1:], cohorts[:, :-1]], axis=1)

    def given_the_past(cohorts: Any) -> Any:
        """Adults are last year's survivors, and recruits are the pups of those adults."""
        foxes = year(p, by_age(cohorts), now)
        mean, sd = lognormal(*survivors(foxes.females[:-1], foxes.survival[:-1]))
        adults = pt.join(0, first_adults[None], mean), pt.join(0, pt.ones_like(sd[:1]), sd)
        recruits = lognormal(*births(cohorts[:, :-1], pregnant, daughters_each))
        return pm.LogNormal.dist(
            *(pt.join(1, *both) for both in zip(adults, recruits, strict=True))
        )

    local = by_age(time_series("local_females_z", given_the_past, dims=("year", "cohort")))
    foxes = year(p, local, now)
    pm.Deterministic("females", foxes.females, dims=BY_AGE)
    pm.Deterministic("females_in_june", in_june(foxes, is_open).sum(axis=1), dims="year")
    pm.Deterministic("harvest_mortality", foxes.harvest_mortality, dims=BY_AGE)
    pm.Deterministic("natural_mortality", foxes.natural_mortality, dims=BY_AGE)
    pm.Deterministic("immigration", foxes.immigrants[:, 0] / local[:, 0], dims="year")
    pm.Deterministic("log_density_centre", centre)
    return local, foxes


def _observe_harvest(kills: Any, data: Evidence) -> None:
    """Its size and its ages. A season without a total has an exposure of 0."""
    counted = data.exposure > 0
    reported = kills.sum(axis=1) * pt.where(counted, data.exposure, 1)
    whole = data.exposure_size >= POISSON
    _observe("whole_totals", data.harvested, pm.Poisson.dist(reported), where=counted & whole)
    part = pm.NegativeBinomial.dist(mu=reported, alpha=pt.where(whole, 1, data.exposure_size))
    _observe("part_totals", data.harvested, part, where=counted & ~whole)
    ages = kills / total(kills)
    pm.Potential("ages_at_harvest", data.aged * pt.log(ages))  # Multinomial
    pm.Potential("adults_of_unknown_age", data.unaged_adults * pt.log(ages[:, 1:].sum(axis=1)))


def _observe_surveys(foxes: FoxYear, data: Evidence) -> None:
    when = data.survey_year
    alive = foxes.females[when] * still_alive(
        foxes.harvest_mortality[when],
        foxes.natural_mortality[when],
        data.survey_hunt_done[:, None],
        data.survey_year_gone[:, None],
    )
    estimate = pm.Normal.dist(pt.log(alive.sum(axis=1)), data.survey_log_sd)
    _observe("surveys", data.survey_log_females, estimate)


def _observe(name: str, value: Any, distribution: Any, where: Any = 1) -> None:
    pm.Potential(name, pt.where(where, pm.logp(distribution, value), 0))


def _poisson(count: Any, exposure: Any, rate: Any) -> Any:
    """The log likelihood up to a constant, in a form that allows an exposure of 0."""
    return count * pt.log(rate) - exposure * rate
