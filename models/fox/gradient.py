"""The gradient of `likelihood.log_density`, by the chain rule from the last year to the first.

A name with `by_` is the derivative of the log density by that quantity. The tests compare the
result with finite differences.
"""

from typing import NamedTuple

import numpy as np

from models.fox import dynamics as d
from models.fox.dynamics import HARVEST, IMMIGRATION, LITTER, N_AGES, NATURAL, PREGNANCY
from models.fox.likelihood import (
    LARGEST_SHIFT,
    Course,
    Evidence,
    allocating,
    compiled,
    damping,
    expected_harvest,
    log_variance,
    sampled_directly,
    yearling_luck,
)


class Gradient(NamedTuple):
    """Derivatives by the three arguments of `likelihood.run`, then by parts of its course."""

    p: np.ndarray
    free: np.ndarray
    luck: np.ndarray
    shock: np.ndarray
    logit_pregnancy: np.ndarray
    log_litter_size: np.ndarray
    females: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    crowding: np.ndarray


@allocating
def gradient(p: np.ndarray, luck: np.ndarray, data: Evidence, c: Course) -> Gradient:
    n = len(c.shock)
    g = np.zeros((7, n, N_AGES))
    by = Gradient(
        np.zeros(len(p)),
        g[0],
        np.zeros(luck.shape),
        g[1],
        g[2],
        g[3],
        g[4],
        g[5],
        g[6],
        np.zeros(n),
    )
    by.p[d.LOG_IMMIGRATION] = data.origins[0] - data.origins[1] * np.exp(p[d.LOG_IMMIGRATION])
    for t in range(n - 1, -1, -1):
        if t < n - 1:
            _deaths(p, data, c, by, t)
            _natural_shock(p, data, c, by, t)
            _harvest_shock(p, c, by, t)
            _immigration(p, data, c, by, t)
            _june(p, luck, data, c, by, t)
        _breeding(data, c, by, t)
        for rate in range(PREGNANCY if t < n - 1 else 0, c.shock.shape[1]):
            sd = np.exp(p[d.LOG_YEAR_SD + rate])
            by.free[t, rate] = by.shock[t, rate] * sd - c.shock[t, rate] / sd
            by.p[d.LOG_YEAR_SD + rate] += by.shock[t, rate] * c.shock[t, rate]
    return by


@compiled
def _deaths(p: np.ndarray, data: Evidence, c: Course, by: Gradient, t: int) -> None:
    """From the harvest and next year's adults to this year's hazards."""
    all_ages, adults = expected_harvest(c, t)
    not_aged = data.harvested[t] - data.unaged_adults[t]
    for age in range(N_AGES):
        not_aged -= data.aged[t, age]
    for age in range(N_AGES):
        number, alive, share = c.females[t, age], c.survival[t, age], c.harvest_share[t, age]
        by_kills = not_aged / all_ages - data.exposure[t] + data.aged[t, age] / (number * share)
        by_kills += (age > 0) * data.unaged_adults[t] / adults
        by_mean, by_variance = by.mean[t + 1, d.next_age(age)], by.variance[t + 1, d.next_age(age)]
        by.females[t, age] = by_kills * share + alive * (by_mean + by_variance * (1 - alive))

        harvest, natural = c.harvest_mortality[t, age], c.natural_mortality[t, age]
        hunted = harvest / (harvest + natural)
        by_hazard = -alive * number * (by_mean + by_variance * (1 - 2 * alive) - by_kills * hunted)
        by_log_ratio = by_kills * number * share * (1 - hunted)
        by_log_natural = by_hazard * natural - by_log_ratio
        by.shock[t, NATURAL] += by_log_natural
        _hazards(p, data, c, by, t, age, by_hazard * harvest + by_log_ratio, by_log_natural)


