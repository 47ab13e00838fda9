"""The population's course through the fitted years, and the five likelihoods along it.

Each year follows from the last, which PyTensor's scan runs too slowly, so these loops are compiled
by Numba. gradient.py walks them backwards: change the two together.

The sampler does not move the year effects themselves but `free`, and `luck` for the demographic
noise. Each change of variable is explained where it is made. None alters the posterior.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from models.fox import dynamics as d
from models.fox.dynamics import HARVEST, IMMIGRATION, LITTER, N_AGES, NATURAL, PREGNANCY

allocating = register_jitable(error_model="numpy")
# Without reference counting, which would cost several times the arithmetic.
compiled = register_jitable(error_model="numpy", _nrt=False)
for equation in (
    d.harvest_mortality,
    d.natural_mortality,
    d.immigration,
    d.pregnancy,
    d.litter_size,
    d.denning_survival,
    d.daughters,
    d.fates,
    d.next_age,
):
    compiled(equation)

# Other deaths come first for some foxes, so the share harvested is about this much of its hazard.
HARVEST_PER_HAZARD = 0.7
# The prior's centre for the first year's adults, as shares of all females. Its log sd is 1.
FIRST_YEAR_SHARES = (0.0, 0.15, 0.1, 0.06, 0.1)
LARGEST_SHIFT = 2.0
INFLUX_DAMPING = 3.0
# Both equations are convex and are approached from above, so a handful of steps is the rule.
NEWTON_STEPS = 50


class Evidence(NamedTuple):
    """The data, by year. Rodents start a year earlier, and breeding ends a year later.

    `exposure` is foxes reported for each female harvested, and 0 in a season without a total.
    `log_harvest` is the log of females harvested, roughly. `origins` is immigrants and residents,
    and `centre` the mean female harvest and the density centre (0 if not set).
    """

    rodents: np.ndarray
    harvested: np.ndarray
    exposure: np.ndarray
    log_harvest: np.ndarray
    aged: np.ndarray
    unaged_adults: np.ndarray
    examined: np.ndarray
    pregnant: np.ndarray
    litters: np.ndarray
    young: np.ndarray
    dens: np.ndarray
    pups: np.ndarray
    origins: np.ndarray
    centre: np.ndarray


class Course(NamedTuple):
    """Rates and numbers as [year, age], [year, rate] or [year].

    `mean` and `variance` are those of recruits (age 0) and surviving adults, given the year before.
    """

    shock: np.ndarray
    pregnancy: np.ndarray
    litter_size: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    females: np.ndarray
    harvest_mortality: np.ndarray
    natural_mortality: np.ndarray
    survival: np.ndarray
    harvest_share: np.ndarray
    recruits: np.ndarray
    crowding: np.ndarray
    immigration: np.ndarray
    mothers: np.ndarray
    pressure: np.ndarray
    shift: np.ndarray
    pull: np.ndarray
    needed: np.ndarray


@compiled
def log_size(p: np.ndarray, data: Evidence) -> float:
    """About how many females it takes to yield the mean harvest."""
    hazard = (p[d.LOG_HARVEST] + p[d.LOG_HARVEST + 1]) / 2
    return np.log(data.centre[0]) - hazard - np.log(HARVEST_PER_HAZARD)


@compiled
def log_density_centre(p: np.ndarray, data: Evidence) -> float:
    return log_size(p, data) if data.centre[1] == 0 else np.log(data.centre[1])


@allocating
def run(p: np.ndarray, free: np.ndarray, luck: np.ndarray, data: Evidence) -> Course:
    n = len(free)
    c = Course(*_tables(n), *_series(n))
    for t in range(n):
        for rate in range(free.shape[1]):
            c.shock[t, rate] = np.exp(p[d.LOG_YEAR_SD + rate]) * free[t, rate]
        for age in range(1, N_AGES):
            c.pregnancy[t, age] = d.pregnancy(p, age, data.rodents[t], c.shock[t, PREGNANCY])
            c.litter_size[t, age] = d.litter_size(p, age, data.rodents[t], c.shock[t, LITTER])
    for t in range(n - 1):
        _count_in_june(p, luck, data, c, t)
        _immigrate(p, free, data, c, t)
        _hunt(p, free, data, c, t)
        _settle_natural_shock(p, free, luck, data, c, t)
        _die(p, data, c, t)
    return c


@allocating
def _tables(n_years: int) -> tuple[np.ndarray, ...]:
    a = np.zeros((10, n_years, N_AGES))
    return a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], a[8], a[9]


@allocating
def _series(n_years: int) -> tuple[np.ndarray, ...]:
    a = np.zeros((8, n_years))
    return a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7]


@compiled
def log_variance(c: Course, t: int, age: int) -> float:
    """Of the lognormal that stands in for a whole number. The 1 calms fractions of a fox."""
    return np.log1p(c.variance[t, age] / (c.mean[t, age] ** 2 + 1))


@compiled
def _noisy(luck: np.ndarray, c: Course, t: int, age: int) -> float:
    variance = log_variance(c, t, age)
    return c.mean[t, age] * np.exp(np.sqrt(variance) * luck[t, age] - variance / 2)


@compiled
def sampled_directly(t: int, age: int) -> bool:
    """The first adults, and all yearlings, so that no early change snowballs through the years."""
    return age == 1 or (t == 0 and age > 1)


@compiled
def _direct(p: np.ndarray, luck: np.ndarray, data: Evidence, t: int, age: int) -> float:
    return FIRST_YEAR_SHARES[age] * np.exp(log_size(p, data) + luck[t, age])


@compiled
def yearling_luck(c: Course, t: int) -> float:
    variance = log_variance(c, t, 1)
    return (np.log(c.females[t, 1] / c.mean[t, 1]) + variance / 2) / np.sqrt(variance)


@compiled
def _count_in_june(p: np.ndarray, luck: np.ndarray, data: Evidence, c: Course, t: int) -> None:
    adults, denning = 0.0, d.denning_survival(p)
    for age in range(1, N_AGES):
        direct = sampled_directly(t, age)
        number = _direct(p, luck, data, t, age) if direct else _noisy(luck, c, t, age)
        c.females[t, age] = number
        adults += number
        mothers, each = number * c.pregnancy[t, age], d.daughters(c.litter_size[t, age], denning)
        c.mothers[t] += mothers
        c.mean[t, 0] += mothers * each
        # Binomial pregnancies with Poisson litters.
        c.variance[t, 0] += mothers * each * (1 + each * (1 - c.pregnancy[t, age]))
    c.recruits[t] = _noisy(luck, c, t, 0)
    c.crowding[t] = np.log(c.recruits[t] + adults) - log_density_centre(p, data)


@compiled
def _immigrate(p: np.ndarray, free: np.ndarray, data: Evidence, c: Course, t: int) -> None:
    """Solves free = shock / sd + INFLUX_DAMPING * log(1 + immigration) for the shock.

    The data see a large influx sharply and a small one hardly at all. This change of variable is
    centred for the first and non-centred for the second; without it the sampler diverges.
    """
    sd, shock = np.exp(p[d.LOG_YEAR_SD + IMMIGRATION]), c.shock[t, IMMIGRATION]
    for _ in range(NEWTON_STEPS):
        rate = d.immigration(p, data.rodents[t + 1], c.crowding[t], shock)
        excess = shock + sd * (INFLUX_DAMPING * np.log1p(rate) - free[t, IMMIGRATION])
        if not excess > 1e-11:
            break
        shock -= excess / damping(sd, rate)
    c.shock[t, IMMIGRATION], c.immigration[t] = shock, rate
    c.females[t, 0] = c.recruits[t] * (1 + c.immigration[t])


@compiled
def damping(sd: float, immigration: float) -> float:
    """How many times less the shock moves with `free` than it would if non-centred."""
    return 1 + INFLUX_DAMPING * sd * immigration / (1 + immigration)


@compiled
def _hunt(p: np.ndarray, free: np.ndarray, data: Evidence, c: Course, t: int) -> None:
    """The data fix the harvest, not its rate, so `free` is measured from the reported harvest."""
    for age in range(N_AGES):
        c.pressure[t] += c.females[t, age] * d.harvest_mortality(p, age, 0.0)
    shortfall = data.log_harvest[t] - np.log(HARVEST_PER_HAZARD * c.pressure[t])
    c.shift[t] = LARGEST_SHIFT * np.tanh(shortfall / LARGEST_SHIFT)
    c.shock[t, HARVEST] = free[t, HARVEST] + c.shift[t]


@compiled
def _settle_natural_shock(
    p: np.ndarray, free: np.ndarray, luck: np.ndarray, data: Evidence, c: Course, t: int
) -> None:
    """Solves sd * sqrt(1 + pull) * free = shock + pull * (juvenile mortality - needed).

    `needed` would leave exactly next year's yearlings, and `pull` is the shock's variance over
    that of demographic noise. So the shock follows the yearlings as the sampler moves them.
    """
    if t + 1 == len(luck):
        return
    sd, hunt = np.exp(p[d.LOG_YEAR_SD + NATURAL]), c.shock[t, HARVEST]
    needed = np.log(c.females[t, 0] / _direct(p, luck, data, t + 1, 1))
    needed -= d.harvest_mortality(p, 0, hunt)
    pull = sd**2 * data.centre[0]
    goal = sd * np.sqrt(1 + pull) * free[t, NATURAL] + pull * needed
    usual = d.natural_mortality(p, 0, data.rodents[t + 1], c.crowding[t], hunt, 0.0)
    shock = min(goal, np.log(max(goal / (pull * usual), 1.0)))  # Never below the root.
    for _ in range(NEWTON_STEPS):
        drag = pull * usual * np.exp(shock)
        step = (shock + drag - goal) / (1 + drag)
        shock -= step
        if not step > 1e-7:
            break
    c.shock[t, NATURAL], c.pull[t], c.needed[t] = shock, pull, needed


@compiled
def _die(p: np.ndarray, data: Evidence, c: Course, t: int) -> None:
    hunt = c.shock[t, HARVEST]
    for age in range(N_AGES):
        harvest = d.harvest_mortality(p, age, hunt)
        natural = d.natural_mortality(
            p, age, data.rodents[t + 1], c.crowding[t], hunt, c.shock[t, NATURAL]
        )
        survival, c.harvest_share[t, age] = d.fates(harvest, natural)
        c.harvest_mortality[t, age], c.natural_mortality[t, age] = harvest, natural
        c.survival[t, age] = survival
        c.mean[t + 1, d.next_age(age)] += c.females[t, age] * survival
        c.variance[t + 1, d.next_age(age)] += c.females[t, age] * survival * (1 - survival)


@compiled
def log_density(p: np.ndarray, luck: np.ndarray, data: Evidence, c: Course) -> float:
    """The five likelihoods and the density of all the noise, up to a constant."""
    total = _poisson(data.origins[0], data.origins[1], np.exp(p[d.LOG_IMMIGRATION]))
    for t in range(len(c.shock)):
        for rate in range(c.shock.shape[1]):
            total -= (c.shock[t, rate] / np.exp(p[d.LOG_YEAR_SD + rate])) ** 2 / 2
        for age in range(1, N_AGES):
            pregnant, chance = data.pregnant[t, age], c.pregnancy[t, age]
            total += pregnant * np.log(chance)
            total += (data.examined[t, age] - pregnant) * np.log(1 - chance)
            total += _poisson(data.young[t, age], data.litters[t, age], c.litter_size[t, age])
    for t in range(len(c.shock) - 1):
        litter_at_den = c.mean[t, 0] / c.mothers[t] / d.FEMALE_PUP_SHARE
        total += _poisson(data.pups[t], data.dens[t], litter_at_den) + _harvest(data, c, t)
        total += _log_jacobian(p, c, t)
        for age in range(N_AGES):
            if t > 0 and age == 1:
                total -= (yearling_luck(c, t) ** 2 + np.log(log_variance(c, t, 1))) / 2
            else:
                total -= luck[t, age] ** 2 / 2
    return total


@compiled
def _log_jacobian(p: np.ndarray, c: Course, t: int) -> float:
    """Of the three shocks that are not simply their sd times `free`."""
    influx = damping(np.exp(p[d.LOG_YEAR_SD + IMMIGRATION]), c.immigration[t])
    deaths = (1 + c.pull[t] * c.natural_mortality[t, 0]) / np.sqrt(1 + c.pull[t])
    return -p[d.LOG_YEAR_SD + HARVEST] - np.log(influx * deaths)


@compiled
def expected_harvest(c: Course, t: int) -> tuple[float, float]:
    """Females of all ages, and adults."""
    adults = 0.0
    for age in range(1, N_AGES):
        adults += c.females[t, age] * c.harvest_share[t, age]
    return adults + c.females[t, 0] * c.harvest_share[t, 0], adults


@compiled
def _harvest(data: Evidence, c: Course, t: int) -> float:
    """A Poisson total, and multinomial ages for the females that were aged."""
    all_ages, adults = expected_harvest(c, t)
    total = _poisson(data.harvested[t], data.exposure[t], all_ages)
    for age in range(N_AGES):
        total += data.aged[t, age] * np.log(c.females[t, age] * c.harvest_share[t, age] / all_ages)
    return total + data.unaged_adults[t] * np.log(adults / all_ages)


@compiled
def _poisson(count: float, exposure: float, rate: float) -> float:
    return count * np.log(rate) - exposure * rate
