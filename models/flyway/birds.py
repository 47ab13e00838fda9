"""Numbers of birds for each posterior draw: in the fitted years, and stepped into the future."""

from collections.abc import Mapping, Sequence

import numpy as np

from models.covariates import Drivers
from models.flyway import filtering
from models.flyway.cycle import Cycle, Passage
from models.flyway.filtering import FlockEstimate, VitalRates, Year
from models.flyway.flyway import Flyway
from models.sampling.posterior import Posterior

# Birds as [draw, group], by the year of the records and the stop.
Course = dict[tuple[int, int], np.ndarray]
# Rodents further from their mean than any on record would give broods that no bird has.
MOST_RODENTS_SD = 3.0
_TINY = 1e-9


def rates_of(posterior: Posterior) -> VitalRates:
    return VitalRates(*(posterior[name] for name in VitalRates._fields))


def of(
    cycle: Cycle,
    course: Mapping[tuple[int, int], np.ndarray],
    year: int,
    stop: int,
    groups: Sequence[str] | None = None,
) -> np.ndarray:
    """All the birds that are at a stop, or those of some groups."""
    step = cycle.at_stop[stop]
    return course[year, stop] @ step.holds(groups or step.present)


def smoothed(flyway: Flyway, posterior: Posterior, since: int) -> Course:
    """One joint draw for each posterior draw, given all the counts: filtered, then drawn back."""
    rates, cycle, updates = rates_of(posterior), flyway.cycle, []
    belief = filtering.first_belief(cycle, flyway.first_birds)
    for year, *known in zip(flyway.inputs.years, *flyway.years, strict=True):
        steps = list(
            filtering.through_a_year(belief, Year(*known), rates, cycle, flyway.tallies, np)
        )
        updates += [(year, one) for one in steps if year >= since]
        belief = steps[-1].corrected
    # The birds are a part of the posterior, so they are the same in every forecast.
    rng, course = np.random.default_rng(0), {}
    later: tuple[filtering.Update, np.ndarray] | None = None
    for year, update in reversed(updates):
        mean, covariance = update.corrected
        if later:
            after, drawn = later
            shared = after.matrix @ covariance
            gain = np.linalg.solve(_firm(after.expected.covariance), shared).swapaxes(-1, -2)
            mean = mean + np.einsum("dij,dj->di", gain, drawn - after.expected.mean)
            covariance = covariance - gain @ shared
        later = update, _draw(FlockEstimate(mean, covariance), rng)
        if update.step.stop is not None:
            course[year, update.step.stop] = np.maximum(later[1], 0)
    return course


def projected(
    flyway: Flyway,
    posterior: Posterior,
    past: Course,
    until: int,
    drivers: Drivers,
    rng: np.random.Generator,
) -> Course:
    """Whole birds, from the last fitted stop."""
    rates, cycle, last = rates_of(posterior), flyway.cycle, flyway.inputs.years[-1]
    birds = past[last, cycle.recorded_year[-1][0].stop or 0]
    birds, course = np.floor(birds + rng.random(birds.shape)).astype(int), {}
    for year in range(last + 1, until + 1):
        rodents = drivers.design(flyway.terms, year).sum(axis=2).mean(axis=1, keepdims=True)
        highest = max(MOST_RODENTS_SD, flyway.years.rodents.max())
        brood = rates.brood(np.minimum(rodents, highest), np)
        for step, lag in cycle.recorded_year:
            chances = cycle.chances(step, rates.of_year(flyway.acting(year)[lag], np), np)
            mean_young = brood * (birds @ cycle.births(step).T)
            luck = rng.gamma(rates.brood_cv**-2) * rates.brood_cv**2
            birds = _split(birds, step, chances, rates, rng) + rng.poisson(mean_young * luck)
            if step.stop is not None:
                course[year, step.stop] = birds.astype(float)
    return course


def _split(
    birds: np.ndarray,
    step: Passage,
    chances: np.ndarray,
    rates: VitalRates,
    rng: np.random.Generator,
) -> np.ndarray:
    """Each group's fates, with the year's own chances drawn around the usual ones."""
    fates = chances.swapaxes(1, 2)
    fates = np.concatenate([fates, (1 - fates.sum(axis=2, keepdims=True)).clip(0)], axis=2)
    drawn = rng.gamma(fates * (1 / rates.spread(step)[..., None] - 1)) + _TINY * fates
    return rng.multinomial(birds, drawn / drawn.sum(axis=2, keepdims=True))[..., :-1].sum(axis=1)


def _firm(covariance: np.ndarray) -> np.ndarray:
    """Groups that add up to a known number leave a covariance singular."""
    scale = 1 + np.abs(covariance).max(axis=(-1, -2), keepdims=True)
    return covariance + _TINY * scale * np.eye(covariance.shape[-1])


def _draw(belief: FlockEstimate, rng: np.random.Generator) -> np.ndarray:
    values, vectors = np.linalg.eigh(belief.covariance)
    apart = np.sqrt(values.clip(0)) * rng.standard_normal(belief.mean.shape)
    return belief.mean + np.einsum("dij,dj->di", vectors, apart)
