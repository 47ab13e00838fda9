"""A purely statistical forecast of each site's yearly series, which needs no sampler.

    fourth root of the rate = level + deviation + noise
    level'     = level + drift + slope + shock
    slope'     = damping · slope + shock
    deviation' = direct · deviation + delayed · last year's deviation + shock

A Kalman filter is run for each of a fixed set of shapes, which say how a year's variance divides.
The shapes are averaged by their likelihood. Unlike the count models, it assumes no Poisson error
and lets the variance change, which suits a careful census or a record whose methods have improved.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.baselines import HIGHEST_MULTIPLE
from models.forecast import POISSON, Forecast
from models.inputs import Inputs, ModelError

SMOOTHING = "smoothing"
# These were chosen on the `tune` part of the wide benchmark, and on simulated growth and decline.
POWER = 1 / 4
SHAPES = 128
# A year's error counts this much less towards the variance for each later count.
MEMORY = 0.9
# Before any count the yearly error is about a fifth, which weighs as two years.
FIRST_SD, FIRST_YEARS = 0.2, 2
# In choosing a site's shapes, all the others together weigh as this many sites at most.
NEIGHBOURS = 10
SITES_AT_ONCE = 200
LEVEL, SLOPE, DEVIATION, LAST_DEVIATION, DRIFT = range(5)
# An animal's chance of being counted is 1, since the draws already hold the counting error.
COUNTED_EXACTLY = -1.0


class Shapes(NamedTuple):
    """As [shape, 1, ...], in units of a year's whole variance."""

    step: np.ndarray
    shocks: np.ndarray
    noise: np.ndarray
    first: np.ndarray


class Filtered(NamedTuple):
    """The last year's forecast and the log likelihood, as [shape, site]."""

    mean: np.ndarray
    sd: np.ndarray
    logp: np.ndarray
    errors: np.ndarray  # [year, site], in standard deviations, and NaN without a count


def smoothing(
    inputs: Inputs, targets: pd.DataFrame, n_draws: int, rng: np.random.Generator
) -> Forecast:
    """For a population with one season a year, and one year ahead of its records or more."""
    seen, sites = inputs.observations, targets["site"]
    if not sites.is_unique:
        raise ModelError("smoothing forecasts one season at a time")
    years = range(inputs.years[0], int(targets["year"].max()) + 1)
    rates = seen.assign(rate=seen["count"] / seen["effort"]).pivot_table("rate", "year", "site")
    rates = rates.reindex(index=years, columns=sites).to_numpy(dtype=float)
    offset = _offsets(inputs, rates, sites)
    usual = np.exp(np.nanmean(np.log(rates + offset), axis=0))
    roots = (((rates + offset) / usual) ** POWER - 1) / POWER
    blocks = np.array_split(roots, range(SITES_AT_ONCE, len(sites), SITES_AT_ONCE), axis=1)
    found = Filtered(*map(np.hstack, zip(*map(filtered, blocks), strict=True)))

    shape, site = _drawn_shapes(found.logp, n_draws, rng), np.arange(len(sites))
    shocks = _joint_shocks(found.errors, pd.factorize(targets["region"])[0], n_draws, rng)
    root = found.mean[shape, site] + found.sd[shape, site] * shocks
    rate = usual * np.maximum(1 + POWER * root, 0) ** (1 / POWER) - offset
    rate = np.clip(rate, 0, HIGHEST_MULTIPLE * (np.nanmax(rates, axis=0) + offset))
    if inputs.is_estimate:
        return Forecast.of(targets, rate * rates[np.isfinite(rates)].any(), POISSON)
    effort = targets["effort"].to_numpy()
    return Forecast.of(targets, np.round(rate * effort) / effort, COUNTED_EXACTLY)


def filtered(values: np.ndarray) -> Filtered:
    """`values` are [year, site], with NaN where nobody counted and in the year to forecast."""
    shapes, size = _shapes(), (SHAPES, values.shape[1])
    mean, covariance = np.zeros((*size, 5)), shapes.first
    logp, squares, years = np.zeros(size), np.zeros(size), np.zeros(size[1])
    has_begun, errors = np.zeros(size[1], bool), []
    for value in values:
        mean = mean @ shapes.step[:, 0].mT
        covariance = shapes.step @ covariance @ shapes.step.mT + shapes.shocks
        with_count = covariance[..., LEVEL] + covariance[..., DEVIATION]
        spread = with_count[..., LEVEL] + with_count[..., DEVIATION] + shapes.noise
        expected, freedom = mean[..., LEVEL] + mean[..., DEVIATION], years + FIRST_YEARS
        sd = np.sqrt(spread * (squares + FIRST_YEARS * FIRST_SD**2) / freedom)

        is_counted = np.isfinite(value)
        error, judged = np.where(is_counted, value - expected, 0), is_counted & has_begun
        # Student's t, since the variance is integrated out. Its constant is the same for all.
        logp -= judged * (np.log(sd) + (freedom + 1) / 2 * np.log1p((error / sd) ** 2 / freedom))
        errors.append(np.where(judged, np.median(error / sd, axis=0), np.nan))
        squares = np.where(judged, MEMORY * squares + error**2 / spread, squares)
        years, has_begun = np.where(judged, MEMORY * years + 1, years), has_begun | is_counted
        gain = with_count * (is_counted / spread)[..., None]
        mean = mean + gain * error[..., None]
        covariance = covariance - gain[..., None] * with_count[..., None, :]
    return Filtered(expected, sd, logp, np.array(errors))


