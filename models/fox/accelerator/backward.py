"""The gradient of `forward.run`, by the chain rule from the last year to the first.

`by`, and a name with `by_`, hold derivatives of the log density. Those of a year or a cell are by
the logs of its numbers and hazards.
"""

from typing import Any

import numpy as np

from models.fox import dynamics as d
from models.fox.accelerator import forward
from models.fox.accelerator.forward import Given, compiled, record, sigmoid, year_sd
from models.fox.coordinates import INFLUX_STEPS, SMALL_INFLUX, YEARLING_NOISE
from models.fox.dynamics import HARVEST, IMMIGRATION, N_AGES, NATURAL
from models.fox.evidence import POISSON, Seasons

BY_YEAR = record("recruits crowding loss hunt")
BY_CELL = record("females mean variance harvest natural")


@compiled
def run(
    given: Given, data: Seasons, years: Any, cells: Any, by: Given, by_years: Any, by_cells: Any
) -> None:
    _surveys(data, cells, by_cells)
    by_size = 0.0
    for t in range(len(years) - 1, -1, -1):
        year, by_year = years[t], by_years[t]
        if t + 1 < len(years):
            _survive(cells, by, by_cells, t)
        _harvest(data, year, cells, by_cells, t)
        _die(given, year, cells, by, by_year, by_cells, t)
        _hunt(given, year, cells, by, by_year, by_cells, t)
        _immigrate(given, data, year, cells, by, by_year, by_cells, t)
        _usual_hazards(given, data, year, by, by_year, by_cells, t)
        _breed(given, data, year, cells, by, by_year, by_cells, t)
        if not data.density_centre.item() > 0:
            by_size -= by_year.crowding
    for age in range(1, N_AGES):
        for t in range(len(years) if age == 1 else 1):
            by.luck[t, age] = by_cells[t, age].females - (t == 0) * given.luck[t, age]
            by_size += by_cells[t, age].females
    by.p[d.LOG_HARVEST] -= by_size / 2
    by.p[d.LOG_HARVEST + 1] -= by_size / 2


@compiled
def _surveys(data: Seasons, cells: Any, by_cells: Any) -> None:
    for survey in range(len(data.survey_year)):
        t, females = data.survey_year[survey], forward.surveyed(data, cells, survey)
        miss = data.survey_log_females[survey] - np.log(females)
        for age in range(N_AGES):
            cell, by_cell = cells[t, age], by_cells[t, age]
            share = forward.alive(data, cell, survey) / females
            by_alive = share * miss / data.survey_log_sd[survey] ** 2
            by_cell.females += by_alive
            by_cell.harvest -= by_alive * cell.harvest * data.survey_hunt_done[survey]
            by_cell.natural -= by_alive * cell.natural * data.survey_year_gone[survey]


@compiled
def _moments(cell: Any, by_cell: Any, by_log_mean: float, by_log_sd: float) -> None:
    """From a lognormal to the mean and variance behind it, which are not logged."""
    square = cell.mean**2 + 1
    by_cell.variance = (by_log_sd / cell.log_sd - by_log_mean) / 2 / (square + cell.variance)
    by_cell.mean = by_log_mean / cell.mean
    by_cell.mean -= 2 * cell.mean * cell.variance / square * by_cell.variance


@compiled
def _survive(cells: Any, by: Given, by_cells: Any, t: int) -> None:
    for age in range(1, N_AGES):
        cell, by_cell = cells[t + 1, age], by_cells[t + 1, age]
        if age == 1:
            by_cell.females -= cell.miss / cell.log_sd
            _moments(cell, by_cell, cell.miss / cell.log_sd, (cell.miss**2 - 1) / cell.log_sd)
        else:
            by.luck[t + 1, age] = by_cell.females * cell.log_sd - cell.miss
            _moments(cell, by_cell, by_cell.females, by_cell.females * cell.miss)
    for age in range(N_AGES):
        cell, by_cell = cells[t, age], by_cells[t, age]
        by_older, alive = by_cells[t + 1, min(age + 1, N_AGES - 1)], cell.females * cell.survival
        by_cell.females += alive * (by_older.mean + by_older.variance * (1 - cell.survival))
        by_hazard = -alive * (by_older.mean + by_older.variance * (1 - 2 * cell.survival))
        by_cell.harvest += by_hazard * cell.harvest
        by_cell.natural += by_hazard * cell.natural


@compiled
def _kills(by_cell: Any, by_share: float, harvest: float, natural: float, survival: float) -> float:
    """From the share harvested. It gives what it has added for the natural hazard."""
    hazard = harvest + natural
    share = (1 - survival) * harvest / hazard
    by_natural = by_share * (survival * harvest - share) * natural / hazard
    by_cell.females += by_share * share
    by_cell.harvest += by_share * (survival * harvest**2 + share * natural) / hazard
    by_cell.natural += by_natural
    return by_natural


