"""The population's course through the fitted years, and its log density up to a constant.

Names are those of coordinates.py and model.py. backward.py retraces these steps in reverse.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from models.fox import dynamics as d
from models.fox.coordinates import INFLUX_STEPS, SMALL_INFLUX, YEARLING_NOISE
from models.fox.dynamics import HARVEST, IMMIGRATION, N_AGES, NATURAL
from models.fox.evidence import POISSON, Seasons
from models.fox.priors import FIRST_YEAR_SHARES, HARVEST_PER_HAZARD

# Without reference counting, which would cost several times the arithmetic.
compiled = register_jitable(error_model="numpy", _nrt=False)


class Given(NamedTuple):
    """What the log density has a gradient by. Breeding is [year, adult age]."""

    p: np.ndarray
    pregnancy: np.ndarray
    litter_size: np.ndarray
    free: np.ndarray
    luck: np.ndarray


def record(names: str) -> np.dtype:
    return np.dtype([(name, float) for name in names.split()])


YEAR = record(
    "recruits mothers local crowding immigration usual lacking doubt loss simpson guessed_kills "
    "rest kills adult_kills"
)
# `mean`, `variance` and `log_sd` are of recruits at age 0. `guessed` is a natural hazard. The
# first cells of a year also hold its year effects, and the log rates that `_influx` steps through.
CELL = record(
    "females mean variance log_sd miss usual_harvest usual_natural guessed guessed_survival "
    "harvest natural survival share shock wanted weight log_rate"
)


@compiled
def run(given: Given, data: Seasons, years: Any, cells: Any) -> float:
    p, n_years = given.p, len(years)
    log_size = np.log(data.mean_bag.item() / HARVEST_PER_HAZARD)
    log_size -= (p[d.LOG_HARVEST] + p[d.LOG_HARVEST + 1]) / 2
    centre = data.density_centre.item()
    log_centre = np.log(centre) if centre > 0 else log_size
    total = 0.0
    for age in range(1, N_AGES):
        total -= given.luck[0, age] ** 2 / 2
        for t in range(n_years if age == 1 else 1):
            direct = np.exp(log_size + given.luck[t, age])
            cells[t, age].females = FIRST_YEAR_SHARES[age - 1] * direct
    for t in range(n_years):
        total += _breed(given, data, years[t], cells, t, log_centre)
        _guess_hazards(given, data, years[t], cells, t)
        total += _immigrate(given, data, years[t], cells, t)
        total += _hunt(given, data, years[t], cells, t)
        total += _die(given, years[t], cells, t) + _harvest(data, years[t], cells, t)
        if t + 1 < n_years:
            total += _survive(given, cells, t)
    for survey in range(len(data.survey_year)):
        miss = data.survey_log_females[survey] - np.log(surveyed(data, cells, survey))
        total -= (miss / data.survey_log_sd[survey]) ** 2 / 2
    return total


@compiled
def sigmoid(x: float) -> float:
    return 1 / (1 + np.exp(-x))


@compiled
def year_sd(given: Given, rate: int) -> float:
    return np.exp(given.p[d.LOG_YEAR_SD + rate])


@compiled
def positive(x: float, variance: float) -> float:
    return (x + np.sqrt(x**2 + 2 * variance)) / 2


@compiled
def _log_mean(cell: Any) -> float:
    """Of the lognormal for a whole number, whose sd it also sets."""
    log_variance = np.log1p(cell.variance / (cell.mean**2 + 1))
    cell.log_sd = np.sqrt(log_variance)
    return np.log(cell.mean) - log_variance / 2


@compiled
def _settle(given: Given, cell: Any, t: int, rate: int, offset: float) -> float:
    """Sets a year effect from its `wanted` and `weight`, and gives its log density."""
    sd = year_sd(given, rate)
    precision = 1 / sd**2 + cell.weight
    cell.shock = offset + cell.wanted * cell.weight / precision
    cell.shock += given.free[t, rate] / np.sqrt(precision)
    return -((cell.shock / sd) ** 2 + np.log(precision * sd**2)) / 2


@compiled
def _breed(given: Given, data: Seasons, year: Any, cells: Any, t: int, log_centre: float) -> float:
    young, denning = cells[t, 0], sigmoid(given.p[d.LOGIT_DENNING])
    for age in range(1, N_AGES):
        chance = given.pregnancy[t, age - 1]
        daughters = d.FEMALE_PUP_SHARE * given.litter_size[t, age - 1] * denning
        mothers = cells[t, age].females * chance
        year.local += cells[t, age].females
        year.mothers += mothers
        young.mean += mothers * daughters
        young.variance += mothers * daughters * (1 + daughters * (1 - chance))
    log_mean = _log_mean(young)
    year.recruits = np.exp(log_mean + young.log_sd * given.luck[t, 0])
    year.local += year.recruits
    year.crowding = np.log(year.local) - log_centre
    pups = young.mean / year.mothers / d.FEMALE_PUP_SHARE
    return data.pups[t] * np.log(pups) - data.dens[t] * pups - given.luck[t, 0] ** 2 / 2


@compiled
def _guess_hazards(given: Given, data: Seasons, year: Any, cells: Any, t: int) -> None:
    p, unguided = given.p, 1.0
    if t + 1 == len(cells):
        unguided = np.exp(year_sd(given, NATURAL) * given.free[t, NATURAL])
    for age in range(N_AGES):
        cell = cells[t, age]
        log_natural = p[d.LOG_NATURAL + age] + p[d.RODENTS_ON_NATURAL] * data.rodents[t]
        if age == 0:
            log_natural += p[d.DENSITY_ON_JUVENILES] * year.crowding
        cell.usual_harvest = np.exp(p[d.LOG_HARVEST + min(age, 1)])
        cell.usual_natural = np.exp(log_natural)
        cell.guessed = cell.usual_natural * unguided


@compiled
def influx_step(year: Any, log_rate: float) -> tuple[float, float]:
    """The slope of log(1 + immigration), and the year effect that is wanted along it."""
    rate = np.exp(log_rate)
    slope = rate / (1 + rate)
    return slope, log_rate - year.usual + (year.lacking - np.log1p(rate)) / slope


@compiled
def _immigrate(given: Given, data: Seasons, year: Any, cells: Any, t: int) -> float:
    p, young, influx, centre = given.p, cells[t, 0], cells[t, IMMIGRATION], 0.0
    year.usual = p[d.LOG_IMMIGRATION] + p[d.RODENTS_ON_IMMIGRATION] * data.rodents[t]
    year.usual += p[d.DENSITY_ON_IMMIGRATION] * year.crowding
    if t + 1 < len(cells):
        sd, yearlings = year_sd(given, IMMIGRATION), cells[t + 1, 1].females
        year.lacking = np.log(yearlings / year.recruits) + young.usual_harvest + young.guessed
        year.doubt = (young.usual_harvest * year_sd(given, HARVEST)) ** 2
        year.doubt += (young.guessed * year_sd(given, NATURAL)) ** 2 + YEARLING_NOISE / yearlings
        cells[t, 0].log_rate = np.log(positive(year.lacking, SMALL_INFLUX**2))
        for step in range(INFLUX_STEPS):
            slope, wanted = influx_step(year, cells[t, step].log_rate)
            weight = slope**2 / year.doubt
            centre = wanted * weight / (1 / sd**2 + weight)
            cells[t, step + 1].log_rate = year.usual + centre
        influx.weight = sigmoid(year.usual + centre + sd / 2) ** 2 / year.doubt
    total = _settle(given, influx, t, IMMIGRATION, centre)
    year.immigration = np.exp(year.usual + influx.shock)
    young.females = year.recruits * (1 + year.immigration)
    return total


@compiled
def _hunt(given: Given, data: Seasons, year: Any, cells: Any, t: int) -> float:
    young, hunt = cells[t, 0], cells[t, HARVEST]
    year.loss = young.usual_harvest + young.guessed
    if t + 1 < len(cells):
        year.loss = np.log(young.females / cells[t + 1, 1].females)
    halfway = np.exp(-year.loss / 2)
    young.guessed_survival, year.simpson = halfway**2, (1 + 4 * halfway + halfway**2) / 6
    year.guessed_kills = young.females * young.usual_harvest * year.simpson
    for age in range(1, N_AGES):
        cell = cells[t, age]
        hazard = cell.usual_harvest + cell.guessed
        cell.guessed_survival = np.exp(-hazard)
        dead = cell.females * (1 - cell.guessed_survival)
        year.guessed_kills += dead * cell.usual_harvest / hazard
    if data.exposure[t] > 0:
        reported = max(data.harvested[t], 1.0)
        hunt.wanted = np.log(reported / data.exposure[t] / year.guessed_kills)
        hunt.weight = 1 / (1 / reported + 1 / data.exposure_size[t])
    return _settle(given, hunt, t, HARVEST, 0.0)


@compiled
def _die(given: Given, year: Any, cells: Any, t: int) -> float:
    young, death, hunt = cells[t, 0], cells[t, NATURAL], cells[t, HARVEST].shock
    effort, compensation = np.exp(hunt), given.p[d.COMPENSATION] * hunt
    if t + 1 < len(cells):
        noise = YEARLING_NOISE / cells[t + 1, 1].females
        year.rest = positive(year.loss - young.usual_harvest * effort, noise)
        death.wanted = np.log(year.rest / young.usual_natural) - compensation
        death.weight = year.rest**2 / noise
    total = _settle(given, death, t, NATURAL, 0.0)
    severity = np.exp(compensation + death.shock)
    for age in range(N_AGES):
        cell = cells[t, age]
        cell.harvest, cell.natural = cell.usual_harvest * effort, cell.usual_natural * severity
        cell.survival = np.exp(-cell.harvest - cell.natural)
        cell.share = (1 - cell.survival) * cell.harvest / (cell.harvest + cell.natural)
        year.kills += cell.females * cell.share
        year.adult_kills += (age > 0) * cell.females * cell.share
    return total


@compiled
def _harvest(data: Seasons, year: Any, cells: Any, t: int) -> float:
    total = data.unaged_adults[t] * np.log(year.adult_kills / year.kills)
    for age in range(N_AGES):
        cell = cells[t, age]
        total += data.aged[t, age] * np.log(cell.females * cell.share / year.kills)
    count, size, expected = data.harvested[t], data.exposure_size[t], year.kills * data.exposure[t]
    total += count * np.log(year.kills)
    if size >= POISSON:
        return total - expected
    return total - (count + size) * np.log1p(expected / size)


@compiled
def _survive(given: Given, cells: Any, t: int) -> float:
    for age in range(N_AGES):
        cell, older = cells[t, age], cells[t + 1, min(age + 1, N_AGES - 1)]
        older.mean += cell.females * cell.survival
        older.variance += cell.females * cell.survival * (1 - cell.survival)
    total = 0.0
    for age in range(1, N_AGES):
        cell = cells[t + 1, age]
        log_mean = _log_mean(cell)
        if age == 1:
            cell.miss = (np.log(cell.females) - log_mean) / cell.log_sd
            total -= np.log(cell.log_sd)
        else:
            cell.miss = given.luck[t + 1, age]
            cell.females = np.exp(log_mean + cell.log_sd * cell.miss)
        total -= cell.miss**2 / 2
    return total


@compiled
def alive(data: Seasons, cell: Any, survey: int) -> float:
    hunted = cell.harvest * data.survey_hunt_done[survey]
    return cell.females * np.exp(-hunted - cell.natural * data.survey_year_gone[survey])


@compiled
def surveyed(data: Seasons, cells: Any, survey: int) -> float:
    females = 0.0
    for age in range(N_AGES):
        females += alive(data, cells[data.survey_year[survey], age], survey)
    return females
