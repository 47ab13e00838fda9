"""What changed growth between two periods: the transient LTRE of Koons and others (2016).

A rate's contribution is the change in its log, times the real-time elasticity of growth to it in a
reference population that lies halfway between the periods. The direct part holds the population's
structure as it is in that reference, and the rest acts through the structure.
"""

from collections.abc import Sequence

import numpy as np

from models.flyway import birds
from models.flyway.cycle import Cycle
from models.flyway.flyway import Flyway
from models.sampling.posterior import Posterior

BROOD, STRUCTURE, CHANCE = "brood size", "structure at the start", "chance and the rest"
NUDGE = 1e-5


class History:
    """A fit's vital rates and spring numbers, by the summer that they lead into."""

    def __init__(self, flyway: Flyway, posterior: Posterior) -> None:
        self.flyway, self.rates = flyway, birds.rates_of(posterior)
        course = birds.smoothed(flyway, posterior, flyway.inputs.years[0])
        self.spring = {year: course[year, 0] + 1e-6 for year in flyway.inputs.years}
        self.summers = flyway.inputs.years[:-1]

    def vital_rates(self, summer: int) -> np.ndarray:
        """As [draw, rate]: those of the cycle, and then brood size."""
        flyway = self.flyway
        rodents = flyway.years.rodents[flyway.inputs.years.index(summer + flyway.cycle.summer_lag)]
        chances = self.rates.of_year(flyway.acting(summer)[0], np)
        return np.hstack([chances, self.rates.brood(rodents, np)])

    def growth(self, summers: Sequence[int]) -> np.ndarray:
        """From each May to the next, as [summer, draw]."""
        return np.array([self.spring[y + 1].sum(1) / self.spring[y].sum(1) for y in summers])

    def contributions(
        self, before: Sequence[int], after: Sequence[int]
    ) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """Draws of each rate's whole and direct part in the change of mean log growth."""
        cycle, periods = self.flyway.cycle, (before, after)
        first, second = (np.array([self.vital_rates(y) for y in one]) for one in periods)
        starts = [_shares(self.spring[one[0]]) for one in periods]
        reference, start = (first + second) / 2, (starts[0] + starts[1]) / 2
        usual, structures = log_growth(cycle, reference, start)
        change, found = np.log(second.mean(axis=0) / first.mean(axis=0)), {}
        for i, name in enumerate([*cycle.rates, BROOD]):
            if np.abs(change[:, i]).max() > 1e-9:
                nudged = reference * np.exp(NUDGE * (np.arange(change.shape[1]) == i))
                whole, direct = (log_growth(cycle, nudged, start, s)[0] for s in (None, structures))
                found[name] = (
                    (whole - usual) / NUDGE * change[:, i],
                    ((direct - usual) / NUDGE * change[:, i]),
                )
        earlier, later = (log_growth(cycle, reference, one)[0] for one in starts)
        found[STRUCTURE] = later - earlier, 0 * usual
        realised = np.log(self.growth(after)).mean(axis=0) - np.log(self.growth(before)).mean(
            axis=0
        )
        rest = realised - sum(whole for whole, _ in found.values())
        return found | {CHANCE: (rest, rest)}


def yearly_matrix(cycle: Cycle, vital_rates: np.ndarray) -> np.ndarray:
    """From one May's yearlings, unpaired and paired birds to the next's, as [..., to, from]."""
    matrix, brood = np.eye(3), vital_rates[..., -1, None, None]
    for step in cycle.steps:
        moves = cycle.chances(step, vital_rates[..., :-1], np) + brood * cycle.births(step)
        matrix = moves @ matrix
    return matrix


def log_growth(
    cycle: Cycle, vital_rates: np.ndarray, start: np.ndarray, held: list[np.ndarray] | None = None
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Its mean over [year, draw, rate], and each year's structure, unless that is `held`."""
    structures, logs = [start], []
    for year, matrix in enumerate(yearly_matrix(cycle, vital_rates)):
        after = np.einsum("dij,dj->di", matrix, (held or structures)[year])
        logs.append(np.log(after.sum(axis=1)))
        structures.append(_shares(after))
    return np.mean(logs, axis=0), structures


def _shares(numbers: np.ndarray) -> np.ndarray:
    return numbers / numbers.sum(axis=1, keepdims=True)
