"""The negative binomial likelihoods of `covey`: groups at a site, and followers in a group.

`d_x` is the gradient with respect to x.
"""

from typing import Any

import numpy as np
import pymc as pm

from models.ptarmigan.layout import CoveyLayout
from models.sampling.kernels import LogLikelihood, compiled, sparse_product
from models.sampling.vector_math import exp, log, vectorised


def counts(p: pm.Model, layout: CoveyLayout, county: Any, local: Any, log_area_km2: Any) -> None:
    """As `model.counts`, without constants."""
    groups, cells = layout.surveys.counts["groups"].to_numpy(), layout.cells
    states = local + sparse_product(layout.county_of_row, county.ravel())
    data = (
        groups.astype(float),
        np.ones(len(groups)),
        layout.cell_of_count.astype(np.uint32),
        layout.site_row_of_count.astype(np.uint32),
        cells["groups"].to_numpy(dtype=float),
        (cells["birds"] - cells["groups"]).to_numpy(dtype=float),
        _exceeding(groups),
        _exceeding(layout.surveys.groups["group_size"].to_numpy() - 1),
    )
    likelihood = LogLikelihood(_log_likelihood, n_parameters=3)
    pm.Potential("counts", likelihood(states, log_area_km2, p["dispersion"], *data)[0])


def _exceeding(counts: np.ndarray) -> np.ndarray:
    """How many counts are above 0, above 1, and so on."""
    return len(counts) - np.cumsum(np.bincount(counts.astype(int)), dtype=float)


@vectorised
def _means_part(
    totals: np.ndarray, n: np.ndarray, log_odds: np.ndarray, size: float
) -> tuple[float, float]:
    """For sets of `n` counts with these totals: the value, and its slope in size.

    Each of `log_odds` is replaced by the slope in its log mean.
    """
    value = d_size = 0.0
    for i in range(len(totals)):
        odds, weight = exp(log_odds[i]), totals[i] + n[i] * size
        log_sum = log(1 + odds)
        value += totals[i] * log_odds[i] - weight * log_sum
        slope = log_odds[i] = totals[i] - weight * odds / (1 + odds)
        d_size -= n[i] * log_sum + slope * (1 / size)
    return value, d_size


@compiled
def _gamma_part(exceeding: np.ndarray, size: float) -> tuple[float, float]:
    """Σ log Γ(count + size) / Γ(size), as logs of rising factors, and its slope in size."""
    value = slope = 0.0
    for step in range(len(exceeding)):
        value += exceeding[step] * np.log(size + step)
        slope += exceeding[step] / (size + step)
    return value, slope


@compiled
def _log_likelihood(
    states: np.ndarray,
    log_area: np.ndarray,
    dispersion: np.ndarray,
    groups: np.ndarray,
    one_each: np.ndarray,
    cell: np.ndarray,
    site_row: np.ndarray,
    cell_groups: np.ndarray,
    cell_followers: np.ndarray,
    groups_exceeding: np.ndarray,
    followers_exceeding: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    d_state, d_area, d_size = np.zeros(len(states)), np.empty(len(groups)), np.zeros(2)
    of_groups, d_size[0] = _gamma_part(groups_exceeding, dispersion[0])
    of_sizes, d_size[1] = _gamma_part(followers_exceeding, dispersion[1])
    total, log_size = of_groups + of_sizes, np.log(dispersion[0])
    for i in range(len(groups)):
        d_area[i] = log_area[i] + states[cell[i]] + states[site_row[i]] - log_size
    value, slope = _means_part(groups, one_each, d_area, dispersion[0])
    total += value
    d_size[0] += slope
    for i in range(len(groups)):
        d_state[cell[i]] += d_area[i]
        d_state[site_row[i]] += d_area[i]

    n_cells, log_size = len(cell_groups), np.log(dispersion[1])
    d_followers = d_state[n_cells : 2 * n_cells]
    for i in range(n_cells):
        d_followers[i] = states[n_cells + i] - log_size
    value, slope = _means_part(cell_followers, cell_groups, d_followers, dispersion[1])
    d_size[1] += slope
    return np.array(total + value), d_state, d_area, d_size
