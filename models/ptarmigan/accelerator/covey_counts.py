"""The negative binomial likelihoods of `covey`: groups at a site, and followers in a group."""

from typing import Any

import numpy as np
import pymc as pm

from models.ptarmigan.covey_layout import Layout
from models.sampling.kernels import LogLikelihood, compiled
from models.sampling.vector_math import exp, log, vectorised


def counts_log_likelihood(layout: Layout, states: Any, log_area: Any, dispersion: Any) -> Any:
    """Without constants. `states` follows `layout.rows`, and `dispersion` the two processes."""
    groups, cells = layout.surveys.counts["groups"].to_numpy(), layout.cells
    data = {
        "groups": groups.astype(float),
        "one_count_each": np.ones(len(groups)),
        "cell_of_count": layout.cell_of_count.astype(np.uint32),
        "site_row_of_count": layout.site_row_of_count.astype(np.uint32),
        "cell_groups": cells["groups"].to_numpy(dtype=float),
        "cell_followers": (cells["birds"] - cells["groups"]).to_numpy(dtype=float),
        "groups_exceeding": _exceeding(groups),
        "followers_exceeding": _exceeding(layout.surveys.groups["group_size"].to_numpy() - 1),
    }
    arguments = [pm.Data(name, values) for name, values in data.items()]
    return LogLikelihood(_log_likelihood, 3)(states, log_area, dispersion, *arguments)[0]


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
    value = by_size = 0.0
    for i in range(len(totals)):
        odds, weight = exp(log_odds[i]), totals[i] + n[i] * size
        log_sum = log(1 + odds)
        value += totals[i] * log_odds[i] - weight * log_sum
        slope = log_odds[i] = totals[i] - weight * odds / (1 + odds)
        by_size -= n[i] * log_sum + slope * (1 / size)
    return value, by_size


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
    by_state, by_area, by_size = np.zeros(len(states)), np.empty(len(groups)), np.zeros(2)
    of_groups, by_size[0] = _gamma_part(groups_exceeding, dispersion[0])
    of_sizes, by_size[1] = _gamma_part(followers_exceeding, dispersion[1])
    total, log_size = of_groups + of_sizes, np.log(dispersion[0])
    for i in range(len(groups)):
        by_area[i] = log_area[i] + states[cell[i]] + states[site_row[i]] - log_size
    value, slope = _means_part(groups, one_each, by_area, dispersion[0])
    total += value
    by_size[0] += slope
    for i in range(len(groups)):
        by_state[cell[i]] += by_area[i]
        by_state[site_row[i]] += by_area[i]

    n_cells, log_size = len(cell_groups), np.log(dispersion[1])
    by_followers = by_state[n_cells : 2 * n_cells]
    for i in range(n_cells):
        by_followers[i] = states[n_cells + i] - log_size
    value, slope = _means_part(cell_followers, cell_groups, by_followers, dispersion[1])
    by_size[1] += slope
    return np.array(total + value), by_state, by_area, by_size