@cache
def _shapes() -> Shapes:
    """Evenly spread draws from the priors."""
    from scipy import stats

    even = iter(stats.qmc.Sobol(7, seed=1).random(SHAPES).T)
    passing, lasting, damping, persistence, feedback = (
        stats.beta(*prior).ppf(next(even))
        for prior in ((1.2, 1.6), (1.5, 1.2), (9, 1.6), (2.7, 1.5), (1.2, 3.5))
    )
    slope_sd = stats.lognorm(1.4, scale=0.08).ppf(next(even))
    drift_sd = stats.lognorm(1.0, scale=0.15).ppf(next(even))
    persistence, fading = 0.9 * (2 * persistence - 1), (1 - passing) * (1 - lasting)

    step, shocks, first = np.zeros((3, 5, 5, SHAPES))
    step[LEVEL, [LEVEL, SLOPE, DRIFT]] = step[DRIFT, DRIFT] = step[LAST_DEVIATION, DEVIATION] = 1
    step[SLOPE, SLOPE] = damping
    step[DEVIATION, DEVIATION] = persistence * (1 + feedback)
    step[DEVIATION, LAST_DEVIATION] = -feedback
    shocks[LEVEL, LEVEL], shocks[SLOPE, SLOPE] = (1 - passing) * lasting, slope_sd**2
    shocks[DEVIATION, DEVIATION] = fading
    first[LEVEL, LEVEL], first[DRIFT, DRIFT] = 1e6, drift_sd**2
    first[SLOPE, SLOPE] = slope_sd**2 / (1 - damping**2)
    deviations = slice(DEVIATION, LAST_DEVIATION + 1)
    correlation = np.where(np.eye(2, dtype=bool)[..., None], 1, persistence)
    first[deviations, deviations] = correlation * fading / (1 - persistence**2) / (1 - feedback**2)
    return Shapes(*(np.moveaxis(part, -1, 0)[:, None] for part in (step, shocks, passing, first)))


def _offsets(inputs: Inputs, rates: np.ndarray, sites: pd.Series) -> np.ndarray | float:
    """One animal at the site's usual effort. An estimate has no such unit, and seldom needs it."""
    if not inputs.is_estimate:
        return 1 / inputs.observations.groupby("site")["effort"].mean()[sites].to_numpy()
    return (rates == 0).any(axis=0) * (rates[rates > 0].min() / 2 if (rates > 0).any() else 1)


def _drawn_shapes(logp: np.ndarray, n_draws: int, rng: np.random.Generator) -> np.ndarray:
    """As [draw, site]."""
    others = (logp.sum(axis=1, keepdims=True) - logp) / max((logp.shape[1] - 1) / NEIGHBOURS, 1)
    chances = np.exp(logp + others - (logp + others).max(axis=0))
    return np.column_stack([rng.choice(SHAPES, n_draws, p=p / p.sum()) for p in chances.T])


def _joint_shocks(
    errors: np.ndarray, region: np.ndarray, n_draws: int, rng: np.random.Generator
) -> np.ndarray:
    """Standard normal, as [draw, site], and as alike as the sites' past errors were."""
    shared = _correlation(errors, np.zeros_like(region))
    regional = max(_correlation(errors, region) - shared, 0)
    return (
        np.sqrt(shared) * rng.normal(size=(n_draws, 1))
        + np.sqrt(regional) * rng.normal(size=(n_draws, region.max() + 1))[:, region]
        + np.sqrt(max(1 - shared - regional, 0)) * rng.normal(size=(n_draws, len(region)))
    )


def _correlation(errors: np.ndarray, group: np.ndarray) -> float:
    """Between two sites of one group in one year."""
    members, known = np.eye(group.max() + 1)[group], np.nan_to_num(errors)
    squares, partners = known**2 @ members, np.isfinite(errors) @ members - 1
    whole = (squares * partners).sum()
    return float(np.clip(((known @ members) ** 2 - squares).sum() / whole, 0, 1)) if whole else 0.0