@compiled
def _harvest(data: Seasons, year: Any, cells: Any, by_cells: Any, t: int) -> None:
    count, size, expected = data.harvested[t], data.exposure_size[t], year.kills * data.exposure[t]
    if size < POISSON:
        expected *= (count + size) / (expected + size)
    by_all = count - expected - data.unaged_adults[t]
    for age in range(N_AGES):
        by_all -= data.aged[t, age]
    for age in range(N_AGES):
        cell = cells[t, age]
        by_kills = by_all / year.kills + (age > 0) * data.unaged_adults[t] / year.adult_kills
        by_share = by_kills * cell.females + data.aged[t, age] / cell.share
        _kills(by_cells[t, age], by_share, cell.harvest, cell.natural, cell.survival)


@compiled
def _weigh(
    by: Given, rate: int, sd: float, wanted: float, weight: float, by_centre: float, by_room: float
) -> tuple[float, float]:
    """By `wanted` and by `weight`. `by_room` is by its log."""
    precision = 1 / sd**2 + weight
    by_precision = -(by_centre * wanted * weight / precision + by_room / 2) / precision
    by.p[d.LOG_YEAR_SD + rate] -= 2 * by_precision / sd**2
    return by_centre * weight / precision, by_centre * wanted / precision + by_precision


@compiled
def _settle(
    given: Given, cell: Any, by: Given, t: int, rate: int, by_shock: float
) -> tuple[float, float, float]:
    """By the effect's offset, `wanted` and `weight`."""
    sd = year_sd(given, rate)
    by_shock -= cell.shock / sd**2
    by_free = by_shock / np.sqrt(1 / sd**2 + cell.weight)
    by.free[t, rate] += by_free
    by.p[d.LOG_YEAR_SD + rate] += (cell.shock / sd) ** 2 - 1
    by_room = by_free * given.free[t, rate] + 1
    by_wanted, by_weight = _weigh(by, rate, sd, cell.wanted, cell.weight, by_shock, by_room)
    return by_shock, by_wanted, by_weight


@compiled
def _die(
    given: Given, year: Any, cells: Any, by: Given, by_year: Any, by_cells: Any, t: int
) -> None:
    """From here on, a cell's derivatives are by its usual hazards."""
    young, death, by_severity = cells[t, 0], cells[t, NATURAL], 0.0
    for age in range(N_AGES):
        by_year.hunt += by_cells[t, age].harvest
        by_severity += by_cells[t, age].natural
    _, by_wanted, by_weight = _settle(given, death, by, t, NATURAL, by_severity)
    if t + 1 < len(cells):
        noise = YEARLING_NOISE / cells[t + 1, 1].females
        root = 2 * year.rest - (year.loss - young.harvest)
        by_year.loss = (by_wanted + 2 * by_weight * death.weight) / root
        by_noise = by_year.loss * noise / (2 * year.rest) - by_weight * death.weight
        by_cells[t + 1, 1].females -= by_noise
        by_cells[t, 0].natural -= by_wanted
        by_cells[t, 0].harvest -= by_year.loss * young.harvest
        by_year.hunt -= by_year.loss * young.harvest
        by_severity -= by_wanted
    by_year.hunt += by_severity * given.p[d.COMPENSATION]
    by.p[d.COMPENSATION] += by_severity * cells[t, HARVEST].shock


@compiled
def _hunt(
    given: Given, year: Any, cells: Any, by: Given, by_year: Any, by_cells: Any, t: int
) -> None:
    young, by_young = cells[t, 0], by_cells[t, 0]
    by_wanted = _settle(given, cells[t, HARVEST], by, t, HARVEST, by_year.hunt)[1]
    by_kills, by_guess = -by_wanted / year.guessed_kills, 0.0
    for age in range(1, N_AGES):
        cell = cells[t, age]
        hazards = cell.usual_harvest, cell.guessed, cell.guessed_survival
        by_guess += _kills(by_cells[t, age], by_kills * cell.females, *hazards)
    by_simpson = by_kills * young.females * young.usual_harvest
    by_young.females += by_simpson * year.simpson
    by_young.harvest += by_simpson * year.simpson
    by_year.loss -= by_simpson * (2 * np.sqrt(young.guessed_survival) + young.guessed_survival) / 6
    if t + 1 < len(cells):
        by_young.females += by_year.loss
        by_cells[t + 1, 1].females -= by_year.loss
        return
    by_young.harvest += by_year.loss * young.usual_harvest
    by_young.natural += by_year.loss * young.guessed
    by_free = (by_guess + by_year.loss * young.guessed) * year_sd(given, NATURAL)
    by.free[t, NATURAL] += by_free
    by.p[d.LOG_YEAR_SD + NATURAL] += by_free * given.free[t, NATURAL]


@compiled
def _immigrate(
    given: Given,
    data: Seasons,
    year: Any,
    cells: Any,
    by: Given,
    by_year: Any,
    by_cells: Any,
    t: int,
) -> None:
    by_year.recruits = by_cells[t, 0].females
    by_usual = by_year.recruits * year.immigration / (1 + year.immigration)
    by_centre, _, by_weight = _settle(given, cells[t, IMMIGRATION], by, t, IMMIGRATION, by_usual)
    if t + 1 < len(cells):
        by_usual += _influx(given, year, cells, by, by_year, by_cells, t, by_centre, by_weight)
    by.p[d.LOG_IMMIGRATION] += by_usual
    by.p[d.RODENTS_ON_IMMIGRATION] += by_usual * data.rodents[t]
    by.p[d.DENSITY_ON_IMMIGRATION] += by_usual * year.crowding
    by_year.crowding += by_usual * given.p[d.DENSITY_ON_IMMIGRATION]


