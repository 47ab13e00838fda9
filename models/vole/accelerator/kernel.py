"""The log density of `statement`, with its gradient, as compiled loops.

`by_x` is the gradient with respect to x.
"""

from typing import Any

import numpy as np

from models.sampling.kernels import compiled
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
    usual, fullness = np.empty(n_steps), np.empty(n_steps)
    by_mean, by_recent = np.empty(n_steps), np.empty(n_steps)
    for s in range(n_sites):
        factor, recent_catch, recent_usual = np.exp(offset[s]), 0.0, 0.0
        for t in range(n_steps):
            uncrowded = regional[t, region[s]] * factor
            abundance = uncrowded / (1 + uncrowded / ceiling)
            fullness[t] = abundance / ceiling
            usual[t] = abundance * exposure[s, t] * error[season[t] * n_sites + s]
            odds = usual[t] * ((k + recent_catch) / (k + recent_usual)) / size
            y, log_total = catch[s, t], np.log(1 + odds)
            total -= (y + size) * log_total
            by_mean[t] = y - (y + size) * odds / (1 + odds)
            by_recent[t] = -by_mean[t] / (k + recent_usual)
            if y > 0:
                total += y * np.log(odds)
            by_scales[1] -= by_mean[t] + size * log_total
            by_scales[2] += k * (by_mean[t] / (k + recent_catch) + by_recent[t])
            recent_catch = MEMORY * recent_catch + y
            recent_usual = MEMORY * recent_usual + usual[t]

        # Backwards, as each usual catch also enters the standing in all later seasons.
        later = 0.0
        for t in range(n_steps - 1, -1, -1):
            by_usual = by_mean[t] + later * usual[t]
            later = MEMORY * later + by_recent[t]
            by_error[season[t] * n_sites + s] += by_usual
            by_scales[0] += by_usual * fullness[t]
            by_state[t, region[s]] += by_usual * (1 - fullness[t])
            by_offset[s] += by_usual * (1 - fullness[t])
    return total, by_state, by_offset, by_error, by_scales
