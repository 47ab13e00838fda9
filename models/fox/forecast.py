"""Whole foxes, stepped through the year: for forecasts, scenarios and simulated data."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy import stats

from models.covariates import Scenario
from models.fox import model, seasons
from models.fox.parameters import HARVEST, FoxParameters
from models.fox.records import FoxData
from models.fox.surveys import FEMALE_SHARE
from models.sampling.posterior import Posterior

# Compensation is estimated from year-to-year swings in harvest, and says nothing far beyond them.
COMPENSATION_REACH_SD = 2.0
# A bag that the population cannot yield takes what this multiple of the year's hazard would.
HARDEST_HUNT = 50.0
BISECTIONS = 24
# Both are multiples of a draw's largest estimate. The first is the paper's. The second stops
# draws with no density dependence, which a short record allows, from growing without end.
IMMIGRANT_CAP = 2
RECRUIT_CAP = 10
# The effort to come is that of one of this many last seasons.
RECENT_SEASONS = 3


@dataclass(frozen=True)
class FoxPopulation:
    """What governs each draw's future. `parameters` is [draw, parameter], and the next [draw].

    `open_km2` is the area that immigrants enter from outside, and None where they follow the cubs.
    """

    parameters: np.ndarray
    density_centre: np.ndarray
    most_immigrants: np.ndarray
    most_recruits: np.ndarray
    open_km2: float | None = None
    hunt_by_month: np.ndarray = field(default_factory=seasons.EVEN_HUNT.copy)
    recent_effort: tuple[float, ...] = (1.0,)

    @classmethod
    def of(cls, posterior: Posterior, data: FoxData, is_open: bool) -> "FoxPopulation":
        juveniles = posterior["females"][..., 0]
        recruits = juveniles / (1 + posterior["immigration"])
        return cls(
            posterior["typical"],
            np.exp(posterior["log_density_centre"]),
            # An open area's capacity is its limit.
            (juveniles - recruits).max(axis=1) * IMMIGRANT_CAP + (np.inf if is_open else 0),
            RECRUIT_CAP * recruits.max(axis=1),
            data.area_km2 if is_open else None,
            data.hunt_by_month,
            tuple(data.effort[-RECENT_SEASONS:]),
        )

    def shocks(self, rng: np.random.Generator) -> np.ndarray:
        """One year's effects, as [draw, rate]."""
        sd = FoxParameters.of(self.parameters).year_sd
        return sd * rng.standard_normal(sd.T.shape).T


@dataclass(frozen=True)
class Cull:
    """One year's, by draw: `multiple` of the usual hazard or, where it is not NaN, `bag` females.

    `by_month`, as [draw, month from June], moves the hunt and keeps its bag.
    """

    multiple: np.ndarray
    bag: np.ndarray | None = None
    by_month: np.ndarray | None = None


@dataclass(frozen=True)
class WholeFoxes:
    """One year from June, as [draw, age]. Numbers are females, and `expected` has the rates.

    `kills` are those expected, and `bag_taken` is their share of the bag that was meant, by draw.
    """

    expected: model.FoxYear
    kills: np.ndarray
    bag_taken: np.ndarray
    hunt_by_month: np.ndarray
    harvested: np.ndarray
    survivors: np.ndarray
    pregnancy: np.ndarray
    litter_size: np.ndarray

    def foxes_in(self, month: int) -> np.ndarray:
        """Of both sexes."""
        females, _, harvest, natural, *_ = self.expected
        done = seasons.hunt_done(self.hunt_by_month, month)[..., None]
        return (
            females
            * model.still_alive(harvest, natural, done, seasons.year_gone(month))
            / FEMALE_SHARE
        )


def aims(course: list[WholeFoxes]) -> dict[str, np.ndarray]:
    """Grown foxes in the February and the nesting season after each June, as [draw, year].

    A nesting season runs into the next year, so the last year of the course has none.
    """
    february, nesting = [], []
    for year, following in pairwise(course):
        february.append(year.foxes_in(seasons.FEBRUARY).sum(axis=1))
        grown = [
            year.foxes_in(month) if month < seasons.MONTHS[0] else following.foxes_in(month)[:, 1:]
            for month in seasons.NESTING_MONTHS
        ]
        nesting.append(np.mean([foxes.sum(axis=1) for foxes in grown], axis=0))
    return {
        "foxes_next_february": np.transpose(february),
        "foxes_next_nesting_season": np.transpose(nesting),
    }


def last_survivors(posterior: Posterior, rng: np.random.Generator) -> np.ndarray:
    females, harvest, natural = (
        posterior[name][:, -1] for name in ("females", "harvest_mortality", "natural_mortality")
    )
    survival, _ = model.fates(harvest, natural)
    return binomial(np.floor(females + rng.random(females.shape)), survival, rng)