@compiled
def _influx(
    given: Given,
    year: Any,
    cells: Any,
    by: Given,
    by_year: Any,
    by_cells: Any,
    t: int,
    by_centre: float,
    by_weight: float,
) -> float:
    """Back through the steps of Gauss and Newton. It gives the derivative by the usual log rate."""
    sd, young, by_young = year_sd(given, IMMIGRATION), cells[t, 0], by_cells[t, 0]
    by_log_doubt = -by_weight * cells[t, IMMIGRATION].weight
    by_log_rate = -2 * by_log_doubt * sigmoid(-cells[t, INFLUX_STEPS].log_rate - sd / 2)
    by.p[d.LOG_YEAR_SD + IMMIGRATION] += by_log_rate * sd / 2
    by_usual, by_lacking = -by_centre, 0.0
    by_log_rate += by_centre
    for step in range(INFLUX_STEPS - 1, -1, -1):
        log_rate = cells[t, step].log_rate
        slope, wanted = forward.influx_step(year, log_rate)
        weight = slope**2 / year.doubt
        by_wanted, by_weight = _weigh(by, IMMIGRATION, sd, wanted, weight, by_log_rate, 0.0)
        by_usual += by_log_rate - by_wanted
        by_lacking += by_wanted / slope
        by_log_doubt -= by_weight * weight
        stride = wanted - log_rate + year.usual
        by_log_rate = (2 * by_weight * weight - by_wanted * stride) * (1 - slope)
    by_lacking += by_log_rate / np.sqrt(year.lacking**2 + 2 * SMALL_INFLUX**2)

    by_doubt = by_log_doubt / year.doubt
    by_harvest = 2 * by_doubt * (young.usual_harvest * year_sd(given, HARVEST)) ** 2
    by_natural = 2 * by_doubt * (young.guessed * year_sd(given, NATURAL)) ** 2
    by.p[d.LOG_YEAR_SD + HARVEST] += by_harvest
    by.p[d.LOG_YEAR_SD + NATURAL] += by_natural
    by_young.harvest += by_harvest + by_lacking * young.usual_harvest
    by_young.natural += by_natural + by_lacking * young.guessed
    by_cells[t + 1, 1].females += by_lacking - by_doubt * YEARLING_NOISE / cells[t + 1, 1].females
    by_year.recruits -= by_lacking
    return by_usual


@compiled
def _usual_hazards(
    given: Given, data: Seasons, year: Any, by: Given, by_year: Any, by_cells: Any, t: int
) -> None:
    for age in range(N_AGES):
        by_cell = by_cells[t, age]
        by.p[d.LOG_HARVEST + min(age, 1)] += by_cell.harvest
        by.p[d.LOG_NATURAL + age] += by_cell.natural
        by.p[d.RODENTS_ON_NATURAL] += by_cell.natural * data.rodents[t]
    by.p[d.DENSITY_ON_JUVENILES] += by_cells[t, 0].natural * year.crowding
    by_year.crowding += by_cells[t, 0].natural * given.p[d.DENSITY_ON_JUVENILES]


@compiled
def _breed(
    given: Given,
    data: Seasons,
    year: Any,
    cells: Any,
    by: Given,
    by_year: Any,
    by_cells: Any,
    t: int,
) -> None:
    young, by_young, luck = cells[t, 0], by_cells[t, 0], given.luck[t, 0]
    by_recruits = by_year.recruits + by_year.crowding * year.recruits / year.local
    by.luck[t, 0] = by_recruits * young.log_sd - luck
    _moments(young, by_young, by_recruits, by_recruits * luck)
    by_pups = data.pups[t] - data.dens[t] * young.mean / year.mothers / d.FEMALE_PUP_SHARE
    by_mean, by_variance = by_young.mean + by_pups / young.mean, by_young.variance
    denning = sigmoid(given.p[d.LOGIT_DENNING])
    for age in range(1, N_AGES):
        females, chance = cells[t, age].females, given.pregnancy[t, age - 1]
        daughters = d.FEMALE_PUP_SHARE * given.litter_size[t, age - 1] * denning
        mothers, spread = females * chance, daughters * (1 - chance)
        by_mothers = daughters * (by_mean + by_variance * (1 + spread)) - by_pups / year.mothers
        by_daughters = mothers * daughters * (by_mean + by_variance * (1 + 2 * spread))
        by_cells[t, age].females += by_mothers * mothers + by_year.crowding * females / year.local
        by.pregnancy[t, age - 1] = by_mothers * females - by_variance * mothers * daughters**2
        by.litter_size[t, age - 1] = by_daughters / given.litter_size[t, age - 1]
        by.p[d.LOGIT_DENNING] += by_daughters * (1 - denning)