@compiled
def _hazards(
    p: np.ndarray,
    data: Evidence,
    c: Course,
    by: Gradient,
    t: int,
    age: int,
    by_log_harvest: float,
    by_log_natural: float,
) -> None:
    by.p[d.LOG_HARVEST + min(age, 1)] += by_log_harvest
    by.p[d.LOG_NATURAL + age] += by_log_natural
    by.p[d.RODENTS_ON_NATURAL] += by_log_natural * data.rodents[t + 1]
    by.p[d.COMPENSATION] += by_log_natural * c.shock[t, HARVEST]
    by.shock[t, HARVEST] += by_log_harvest + by_log_natural * p[d.COMPENSATION]
    if age == 0:
        by.p[d.DENSITY_ON_JUVENILES] += by_log_natural * c.crowding[t]
        by.crowding[t] += by_log_natural * p[d.DENSITY_ON_JUVENILES]


@compiled
def _natural_shock(p: np.ndarray, data: Evidence, c: Course, by: Gradient, t: int) -> None:
    """Through the implicit equation for the shock. In the last year there is no pull."""
    sd, shock, pull = np.exp(p[d.LOG_YEAR_SD + NATURAL]), c.shock[t, NATURAL], c.pull[t]
    drag, gap = pull * c.natural_mortality[t, 0], pull * (c.natural_mortality[t, 0] - c.needed[t])
    dragged, pulled = drag / (1 + drag), pull / (1 + pull)
    by_goal = (by.shock[t, NATURAL] - shock / sd**2 - dragged) / (1 + drag)
    by.free[t, NATURAL] = by_goal * sd * np.sqrt(1 + pull)
    by.p[d.LOG_YEAR_SD + NATURAL] += (shock / sd) ** 2 + pulled - 2 * dragged
    by.p[d.LOG_YEAR_SD + NATURAL] += by_goal * ((shock + gap) * (1 + pulled) - 2 * gap)
    by_needed = by_goal * pull
    _hazards(
        p, data, c, by, t, 0, -by_needed * c.harvest_mortality[t, 0], -by_goal * drag - dragged
    )
    by.females[t, 0] += by_needed / c.females[t, 0]
    if t + 1 < len(by.luck):
        by.luck[t + 1, 1] -= by_needed
        _size(by, -by_needed)


@compiled
def _size(by: Gradient, by_log_size: float) -> None:
    by.p[d.LOG_HARVEST] -= by_log_size / 2
    by.p[d.LOG_HARVEST + 1] -= by_log_size / 2


@compiled
def _harvest_shock(p: np.ndarray, c: Course, by: Gradient, t: int) -> None:
    sd, hunt = np.exp(p[d.LOG_YEAR_SD + HARVEST]), c.shock[t, HARVEST]
    by_hunt = by.shock[t, HARVEST] - hunt / sd**2
    by.free[t, HARVEST] = by_hunt
    by.p[d.LOG_YEAR_SD + HARVEST] += (hunt / sd) ** 2 - 1
    by_pressure = -by_hunt * (1 - (c.shift[t] / LARGEST_SHIFT) ** 2) / c.pressure[t]
    for age in range(N_AGES):
        by_number = by_pressure * d.harvest_mortality(p, age, 0.0)
        by.females[t, age] += by_number
        by.p[d.LOG_HARVEST + min(age, 1)] += by_number * c.females[t, age]


@compiled
def _immigration(p: np.ndarray, data: Evidence, c: Course, by: Gradient, t: int) -> None:
    """Through the implicit equation for the shock."""
    sd, shock = np.exp(p[d.LOG_YEAR_SD + IMMIGRATION]), c.shock[t, IMMIGRATION]
    rate = c.immigration[t]
    damped = 1 - 1 / damping(sd, rate)
    by_log_rate = by.females[t, 0] * c.recruits[t] * rate - shock / sd**2 - damped / (1 + rate)
    by_log_rate *= 1 - damped
    by.free[t, IMMIGRATION] = by_log_rate * sd
    by.p[d.LOG_YEAR_SD + IMMIGRATION] += by_log_rate * shock + (shock / sd) ** 2 - damped
    by_predictor = by_log_rate + shock / sd**2
    by.p[d.LOG_IMMIGRATION] += by_predictor
    by.p[d.RODENTS_ON_IMMIGRATION] += by_predictor * data.rodents[t + 1]
    by.p[d.DENSITY_ON_IMMIGRATION] += by_predictor * c.crowding[t]
    by.crowding[t] += by_predictor * p[d.DENSITY_ON_IMMIGRATION]


