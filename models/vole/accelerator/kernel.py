"""The likelihood of `model.catches`, with its gradient, as compiled loops.

`d_x` is the gradient with respect to x.
"""

from typing import Any

import numpy as np
import pymc as pm

from models.inputs import Inputs
from models.sampling.kernels import LogLikelihood, compiled
from models.sampling.vector_math import log, vectorised
from models.vole.layout import TrapLayout
from models.vole.model import MEMORY, ceiling


def catches(
    p: pm.Model, inputs: Inputs, layout: TrapLayout, state: Any, exposure: Any, share_error: Any
) -> None:
    counts = inputs.observations["count"].to_numpy(dtype=int)
    above = len(counts) - np.cumsum(np.bincount(counts), dtype=float)
    parameters = state, ceiling(p, layout)[:, 0], p["site_offset"], share_error, p["log_scale"]
    data = layout.season, layout.grid(counts).T, exposure.T, layout.in_region.argmax(axis=0), above
    pm.Potential("catch", LogLikelihood(_catches, len(parameters))(*parameters, *data)[0])


@compiled
def _catches(
    state: np.ndarray,
    ceilings: np.ndarray,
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
    size, k, d_ceilings = np.exp(log_scales[1]), np.exp(log_scales[2]), np.zeros(ceilings.shape)
    d_state, d_offset = np.zeros(state.shape), np.zeros(offset.shape)
    d_error, d_scales = np.zeros(share_error.shape), np.zeros(log_scales.shape)
    total = 0.0
    for n in range(len(catches_above)):
        total += catches_above[n] * np.log(size + n)
        d_scales[1] += catches_above[n] * size / (size + n)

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
            fullness[i] = full = uncrowded / (ceilings[t] + uncrowded)
            usual[i] = mean = ceilings[t] * full * exposure[s, t] * error[cell]
            recent_catch[i], recent_usual[i] = k + catches, k + usuals
            catches, usuals = MEMORY * catches + caught[i], MEMORY * usuals + mean
    of_means, d_size, d_k = _means_part(caught, usual, recent_catch, recent_usual, size)
    d_mean, d_recent = recent_catch, recent_usual
    d_scales[1] += d_size
    d_scales[2] += k * d_k

    # Backwards, as each usual catch also enters the standing in all later seasons.
    for s in range(n_sites):
        r, later, d_site = np.uint64(region[s]), 0.0, 0.0
        for t in range(n_steps - 1, -1, -1):
            i, cell = np.uint64(s * n_steps + t), np.uint64(season[t] * n_sites + s)
            d_usual = d_mean[i] + later * usual[i]
            later = MEMORY * later + d_recent[i]
            d_uncrowded = d_usual * (1 - fullness[i])
            d_error[cell] += d_usual
            d_state[np.uint64(t), r] += d_uncrowded
            d_ceilings[np.uint64(t)] += d_usual - d_uncrowded
            d_site += d_uncrowded
        d_offset[s] = d_site
    return np.array(total + of_means), d_state, d_ceilings / ceilings, d_offset, d_error, d_scales


@vectorised
def _means_part(
    catch: np.ndarray, usual: np.ndarray, above: np.ndarray, below: np.ndarray, size: float
) -> tuple[float, float, float]:
    """For means of usual · above / below: the value, and its slopes in log size and in both parts.

    `above` is replaced by each slope in log mean, and `below` by the slope in itself.
    """
    total = d_size = d_both = 0.0
    for i in range(len(catch)):
        y, per_above, per_below = catch[i], 1 / above[i], 1 / below[i]
        odds = usual[i] * above[i] * per_below * (1 / size)
        log_total = log(1 + odds)
        total += y * log(odds if y > 0 else 1.0) - (y + size) * log_total
        d_mean = y - (y + size) * odds / (1 + odds)
        above[i], below[i] = d_mean, -d_mean * per_below
        d_size -= d_mean + size * log_total
        d_both += d_mean * (per_above - per_below)
    return total, d_size, d_both
