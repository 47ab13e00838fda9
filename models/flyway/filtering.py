"""The likelihood of the counts, with the numbers of birds integrated out.

This is a Kalman filter. Each step adds the variance that whole birds would: multinomial fates and
Poisson young, with rates that vary between years. `xp` is PyTensor in the fit, and NumPy when a
leading axis holds the posterior's draws.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from models.flyway.cycle import Cycle, Passage
from models.flyway.records import Tally


class VitalRates(NamedTuple):
    """Each has a last axis, of length 1 for a single number."""

    logit: Any  # By `Cycle.rates`, before any action
    action: Any  # The change in each logit
    log_brood: Any  # Young for each successful breeder, in a year of mean rodents
    rodents: Any  # The change in that for one sd of rodents
    # How alike birds' fates are within a year. A chance p has the variance p (1 - p) times this.
    nesting_spread: Any
    survival_spread: Any
    brood_cv: Any
    count_sd: Any  # By stop
    count_cv: Any

    def of_year(self, acting: Any, xp: Any) -> Any:
        return 1 / (1 + xp.exp(-self.logit - acting * self.action))

    def brood(self, rodents: Any, xp: Any) -> Any:
        return xp.exp(self.log_brood + self.rodents * rodents)

    def spread(self, step: Passage) -> Any:
        return self.nesting_spread if step.stop is None else self.survival_spread

    def counting_variance(self, stop: int, birds: Any) -> Any:
        return self.count_sd[..., stop : stop + 1] ** 2 + (self.count_cv * birds) ** 2


class Year(NamedTuple):
    """What is known of one year of the records."""

    count: Any  # By tally, and 0 where there is none
    counted: Any
    rodents: Any
    acting: Any  # 1 if the action was on: in the year's own summer, and in the one before


class FlockEstimate(NamedTuple):
    mean: Any  # [..., group]
    covariance: Any


class Update(NamedTuple):
    """One step: how it moves the birds, and the belief before and after its stop's counts."""

    step: Passage
    matrix: Any
    expected: FlockEstimate
    corrected: FlockEstimate
    logp: Any


def first_belief(cycle: Cycle, birds: Any) -> FlockEstimate:
    """A vague one, for the last stop before the records. `birds` is the first large count."""
    size = len(cycle.recorded_year[0][0].sources)
    return FlockEstimate(birds * np.ones(size) / size, (birds / 2) ** 2 * np.eye(size))


def through_a_year(
    belief: FlockEstimate,
    year: Year,
    rates: VitalRates,
    cycle: Cycle,
    tallies: list[Tally],
    xp: Any,
) -> Iterator[Update]:
    for step, lag in cycle.recorded_year:
        chances = cycle.chances(step, rates.of_year(year.acting[lag], xp), xp)
        matrix, belief = _moved(belief, step, chances, rates, year.rodents, cycle, xp)
        expected, logp = belief, 0.0
        for i, tally in enumerate(tallies):
            if tally.stop == step.stop:
                seen = year.count[i], year.counted[i]
                belief, fit = _corrected(belief, step, tally, *seen, rates, xp)
                logp += fit
        yield Update(step, matrix, expected, belief, logp)


def _moved(
    belief: FlockEstimate,
    step: Passage,
    chances: Any,
    rates: VitalRates,
    rodents: Any,
    cycle: Cycle,
    xp: Any,
) -> tuple[Any, FlockEstimate]:
    # A normal belief reaches below zero, and a variance must not.
    birds = (belief.mean + xp.sqrt(belief.mean**2 + 1)) / 2
    squares = birds**2 + (belief.covariance * np.eye(len(step.sources))).sum(axis=-1)
    weighted = chances * (birds + rates.spread(step) * (squares - birds))[..., None, :]
    own, matrix = weighted.sum(axis=-1), chances
    if step.has_births:
        brood, births = rates.brood(rodents, xp), cycle.births(step)
        own += (brood * birds + (brood * rates.brood_cv) ** 2 * squares) @ births.T
        matrix = chances + brood[..., None] * births
    added = own[..., None] * np.eye(len(step.groups)) - weighted @ _turned(chances)
    mean = (matrix * belief.mean[..., None, :]).sum(axis=-1)
    return matrix, FlockEstimate(mean, matrix @ belief.covariance @ _turned(matrix) + added)


def _corrected(
    belief: FlockEstimate,
    step: Passage,
    tally: Tally,
    count: Any,
    counted: Any,
    rates: VitalRates,
    xp: Any,
) -> tuple[FlockEstimate, Any]:
    inside = np.flatnonzero(step.holds(list(tally.groups)))
    expected = belief.mean[..., inside].sum(axis=-1, keepdims=True)
    shared = belief.covariance[..., inside].sum(axis=-1)
    variance = shared[..., inside].sum(axis=-1, keepdims=True)
    variance += rates.counting_variance(tally.stop, expected)
    gain, miss = shared * (counted / variance), count - expected
    narrower = belief.covariance - gain[..., :, None] * shared[..., None, :]
    logp = -counted * (miss**2 / variance + xp.log(variance)) / 2
    return FlockEstimate(belief.mean + gain * miss, narrower), logp.sum(axis=-1)


def _turned(matrices: Any) -> Any:
    return matrices.swapaxes(-1, -2)
