"""Catches at sites, as counts of their region's latent abundance.

    usual[t, s] = crowded(exp(state[t, region] + offset[s])) * share caught * effort
    standing[t, s] = (k + recent catch) / (k + recent usual catch)
    catch[t, s] ~ NegativeBinomial(usual * standing, size)

So a catch of zero says that voles were scarce, not that there were none. `standing` is the mean
of a gamma-distributed local departure, given the site's last few seasons. It stands in for a
latent series at each site, which takes some twenty times longer to sample.
"""

from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

SCALES = ("ceiling", "size", "standing_k")
# A catch counts this much less towards a site's standing for each season that has passed.
MEMORY = 0.7


@register_jitable
def crowded(abundance: Any, ceiling: Any) -> Any:
    """Numbers level off towards a ceiling, as territories and traps fill up."""
    return abundance / (1 + abundance / ceiling)


@register_jitable
def standing(recent_catch: Any, recent_usual: Any, k: Any) -> Any:
    return (k + recent_catch) / (k + recent_usual)


@numba.njit(error_model="numpy")
def log_likelihood(
    state: np.ndarray,
    offset: np.ndarray,
    share_error: np.ndarray,
    log_scales: np.ndarray,
    catch: np.ndarray,
    exposure: np.ndarray,
    region: np.ndarray,
    season: np.ndarray,
    catches_above: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """The log likelihood up to a constant, and its gradient for the first four arguments.

    Those are all logs; `state` is [step, region] and `share_error` [season, site]. `catch` and
    `exposure` are [site, step], and zero where there was no visit. `catches_above[n]` is the
    number of catches larger than n, which turns the gamma functions into one short sum.
    """
    ceiling, size, k = np.exp(log_scales[0]), np.exp(log_scales[1]), np.exp(log_scales[2])
    by_state, by_offset = np.zeros(state.shape), np.zeros(offset.shape)
    by_error, by_scales = np.zeros(share_error.shape), np.zeros(log_scales.shape)
    total = 0.0
    for n in range(len(catches_above)):
        total += catches_above[n] * np.log(size + n)
        by_scales[1] += catches_above[n] * size / (size + n)

    regional, error, n_steps = np.exp(state), np.exp(share_error), len(season)
    usual, fullness = np.empty(n_steps), np.empty(n_steps)
    by_mean, by_recent = np.empty(n_steps), np.empty(n_steps)
    for s in range(len(offset)):
        factor, recent_catch, recent_usual = np.exp(offset[s]), 0.0, 0.0
        for t in range(n_steps):
            abundance = crowded(regional[t, region[s]] * factor, ceiling)
            fullness[t] = abundance / ceiling
            usual[t] = abundance * exposure[s, t] * error[season[t], s]
            odds = usual[t] * standing(recent_catch, recent_usual, k) / size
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
            by_error[season[t], s] += by_usual
            by_scales[0] += by_usual * fullness[t]
            by_state[t, region[s]] += by_usual * (1 - fullness[t])
            by_offset[s] += by_usual * (1 - fullness[t])
    return np.array(total), by_state, by_offset, by_error, by_scales


def catches_above(counts: np.ndarray) -> np.ndarray:
    return len(counts) - np.cumsum(np.bincount(counts.astype(int)), dtype=float)
