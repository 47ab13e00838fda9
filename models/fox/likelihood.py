"""The population's course through the fitted years, and the five likelihoods along it.

Each year follows from the last, which PyTensor's scan runs too slowly, so these loops are compiled
by Numba. gradient.py walks them backwards: change the two together.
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
STEERING = 1.5
LARGEST_SHIFT = 2.0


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
    """`free` sets the year effects and `luck` the demographic noise, both in standard units."""
    n = len(free)
    g, s = np.zeros((10, n, N_AGES)), np.zeros((6, n))
    c = Course(g[0], g[1], g[2], g[3], g[4], g[5], g[6], g[7], g[8], g[9], s[0], s[1], s[2], s[3], s[4], s[5])  # fmt: skip
    for t in range(n):
        for rate in range(free.shape[1]):
            c.shock[t, rate] = np.exp(p[d.LOG_YEAR_SD + rate]) * free[t, rate]
        for age in range(1, N_AGES):
            c.pregnancy[t, age] = d.pregnancy(p, age, data.rodents[t], c.shock[t, PREGNANCY])
            c.litter_size[t, age] = d.litter_size(p, age, data.rodents[t], c.shock[t, LITTER])
    for t in range(n - 1):
        _count_in_june(p, luck, data, c, t)
        _hunt_and_die(p, free, data, c, t)
    return c


@compiled
def _noisy(mean: float, variance: float, luck: float) -> float:
    """A lognormal stands in for a whole number with this mean and variance."""
    log_variance = np.log1p(variance / (mean**2 + 1))  # The 1 calms fractions of a fox.
    return mean * np.exp(np.sqrt(log_variance) * luck - log_variance / 2)


@compiled
def _count_in_june(p: np.ndarray, luck: np.ndarray, data: Evidence, c: Course, t: int) -> None:
    adults, denning = 0.0, d.denning_survival(p)
    for age in range(1, N_AGES):
        if t == 0:
            number = FIRST_YEAR_SHARES[age] * np.exp(log_size(p, data) + luck[t, age])
        else:
            number = _noisy(c.mean[t, age], c.variance[t, age], luck[t, age])
        c.females[t, age] = number
        adults += number
        mothers, each = number * c.pregnancy[t, age], d.daughters(c.litter_size[t, age], denning)
        c.mothers[t] += mothers
        c.mean[t, 0] += mothers * each
        # Binomial pregnancies with Poisson litters.
        c.variance[t, 0] += mothers * each * (1 + each * (1 - c.pregnancy[t, age]))
    c.recruits[t] = _noisy(c.mean[t, 0], c.variance[t, 0], luck[t, 0])
    c.crowding[t] = np.log(c.recruits[t] + adults) - log_density_centre(p, data)
    c.immigration[t] = d.immigration(p, data.rodents[t + 1], c.crowding[t], c.shock[t, IMMIGRATION])
    c.females[t, 0] = c.recruits[t] * (1 + c.immigration[t])


@compiled
def _hunt_and_die(p: np.ndarray, free: np.ndarray, data: Evidence, c: Course, t: int) -> None:
    """Two shifts of variable help the sampler and leave the posterior as it is.

    The data fix the harvest, not its rate, so the harvest shock is measured from the one that would
    give the reported harvest. The mortality shock is measured from one that steers the population
    back towards that harvest, so that a change to an early year fades instead of growing.
    """
    for age in range(N_AGES):
        c.pressure[t] += c.females[t, age] * d.harvest_mortality(p, age, 0.0)
    shortfall = data.log_harvest[t] - np.log(HARVEST_PER_HAZARD * c.pressure[t])
    c.shift[t] = LARGEST_SHIFT * np.tanh(shortfall / LARGEST_SHIFT)
    hunt = free[t, HARVEST] + c.shift[t]
    c.shock[t, HARVEST] = hunt
    c.shock[t, NATURAL] -= np.exp(p[d.LOG_YEAR_SD + NATURAL]) * STEERING * hunt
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
def log_density(p: np.ndarray, data: Evidence, c: Course) -> float:
    """The five likelihoods and the year effects' own density, up to a constant."""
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
        total -= p[d.LOG_YEAR_SD + HARVEST]  # Only this shock is not sampled in units of its sd.
    return total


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