def live_a_year(
    population: FoxPopulation,
    survivors: np.ndarray,
    rodents_before: np.ndarray,
    rodents: np.ndarray,
    shocks: np.ndarray,
    rng: np.random.Generator,
    hunt: Cull,
    immigration_factor: float = 1.0,
) -> WholeFoxes:
    """Last year's survivors age and breed, immigrants join, and each fox meets one fate."""
    p, adults = FoxParameters.of(population.parameters), _from_age_0(survivors @ model.A_YEAR_OLDER)
    harvest_shock, death, influx, pregnancy_shock, litter_shock = shocks.T[..., None]
    pregnancy = _from_age_0(model.pregnancy(p, rodents_before[:, None], pregnancy_shock))
    litter_size = _from_age_0(model.litter_size(p, rodents_before[:, None], litter_shock))
    born = binomial(adults, pregnancy, rng) * model.daughters(litter_size, p.denning_survival)
    recruits = poisson(np.minimum(born.sum(axis=1), population.most_recruits), rng)
    local = np.column_stack([recruits, adults[:, 1:]])
    reach = np.exp(COMPENSATION_REACH_SD * p.year_sd[:, [HARVEST]])
    centre = np.log(population.density_centre)[:, None]

    def arriving(expected: np.ndarray) -> np.ndarray:
        return np.minimum(expected, population.most_immigrants[:, None]) * immigration_factor

    effort = np.array(population.recent_effort)
    effort = rng.choice(effort, (len(local), 1)) if np.ptp(effort) else effort[0]

    def year(
        factor: np.ndarray, by_month: np.ndarray, arrivals: Callable[..., np.ndarray] = arriving
    ) -> model.FoxYear:
        felt = np.clip(factor[:, None], 1 / reach, reach)
        done = seasons.hunt_done(by_month, seasons.FEBRUARY)[..., None]
        area = model.OpenArea(population.open_km2, done) if population.open_km2 else None
        given = rodents[:, None], centre, area, effort * factor[:, None] / felt
        now = model.Conditions(*given, harvest_shock + np.log(felt), death, influx)
        return model.year(p, local, now, arrivals)

    factor, by_month = hunt.multiple, population.hunt_by_month
    if hunt.bag is not None:
        needed = _factor_for(hunt.bag, lambda one: year(one, by_month).kills)
        factor = np.where(np.isnan(hunt.bag), factor, needed)
    usual = year(factor, by_month)
    meant = taken = usual.kills.sum(axis=1)
    if hunt.bag is not None:
        meant = np.where(np.isnan(hunt.bag), meant, hunt.bag)
    if (moved := hunt.by_month) is not None:
        # The fit spreads the hunt over the year, so bags are matched month by month on both sides.
        scale = _ratio(taken, _kills(usual, by_month).sum(axis=1))[:, None]
        factor = _factor_for(meant, lambda one: scale * _kills(year(one, moved), moved))
        taken, by_month = (scale * _kills(year(factor, moved), moved)).sum(axis=1), moved
    foxes = year(factor, by_month, lambda expected: poisson(arriving(expected), rng))
    kills = foxes.kills if moved is None else scale * _kills(foxes, moved)
    survivors = binomial(foxes.females, foxes.survival, rng)
    by_hunters = foxes.harvest_mortality / (foxes.harvest_mortality + foxes.natural_mortality)
    harvested = binomial(foxes.females - survivors, by_hunters, rng)
    return WholeFoxes(
        foxes, kills, _ratio(taken, meant), by_month, harvested, survivors, pregnancy, litter_size
    )


def project(
    population: FoxPopulation,
    survivors: np.ndarray,
    first_shocks: np.ndarray,
    first_year: int,
    rodents: np.ndarray,
    scenario: Scenario,
    rng: np.random.Generator,
    share_moved: float = 1.0,
) -> list[WholeFoxes]:
    """`rodents` is [year, draw] from the year before `first_year`, and sets the horizon.

    The first year's effects are given, since last winter's embryos have told something of them.
    A scenario's bag counts females, and `share_moved` of the hunt goes to its months.
    """
    course, shocks = [], first_shocks
    for year, (before, now) in enumerate(pairwise(rodents), first_year):
        applies = {"always": True, "high_rodents": now > 0, "low_rodents": now <= 0}
        changed = applies[scenario.harvest_when] & (year >= scenario.harvest_from_year)
        factor = np.where(changed, scenario.harvest, np.ones(len(survivors)))
        bag = None if scenario.bag is None else np.where(changed, scenario.bag, factor * np.nan)
        by_month = None
        if scenario.months and np.any(changed):
            moved = share_moved * np.broadcast_to(changed, factor.shape)[:, None]
            by_month = (1 - moved) * population.hunt_by_month + moved * seasons.hunt_in(
                scenario.months
            )
        hunt = Cull(factor, bag, by_month)
        course.append(
            live_a_year(population, survivors, before, now, shocks, rng, hunt, scenario.immigration)
        )
        survivors = course[-1].survivors
        shocks = population.shocks(rng)
    return course


def _factor_for(bag: np.ndarray, kills: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    low, high = np.zeros(bag.shape), np.full(bag.shape, HARDEST_HUNT)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        too_few = kills(middle).sum(axis=1) < bag
        low, high = np.where(too_few, middle, low), np.where(too_few, high, middle)
    return low


def _kills(foxes: model.FoxYear, by_month: np.ndarray) -> np.ndarray:
    """As [draw, age], with the two hazards competing in each month."""
    alive, kills = foxes.females, np.zeros_like(foxes.females)
    for share in by_month.T[..., None]:
        survival, harvested = model.fates(
            foxes.harvest_mortality * share, foxes.natural_mortality / 12
        )
        alive, kills = alive * survival, kills + alive * harvested
    return kills


def _ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return np.divide(part, whole, out=np.ones_like(part), where=whole > 0)


def _from_age_0(of_adults: np.ndarray) -> np.ndarray:
    return np.pad(of_adults, [(0, 0), (1, 0)])


def binomial(trials: np.ndarray, chance: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """By inversion, so that a draw has the same random numbers under every scenario."""
    return stats.binom.ppf(_uniform(trials.shape, rng), trials, chance)


def poisson(mean: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return stats.poisson.ppf(_uniform(mean.shape, rng), mean)


def _uniform(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    return rng.uniform(1e-12, 1, shape)  # SciPy's quantile at exactly 0 is -1.
