"""Each site's state at the end of a fit, drawn from the filter's belief at each posterior draw.

A fit stores only the parameters. With thousands of sites, the beliefs would take gigabytes.
"""

import weakref
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from models.counts import filtering, kernel
from models.counts.dynamics import DEVIATION, LEVEL, Rates
from models.counts.filtering import Belief, Years
from models.counts.programme import Programme
from models.sampling.posterior import Posterior

# Chance may lift a site to this multiple of its highest count, or of what is expected of it.
# Without a limit, the doubt about a site that was suddenly deserted would reach upwards too.
LOG_CEILING = np.log(3)
_BY_YEAR = ("shared_draw", "regional_draw", "season_draw", "effect")
LastTwo = Callable[[Programme, np.ndarray, np.ndarray, Years], list[Belief]]


class States(NamedTuple):
    last: np.ndarray  # [part, draw, site]
    rough_chance: np.ndarray  # [draw, site]
    log_abundance_before: np.ndarray  # [draw, site], a year earlier


# A posterior is projected many times over, for each option and source of doubt.
_latest: list[tuple[Any, States]] = []


def states(programme: Programme, posterior: Posterior) -> States:
    for known, found in list(_latest):
        if known() is posterior:
            return found
    found = _drawn(programme, posterior)
    _latest[:] = [(weakref.ref(posterior), found)]
    return found


def capped(rise: np.ndarray, expected: np.ndarray, highest: np.ndarray) -> np.ndarray:
    """A rise above the expected log abundance, cut off at the ceiling."""
    return np.minimum(rise, np.maximum(highest - expected, 0) + LOG_CEILING)


def _drawn(programme: Programme, posterior: Posterior) -> States:
    shape = posterior.n_draws, len(programme.inputs.sites)
    found = States(*(np.empty(size, np.float32) for size in ((4, *shape), shape, shape)))
    rates, drawn = posterior["rates"], {n: posterior[n] for n in _BY_YEAR if n in posterior}
    size_effect = posterior["size_effect"] if "size_effect" in posterior else np.zeros(len(rates))
    highest = np.nanmax(programme.series.log_rate, axis=0)
    # Today's state is a part of the posterior, so it is the same in every forecast.
    rng, last_two, tables = np.random.default_rng(0), _fast, programme.tables
    for draw in range(posterior.n_draws):
        parameters = {name: values[draw] for name, values in drawn.items()}
        years = tables.years(parameters, programme.dynamics, np)
        arguments = programme, rates[draw], tables.volatility(size_effect[draw], np), years
        if draw == 0 and not _agree(_fast(*arguments)[-1], _plain(*arguments)[-1]):
            last_two = _plain  # Someone has edited the plain filter, which is then what was fitted.
        before, last = last_two(*arguments)
        state = _draw(before, highest, rng)
        found.log_abundance_before[draw] = state[LEVEL] + state[DEVIATION]
        found.last[:, draw], found.rough_chance[draw] = _draw(last, highest, rng), last.rough_chance
    return found


def _draw(belief: Belief, highest: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    root = np.linalg.cholesky(belief.covariance.T + 1e-10 * np.eye(4))
    apart = np.einsum("sij,js->is", root, rng.normal(size=belief.mean.shape))
    rise = apart[LEVEL] + apart[DEVIATION]
    apart[LEVEL] += capped(rise, belief.mean[LEVEL] + belief.mean[DEVIATION], highest) - rise
    return belief.mean + apart


def _agree(one: Belief, other: Belief) -> bool:
    return all(np.allclose(a, b, 1e-4, 1e-4) for a, b in zip(one, other, strict=True))


def _plain(
    programme: Programme, numbers: np.ndarray, volatility: np.ndarray, years: Years
) -> list[Belief]:
    rates = Rates(*numbers)
    beliefs = [filtering.first_belief(rates, volatility, np)]
    for year in map(Years._make, zip(*years, strict=True)):
        belief, _ = filtering.step(beliefs[-1], year, rates, volatility, programme.in_region, np)
        beliefs = [beliefs[-1], belief]
    return beliefs


def _fast(
    programme: Programme, rates: np.ndarray, volatility: np.ndarray, years: Years
) -> list[Belief]:
    _, beliefs, _, _ = kernel.forward(rates, volatility, *years, programme.region)
    return [
        Belief(rows[:4], rows[kernel.COVARIANCE], rows[kernel.CHANCE])
        for rows in beliefs[-2:].transpose(0, 2, 1)
    ]
