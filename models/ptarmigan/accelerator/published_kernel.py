"""The published structure's log density, with its gradient, as compiled loops.

`published_layout` explains the coordinates. `by_x` is the gradient with respect to x.
"""

from typing import Any

import numpy as np

from models.ptarmigan.accelerator.quadrature import log_likelihood
from models.sampling.kernels import compiled


@compiled
def log_density(
    first: np.ndarray,
    locality_mean: np.ndarray,
    shrinkage: np.ndarray,
    region_intercept: np.ndarray,
    locality_sd: np.ndarray,
    persistence: np.ndarray,
    effect: np.ndarray,
    sigma: np.ndarray,
    log_area: np.ndarray,
    region: np.ndarray,
    locality: np.ndarray,
    design: np.ndarray,
    share: np.ndarray,
    cell: np.ndarray,
    birds: np.ndarray,
    period_starts: np.ndarray,
    tabulated: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """Of intercepts and counts; its gradient for the first nine arguments; then the intercepts.

    `design` is [column, year · kind], and `share` the [year, kind] weights of a locality's mean.
    """
    (n_years, n_kinds), phi, sd = share.shape, persistence.item(), locality_sd[1]
    push = np.zeros(share.size)
    for column in range(len(effect)):
        for i in range(len(push)):
            push[i] += effect[column] * design[column, i]
    mu, solved, gain, mean_gain = _paths(first, locality_mean, phi, push, locality, share)
    intercept = np.zeros(len(first))
    for place in range(len(first)):
        regional = region_intercept[region[place]]
        intercept[place] = regional + shrinkage[place] * (solved[place] - regional)
    for t, k in np.ndindex(share.shape):
        mu[t * n_kinds + k] += intercept[locality[k]] * gain[t]
    total, by_mu, by_sigma, by_area = _counts(
        mu, sigma, log_area, cell, birds, period_starts, tabulated
    )

    # The intercepts' prior, and the Jacobian of solving for them.
    by_mean, by_shrinkage, by_intercept = (
        np.zeros(len(first)),
        np.zeros(len(first)),
        np.zeros(len(first)),
    )
    by_region, by_sd = np.zeros(len(region_intercept)), np.zeros(2)
    for t, k in np.ndindex(share.shape):
        by_intercept[locality[k]] += by_mu[t * n_kinds + k] * gain[t]
    for place in range(len(first)):
        regional = region_intercept[region[place]]
        z = (intercept[place] - regional) / sd
        total += np.log(shrinkage[place] / (sd * mean_gain[place])) - z * z / 2
        by_departure = by_intercept[place] - z / sd
        by_mean[place] = by_departure * shrinkage[place] / mean_gain[place]
        by_shrinkage[place] = by_departure * (solved[place] - regional) + 1 / shrinkage[place]
        by_region[region[place]] += by_intercept[place] - by_departure * shrinkage[place]
        by_sd[1] += (z * z - 1) / sd

    # Whatever else raises a locality's mean of mu lowers its intercept to make up for it.
    by_first, by_phi, by_gain = np.zeros(len(first)), 0.0, 0.0
    for t in range(n_years - 1, -1, -1):
        by_gain *= phi
        for k in range(n_kinds):
            i, place = t * n_kinds + k, locality[k]
            by_mu[i] -= by_mean[place] * share[t, k]
            shrunk = solved[place] - intercept[place]
            by_gain -= share[t, k] * (1 / mean_gain[place] + by_mean[place] * shrunk)
            if t:
                by_phi += by_mu[i] * mu[i - n_kinds]
                by_mu[i - n_kinds] += phi * by_mu[i]
            else:
                by_first[place] += by_mu[i]
        if t:
            by_phi += by_gain * gain[t - 1]
    by_effect = np.zeros(len(effect))
    for i in range(n_kinds, len(push)):
        for column in range(len(effect)):
            by_effect[column] += by_mu[i] * design[column, i]
    return (
        np.array(total),
        by_first,
        by_mean,
        by_shrinkage,
        by_region,
        by_sd,
        np.array(by_phi),
        by_effect,
        by_sigma,
        by_area,
        intercept,
    )


@compiled
def _paths(
    first: np.ndarray,
    locality_mean: np.ndarray,
    phi: float,
    push: np.ndarray,
    locality: np.ndarray,
    share: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """mu without intercepts, those that give the means, and a unit's gain by year and by mean."""
    n_kinds = len(locality)
    mu, gain = np.zeros(share.size), np.zeros(len(share))
    intercept, mean_gain = np.zeros(len(first)), np.zeros(len(first))
    for t in range(len(share)):
        gain[t] = phi * gain[t - 1] + 1.0 if t else 0.0
        for k in range(n_kinds):
            i, place = t * n_kinds + k, locality[k]
            mu[i] = phi * mu[i - n_kinds] + push[i] if t else first[place]
            intercept[place] -= share[t, k] * mu[i]
            mean_gain[place] += share[t, k] * gain[t]
    for place in range(len(first)):
        intercept[place] = (intercept[place] + locality_mean[place]) / mean_gain[place]
    return mu, intercept, gain, mean_gain


@compiled
def _counts(
    mu: np.ndarray,
    sigma: np.ndarray,
    log_area: np.ndarray,
    cell: np.ndarray,
    birds: np.ndarray,
    period_starts: np.ndarray,
    tabulated: np.ndarray,
) -> tuple[Any, ...]:
    """The counts from `period_starts[p]` up to the next have `sigma[p]`."""
    log_median, by_median = np.zeros(len(birds)), np.zeros(len(birds))
    for i in range(len(birds)):
        log_median[i] = mu[cell[i]] + log_area[i]
    total, by_mu, by_sigma = 0.0, np.zeros(len(mu)), np.zeros(len(sigma))
    for period in range(len(sigma)):
        a, b = period_starts[period], period_starts[period + 1]
        part, by_sigma[period] = log_likelihood(
            log_median[a:b], sigma[period], birds[a:b], tabulated, by_median[a:b]
        )
        total += part
    for i in range(len(birds)):
        by_mu[cell[i]] += by_median[i]
    return total, by_mu, by_sigma, by_median
