"""The log density of `statement`, with its gradient, as compiled loops.

`by_x` is the gradient with respect to x.
"""

from typing import Any

import numpy as np

from models.sampling.kernels import compiled
from models.sampling.vector_math import log, vectorised
from models.vole.equations import MEMORY
from models.vole.priors import STARTING_SPREAD


@compiled
def log_density(
    sampled: np.ndarray,
    level: np.ndarray,
    log_shock_sd: np.ndarray,
    coefficient: np.ndarray,
    effect: np.ndarray,
    offset: np.ndarray,
    share_error: np.ndarray,
    log_scales: np.ndarray,
    season: np.ndarray,
    weak: np.ndarray,
    shock_of: np.ndarray,
    to_regions: np.ndarray,
    to_components: np.ndarray,
    covariates: np.ndarray,
    catch: np.ndarray,
    exposure: np.ndarray,
    region: np.ndarray,
    catches_above: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """Of states and catches, up to a constant; then its gradient for the first eight arguments."""
    shape, n_regions = sampled.shape, sampled.shape[1]
    log_sd, parts = np.empty(shape), np.empty(shape)
    departure, state = np.zeros(shape), np.zeros(shape)
    for t, c in np.ndindex(shape):
        log_sd[t, c] = log_shock_sd[shock_of[t, c]]
        centred = sampled[t, c] - (1 - weak[t, c]) * level[season[t], c]
        parts[t, c] = centred * np.exp(weak[t, c] * log_sd[t, c])
        for r in range(n_regions):
            departure[t, r] += parts[t, c] * to_regions[c, r]
            state[t, r] += (parts[t, c] + level[season[t], c]) * to_regions[c, r]

    of_shocks, by_parts, by_log_sd, by_departure, by_coefficient, by_effect = _shocks(
        parts, log_sd, departure, coefficient, effect, season, to_components, covariates
    )
    of_catches, by_state, by_offset, by_error, by_scales = _catches(
        state, offset, share_error, log_scales, season, catch, exposure, region, catches_above
    )

    total = of_shocks + of_catches
    by_sampled, by_level, by_shock_sd = np.empty(shape), np.zeros(level.shape), np.zeros(3)
    for t, c in np.ndindex(shape):
        for r in range(n_regions):
            by_parts[t, c] += (by_departure[t, r] + by_state[t, r]) * to_regions[c, r]
            by_level[season[t], c] += by_state[t, r] * to_regions[c, r]
        log_jacobian = weak[t, c] * log_sd[t, c]
        total += log_jacobian
        by_sampled[t, c] = by_parts[t, c] * np.exp(log_jacobian)
        by_level[season[t], c] -= by_sampled[t, c] * (1 - weak[t, c])
        through_sampling = weak[t, c] * (1 + by_parts[t, c] * parts[t, c])
        by_shock_sd[shock_of[t, c]] += by_log_sd[t, c] + through_sampling
    return (
        np.array(total),
        by_sampled,
        by_level,
        by_shock_sd,
        by_coefficient,
        by_effect,
        by_offset,
        by_error,
        by_scales,
    )


@compiled
def _shocks(
    parts: np.ndarray,
    log_sd: np.ndarray,
    departure: np.ndarray,
    coefficient: np.ndarray,
    effect: np.ndarray,
    season: np.ndarray,
    to_components: np.ndarray,
    covariates: np.ndarray,
) -> tuple[Any, ...]:
    """`parts` are the departures as [step, component]; `coefficient` is [season, lag, region]."""
    n_steps, n_regions = shape = parts.shape
    order, total = coefficient.shape[1], 0.0
    by_parts, by_log_sd, by_departure = np.empty(shape), np.empty(shape), np.zeros(shape)
    by_coefficient, by_effect = np.zeros(coefficient.shape), np.zeros(effect.shape)
    predicted, by_predicted = np.zeros(n_regions), np.zeros(shape)
    for t in range(n_steps):
        for r in range(n_regions if t >= order else 0):
            predicted[r] = 0.0
            for lag in range(order):
                predicted[r] += coefficient[season[t], lag, r] * departure[t - 1 - lag, r]
            for k in range(len(effect)):
                predicted[r] += effect[k] * covariates[t, r, k]
        for c in range(n_regions):
            sd = np.exp(log_sd[t, c]) * (1.0 if t >= order else STARTING_SPREAD)
            z = parts[t, c] / sd
            for r in range(n_regions):
                z -= predicted[r] * to_components[r, c] / sd
            total -= log_sd[t, c] + z * z / 2
            by_parts[t, c], by_log_sd[t, c] = -z / sd, z * z - 1
            for r in range(n_regions):
                by_predicted[t, r] += z / sd * to_components[r, c]
    for t in range(order, n_steps):
        for r in range(n_regions):
            for lag in range(order):
                by_departure[t - 1 - lag, r] += by_predicted[t, r] * coefficient[season[t], lag, r]
                by_coefficient[season[t], lag, r] += by_predicted[t, r] * departure[t - 1 - lag, r]
            for k in range(len(effect)):
                by_effect[k] += by_predicted[t, r] * covariates[t, r, k]
    return total, by_parts, by_log_sd, by_departure, by_coefficient, by_effect


@compiled
def _catches(
    state: np.ndarray,
    offset: np.ndarray,
    share_error: np.ndarray,
    log_scales: np.ndarray,
    season: np.ndarray,
    catch: np.ndarray,
    exposure: np.ndarray,
    region: np.ndarray,
    catches_above: np.ndarray,
) -> tuple[Any, ...]:
    """`catch` and `exposure` are [site, step], and zero where there was no visit.

    `catches_above[n]` is the number of catches larger than n, which turns the gamma functions
    into one short sum. `share_error` lists the sites in spring, then in autumn.
    """
    ceiling, size, k = np.exp(log_scales[0]), np.exp(log_scales[1]), np.exp(log_scales[2])
    by_state, by_offset = np.zeros(state.shape), np.zeros(offset.shape)
    by_error, by_scales = np.zeros(share_error.shape), np.zeros(log_scales.shape)
    total = 0.0
    for n in range(len(catches_above)):
        total += catches_above[n] * np.log(size + n)
        by_scales[1] += catches_above[n] * size / (size + n)

    n_sites, n_steps = catch.shape
    regional, error = np.exp(state), np.exp(share_error)
    caught, usual, fullness = catch.ravel(), np.empty(catch.size), np.empty(catch.size)
    recent_catch, recent_usual = np.empty(catch.size), np.empty(catch.size)
    # Unsigned indices spare the check for negative ones.
    for s in range(n_sites):
        r, factor, catches, usuals = np.uint64(region[s]), np.exp(offset[s]), 0.0, 0.0
        for t in range(n_steps):
            i, cell = np.uint64(s * n_steps + t), np.uint64(season[t] * n_sites + s)
            uncrowded = regional[t, r] * factor
            fullness[i] = full = uncrowded / (ceiling + uncrowded)
            usual[i] = mean = ceiling * full * exposure[s, t] * error[cell]
            recent_catch[i], recent_usual[i] = k + catches, k + usuals
            catches, usuals = MEMORY * catches + caught[i], MEMORY * usuals + mean
    of_means, by_size, by_k = _means_part(caught, usual, recent_catch, recent_usual, size)
    by_mean, by_recent = recent_catch, recent_usual
    by_scales[1] += by_size
    by_scales[2] += k * by_k

    # Backwards, as each usual catch also enters the standing in all later seasons.
    for s in range(n_sites):
        r, later, by_ceiling, by_site = np.uint64(region[s]), 0.0, 0.0, 0.0
        for t in range(n_steps - 1, -1, -1):
            i, cell = np.uint64(s * n_steps + t), np.uint64(season[t] * n_sites + s)
            by_usual = by_mean[i] + later * usual[i]
            later = MEMORY * later + by_recent[i]
            by_uncrowded = by_usual * (1 - fullness[i])
            by_error[cell] += by_usual
            by_state[np.uint64(t), r] += by_uncrowded
            by_ceiling, by_site = by_ceiling + by_usual - by_uncrowded, by_site + by_uncrowded
        by_scales[0] += by_ceiling
        by_offset[s] = by_site
    return total + of_means, by_state, by_offset, by_error, by_scales


@vectorised
def _means_part(
    catch: np.ndarray, usual: np.ndarray, above: np.ndarray, below: np.ndarray, size: float
) -> tuple[float, float, float]:
    """For means of usual · above / below: the value, and its slopes in log size and in both parts.

    `above` is replaced by each slope in log mean, and `below` by the slope in itself.
    """
    total = by_size = by_both = 0.0
    for i in range(len(catch)):
        y, per_above, per_below = catch[i], 1 / above[i], 1 / below[i]
        odds = usual[i] * above[i] * per_below * (1 / size)
        log_total = log(1 + odds)
        total += y * log(odds if y > 0 else 1.0) - (y + size) * log_total
        by_mean = y - (y + size) * odds / (1 + odds)
        above[i], below[i] = by_mean, -by_mean * per_below
        by_size -= by_mean + size * log_total
        by_both += by_mean * (per_above - per_below)
    return total, by_size, by_both
