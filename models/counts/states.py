"""Each site's state at the end of a fit, drawn from the filter's belief at each posterior draw.

A fit stores only the parameters. With thousands of sites, the beliefs would take gigabytes.
"""

import weakref
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from models.counts import filtering
from models.counts.accelerator import kernel
from models.counts.accelerator.blocks import CHANCE, COVARIANCE, LOGP, WIDTH
from models.counts.dynamics import DEVIATION, LEVEL, Rates
from models.counts.filtering import Belief, Years
from models.counts.programme import CountProgramme
from models.sampling.posterior import Posterior
from models.sampling.tape import calls

# Chance may lift a site to this multiple of its highest count, or of what is expected of it.
# Without a limit, the doubt about a site that was suddenly deserted would reach upwards too.
LOG_CEILING = np.log(3)
_BY_YEAR = ("shared_draw", "regional_draw", "season_draw", "effect")
# From the rates, the volatility and the years to the beliefs of the last two years.
LastTwo = Callable[[np.ndarray, np.ndarray, Years], list[Belief]]


class States(NamedTuple):
    last: np.ndarray  # [part, draw, site]
    rough_chance: np.ndarray  # [draw, site]
    log_abundance_before: np.ndarray  # [draw, site], a year earlier
    is_held: np.ndarray  # [draw, site], false at a site that never holds the species


# A posterior is projected many times over, for each option and source of doubt.
_latest: list[tuple[Any, States]] = []


def states(programme: CountProgramme, posterior: Posterior) -> States:
    for known, found in list(_latest):
        if known() is posterior:
            return found
    found = _drawn(programme, posterior)
    _latest[:] = [(weakref.ref(posterior), found)]
    return found


def capped(rise: np.ndarray, expected: np.ndarray, highest: np.ndarray) -> np.ndarray:
    """A rise above the expected log abundance, cut off at the ceiling."""
    return np.minimum(rise, np.maximum(highest - expected, 0) + LOG_CEILING)


def _drawn(programme: CountProgramme, posterior: Posterior) -> States:
    shape, tables = (posterior.n_draws, len(programme.inputs.sites)), programme.tables
    numbers = (np.empty(size, np.float32) for size in ((4, *shape), shape, shape))
    found = States._make([*numbers, np.empty(shape, bool)])
    rates, drawn = posterior["rates"], {n: posterior[n] for n in _BY_YEAR if n in posterior}
    size_effect = posterior["size_effect"] if "size_effect" in posterior else np.zeros(len(rates))
    highest = np.nanmax(programme.series.log_rate, axis=0)

    def arguments(draw: int) -> tuple[np.ndarray, np.ndarray, Years]:
        parameters = {name: values[draw] for name, values in drawn.items()}
        years = tables.years(parameters, programme.dynamics, np)
        return rates[draw], tables.volatility(size_effect[draw], np), years

    last_two, plain = _fast(programme, *arguments(0)), partial(_plain, programme)
    if not _agree(last_two(*arguments(0))[-1], plain(*arguments(0))[-1]):
        last_two = plain  # Someone has edited the plain filter, which is then what was fitted.
    # Today's state is a part of the posterior, so it is the same in every forecast.
    rng = np.random.default_rng(0)
    for draw in range(posterior.n_draws):
        before, last = last_two(*arguments(draw))
        state = _draw(before, highest, rng)
        found.log_abundance_before[draw] = state[LEVEL] + state[DEVIATION]
        found.last[:, draw], found.rough_chance[draw] = _draw(last, highest, rng), last.rough_chance
        chance, _ = filtering.held(last.logp, tables.count, Rates(*rates[draw]), np)
        found.is_held[draw] = rng.random(shape[1]) < chance
    return found


def _draw(belief: Belief, highest: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    root = np.linalg.cholesky(belief.covariance.T + 1e-10 * np.eye(4))
    apart = np.einsum("sij,js->is", root, rng.normal(size=belief.mean.shape))
    rise = apart[LEVEL] + apart[DEVIATION]
    apart[LEVEL] += capped(rise, belief.mean[LEVEL] + belief.mean[DEVIATION], highest) - rise
    return belief.mean + apart


def _agree(one: Belief, other: Belief) -> bool:
    """The log likelihoods are left out, as they differ by a constant."""
    return all(np.allclose(a, b, 1e-4, 1e-4) for a, b in zip(one[:-1], other[:-1], strict=True))


def _plain(
    programme: CountProgramme, numbers: np.ndarray, volatility: np.ndarray, years: Years
) -> list[Belief]:
    rates = Rates(*numbers)
    beliefs = [filtering.first_belief(rates, volatility, np)]
    for year in map(Years._make, zip(*years, strict=True)):
        belief, _ = filtering.step(beliefs[-1], year, rates, volatility, programme.in_region, np)
        beliefs = [beliefs[-1], belief]
    return beliefs


def _fast(
    programme: CountProgramme, rates: np.ndarray, volatility: np.ndarray, years: Years
) -> LastTwo:
    """For arguments like these."""
    example, shape = (rates, volatility, *years, programme.region), (2, 16, len(volatility))
    last_beliefs = calls.for_python(kernel.last_beliefs, example, shape)

    def last_two(rates: np.ndarray, volatility: np.ndarray, years: Years) -> list[Belief]:
        beliefs = last_beliefs(rates, volatility, *years, programme.region)
        return [
            Belief(rows[:4], rows[COVARIANCE // WIDTH], rows[CHANCE // WIDTH], rows[LOGP // WIDTH])
            for rows in beliefs
        ]

    return last_two
