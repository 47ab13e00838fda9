"""A year's shared and regional shocks, as in `filtering._shared_shocks`, and their slopes."""

# isort: skip_file
from math import log, sqrt

from models.counts.accelerator.blocks import (
    DUE, FOUND, REGIONAL, REGIONAL_SD, SHARED, SHARED_SD, SHOCK, SURPRISE, Array,
)  # fmt: skip
from models.sampling.kernels import compiled


@compiled
def shared_shocks(rates: Array, draw: float, draws: Array, regions: Array) -> float:
    shared_sd, regional_sd = rates[SHARED_SD], rates[REGIONAL_SD]
    all_trust = evidence = 0.0
    for r in range(len(regions)):
        information = (regions[r, FOUND] + regions[r, DUE]) / 2
        regions[r, SURPRISE] = log((regions[r, FOUND] + 0.5) / (regions[r, DUE] + 0.5))
        trust = information / (1 + regional_sd**2 * information)
        all_trust += trust
        evidence += trust * regions[r, SURPRISE]
    precision = 1 + shared_sd**2 * all_trust
    shared = shared_sd * evidence / precision + draw / sqrt(precision)
    logp = draw**2 - shared**2 - log(precision)
    for r in range(len(regions)):
        information = (regions[r, FOUND] + regions[r, DUE]) / 2
        own = 1 + regional_sd**2 * information
        regional = regional_sd * information / own * (regions[r, SURPRISE] - shared_sd * shared)
        regional += draws[r] / sqrt(own)
        logp += draws[r] ** 2 - regional**2 - log(own)
        regions[r, SHARED], regions[r, REGIONAL] = shared, regional
        regions[r, SHOCK] = shared_sd * shared + regional_sd * regional
    return logp / 2


@compiled
def shared_shocks_back(
    rates: Array, draw: float, draws: Array, regions: Array, by: Array, by_rates: Array,
    by_draws: Array,
) -> float:  # fmt: skip
    """From `by[:, SHOCK]` to `by[:, FOUND]` and `by[:, DUE]`. It returns the slope by `draw`."""
    shared_sd, regional_sd, shared = rates[SHARED_SD], rates[REGIONAL_SD], regions[0, SHARED]
    all_trust = evidence = by_common = 0.0
    for r in range(len(regions)):
        information = (regions[r, FOUND] + regions[r, DUE]) / 2
        trust = information / (1 + regional_sd**2 * information)
        all_trust += trust
        evidence += trust * regions[r, SURPRISE]
        by[r, REGIONAL] = by[r, SHOCK] * regional_sd - regions[r, REGIONAL]
        by_common += by[r, SHOCK] - by[r, REGIONAL] * regional_sd * trust
    precision = 1 + shared_sd**2 * all_trust
    by_shared = by_common * shared_sd - shared
    estimate = shared_sd * evidence / precision
    by_precision = -(by_shared * (estimate + shared) + 1) / (2 * precision)
    by_evidence = by_shared * shared_sd / precision
    by_rates[SHARED_SD] += by_common * shared + by_shared * evidence / precision
    by_rates[SHARED_SD] += by_precision * 2 * shared_sd * all_trust
    for r in range(len(regions)):
        information = (regions[r, FOUND] + regions[r, DUE]) / 2
        own = 1 + regional_sd**2 * information
        trust, by_regional = information / own, by[r, REGIONAL]
        left = regions[r, SURPRISE] - shared_sd * shared
        by_trust = by_regional * regional_sd * left + by_evidence * regions[r, SURPRISE]
        by_trust += by_precision * shared_sd**2
        by_own = -(by_trust * trust + (by_regional * draws[r] / sqrt(own) + 1) / 2) / own
        by_information = by_trust / own + by_own * regional_sd**2
        by_surprise = (by_regional * regional_sd + by_evidence) * trust
        by_rates[REGIONAL_SD] += by[r, SHOCK] * regions[r, REGIONAL] + by_regional * trust * left
        by_rates[REGIONAL_SD] += by_own * 2 * regional_sd * information
        by_draws[r] = draws[r] + by_regional / sqrt(own)
        by[r, FOUND] = by_information / 2 + by_surprise / (regions[r, FOUND] + 0.5)
        by[r, DUE] = by_information / 2 - by_surprise / (regions[r, DUE] + 0.5)
    return draw + by_shared / sqrt(precision)