@compiled
def _june(p: np.ndarray, luck: np.ndarray, data: Evidence, c: Course, by: Gradient, t: int) -> None:
    if data.centre[1] == 0:
        _size(by, -by.crowding[t])
    local = c.recruits[t]
    for age in range(1, N_AGES):
        local += c.females[t, age]
    by_recruits = by.females[t, 0] * (1 + c.immigration[t]) + by.crowding[t] / local
    _noise(luck, c, by, t, 0, by_recruits * c.recruits[t])
    _births(p, data, c, by, t)
    for age in range(1, N_AGES):
        by_log_number = (by.females[t, age] + by.crowding[t] / local) * c.females[t, age]
        if not sampled_directly(t, age):
            _noise(luck, c, by, t, age, by_log_number)
            continue
        if t == 0:
            by.luck[t, age] -= luck[t, age]
        else:
            sd, miss = np.sqrt(log_variance(c, t, age)), yearling_luck(c, t)
            _moments(c, by, t, age, miss / sd, ((miss**2 - 1) / sd - miss) / (2 * sd))
            by_log_number -= miss / sd
        by.luck[t, age] += by_log_number
        _size(by, by_log_number)


@compiled
def _noise(
    luck: np.ndarray, c: Course, by: Gradient, t: int, age: int, by_log_number: float
) -> None:
    sd = np.sqrt(log_variance(c, t, age))
    by.luck[t, age] = by_log_number * sd - luck[t, age]
    _moments(c, by, t, age, by_log_number, by_log_number * (luck[t, age] / sd - 1) / 2)


@compiled
def _moments(
    c: Course, by: Gradient, t: int, age: int, by_log_mean: float, by_log_variance: float
) -> None:
    mean, variance = c.mean[t, age], c.variance[t, age]
    square = mean**2 + 1
    by.variance[t, age] = by_log_variance / (square + variance)
    by.mean[t, age] = by_log_mean / mean - 2 * mean * variance / square * by.variance[t, age]


@compiled
def _births(p: np.ndarray, data: Evidence, c: Course, by: Gradient, t: int) -> None:
    litter_at_den = c.mean[t, 0] / c.mothers[t] / d.FEMALE_PUP_SHARE
    by_log_litter_at_den = data.pups[t] - data.dens[t] * litter_at_den
    by_mean, by_variance = by.mean[t, 0] + by_log_litter_at_den / c.mean[t, 0], by.variance[t, 0]
    denning = d.denning_survival(p)
    for age in range(1, N_AGES):
        chance, each = c.pregnancy[t, age], d.daughters(c.litter_size[t, age], denning)
        mothers, spread = c.females[t, age] * chance, each * (1 - chance)
        by_mothers = each * (by_mean + by_variance * (1 + spread))
        by_mothers -= by_log_litter_at_den / c.mothers[t]
        by_log_each = mothers * each * (by_mean + by_variance * (1 + 2 * spread))
        by.females[t, age] += by_mothers * chance
        by_log_chance = mothers * (by_mothers - by_variance * each**2 * chance)
        by.logit_pregnancy[t, age] = by_log_chance * (1 - chance)
        by.log_litter_size[t, age] = by_log_each
        by.p[d.LOGIT_DENNING] += by_log_each * (1 - denning)


@compiled
def _breeding(data: Evidence, c: Course, by: Gradient, t: int) -> None:
    for age in range(1, N_AGES):
        by_logit = by.logit_pregnancy[t, age]
        by_logit += data.pregnant[t, age] - data.examined[t, age] * c.pregnancy[t, age]
        by.p[d.LOGIT_PREGNANCY + age - 1] += by_logit
        by.p[d.RODENTS_ON_PREGNANCY] += by_logit * data.rodents[t]
        by.shock[t, PREGNANCY] += by_logit
        by_log = by.log_litter_size[t, age]
        by_log += data.young[t, age] - data.litters[t, age] * c.litter_size[t, age]
        by.p[d.LOG_LITTER + age - 1] += by_log
        by.p[d.RODENTS_ON_LITTER] += by_log * data.rodents[t]
        by.shock[t, LITTER] += by_log
