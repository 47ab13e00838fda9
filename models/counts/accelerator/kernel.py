"""The filter over all years and blocks of sites, there and back. See blocks.py for the names."""

# isort: skip_file
from math import exp, log
from typing import Any

import numpy as np

from models.counts.accelerator.backward import carry_on_back, correct_back, expect_back
from models.counts.accelerator.blocks import (
    BELIEF_SIZE, CHANCE, DD, DE, DUE, EE, EMPTY_SHARE, FIRST_DD, FIRST_DE, FIRST_L, FIRST_LL,
    FIRST_SS, FOUND, LL, LOGP, NOTE_SIZE, OWN_SHOCK, ROUGH_CHANCE, SHOCK, SS, TRUST, USUAL,
    VOLATILITY, WIDTH, Array,
)  # fmt: skip
from models.counts.accelerator.forward import carry_on, correct, expect, weigh_counts
from models.counts.accelerator.shocks import shared_shocks, shared_shocks_back
from models.counts.accelerator.weighing import CASES_SIZE
from models.sampling.kernels import compiled

# The first belief's rows that are a rate, and those that are a rate times the site's volatility.
AS_GIVEN = (*((k * WIDTH, FIRST_L + k) for k in range(4)), (LL, FIRST_LL), (CHANCE, ROUGH_CHANCE))
SCALED = (SS, FIRST_SS), (DD, FIRST_DD), (EE, FIRST_DD), (DE, FIRST_DE)


@compiled
def forward(
    rates: Array, volatility: Array, log_exposure: Array, level_push: Array, deviation_push: Array,
    shared_draw: Array, regional_draw: Array, count: Array, passing_share: Array,
    counts_so_far: Array, region: Array,
) -> tuple[float, Array, Array, Array]:  # fmt: skip
    """The shared shocks' log density; beliefs as [year + 1, block, number]; and notes."""
    n_years, n_sites = count.shape
    n_blocks, logp = (n_sites + WIDTH - 1) // WIDTH, 0.0
    beliefs = np.empty((n_years + 1, n_blocks, BELIEF_SIZE))
    notes, cases = np.empty((n_years, n_blocks, NOTE_SIZE)), np.empty(CASES_SIZE)
    regions = np.zeros((n_years, regional_draw.shape[1], 6))
    beliefs[0].fill(0)
    for site in range(n_sites):
        block, s = divmod(site, WIDTH)
        for row, rate in AS_GIVEN:
            beliefs[0, block, row + s] = rates[rate]
        for row, rate in SCALED:
            beliefs[0, block, row + s] = rates[rate] * volatility[site]

    for t in range(n_years):
        areas = regions[t]
        for block in range(n_blocks):
            first, end = block * WIDTH, min(block * WIDTH + WIDTH, n_sites)
            was, now, note = beliefs[t, block], beliefs[t + 1, block], notes[t, block]
            own, seen, where = volatility[first:end], count[t][first:end], region[first:end]
            carry_on(rates, was, now, own, level_push[t][first:end], deviation_push[t][first:end])
            exposure, share = log_exposure[t][first:end], passing_share[t][first:end]
            expect(rates, now, note, own, exposure, seen, share)
            for s in range(len(where)):
                areas[where[s], FOUND] += note[TRUST + s] * seen[s]
                areas[where[s], DUE] += note[TRUST + s] * note[USUAL + s]
        logp += shared_shocks(rates, shared_draw[t], regional_draw[t], areas)
        for block in range(n_blocks):
            first, end = block * WIDTH, min(block * WIDTH + WIDTH, n_sites)
            was, now, note = beliefs[t, block], beliefs[t + 1, block], notes[t, block]
            own, share, where = (
                volatility[first:end],
                passing_share[t][first:end],
                region[first:end],
            )
            for s in range(len(where)):
                note[OWN_SHOCK + s] = areas[where[s], SHOCK]
            weigh_counts(rates, was, now, note, cases, own, count[t][first:end], share)
            correct(rates, was, now, note, own, share, counts_so_far[t][first:end])
    return logp, beliefs, notes, regions


@compiled
def last_beliefs(
    rates: Array, volatility: Array, log_exposure: Array, level_push: Array, deviation_push: Array,
    shared_draw: Array, regional_draw: Array, count: Array, passing_share: Array,
    counts_so_far: Array, region: Array,
) -> tuple[Array]:  # fmt: skip
    """Those of the last two years, as [year, row, site]."""
    _, beliefs, _, _ = forward(
        rates, volatility, log_exposure, level_push, deviation_push, shared_draw, regional_draw,
        count, passing_share, counts_so_far, region,
    )  # fmt: skip
    last = np.empty((2, BELIEF_SIZE // WIDTH, len(region)))
    for year, row, site in np.ndindex(last.shape):
        last[year, row, site] = beliefs[year - 2, site // WIDTH, row * WIDTH + site % WIDTH]
    return (last,)


@compiled
def log_likelihood(
    rates: Array, volatility: Array, log_exposure: Array, level_push: Array, deviation_push: Array,
    shared_draw: Array, regional_draw: Array, count: Array, passing_share: Array,
    counts_so_far: Array, region: Array,
) -> tuple[Any, ...]:  # fmt: skip
    """But for a constant, and with its slopes by the first seven arguments."""
    logp, beliefs, notes, regions = forward(
        rates, volatility, log_exposure, level_push, deviation_push, shared_draw, regional_draw,
        count, passing_share, counts_so_far, region,
    )  # fmt: skip
    (n_years, n_sites), n_blocks = count.shape, beliefs.shape[1]
    by_rates, by_volatility = np.zeros(len(rates)), np.empty(n_sites)
    by_exposure, by_level_push = np.empty(count.shape), np.empty(count.shape)
    by_deviation_push = np.empty(count.shape)
    by_shared, by_regional = np.zeros(n_years), np.zeros(regional_draw.shape)
    by, by_notes = np.zeros((n_blocks, BELIEF_SIZE)), np.empty((n_blocks, NOTE_SIZE))
    sums, by_regions = np.zeros((n_blocks, (VOLATILITY + 1) * WIDTH)), np.zeros(regions.shape)

    empty_share = rates[EMPTY_SHARE]
    for site in range(n_sites):
        (block, s), t = divmod(site, WIDTH), 0
        while t < n_years and count[t, site] <= 0:
            t += 1
        own_logp = beliefs[n_years, block, LOGP + s]
        if_held, if_empty = (exp(own_logp), 1.0) if t == n_years else (1.0, 0.0)
        either = (1 - empty_share) * if_held + empty_share * if_empty
        logp += log(either) + (1 - if_empty) * own_logp
        by[block, LOGP + s] = (1 - empty_share) * if_held / either
        by_rates[EMPTY_SHARE] += (if_empty - if_held) / either

    for t in range(n_years - 1, -1, -1):
        by_areas = by_regions[t]
        for block in range(n_blocks):
            first, end = block * WIDTH, min(block * WIDTH + WIDTH, n_sites)
            by_note, where = by_notes[block], region[first:end]
            correct_back(
                rates, beliefs[t, block], notes[t, block], by[block], by_note, sums[block],
                volatility[first:end], passing_share[t][first:end], counts_so_far[t][first:end],
            )  # fmt: skip
            for s in range(len(where)):
                by_areas[where[s], SHOCK] += by_note[OWN_SHOCK + s]
        by_shared[t] = shared_shocks_back(
            rates, shared_draw[t], regional_draw[t], regions[t], by_areas, by_rates, by_regional[t]
        )
        for block in range(n_blocks):
            first, end = block * WIDTH, min(block * WIDTH + WIDTH, n_sites)
            by_note, where, own = by_notes[block], region[first:end], volatility[first:end]
            for s in range(len(where)):
                by_note[TRUST + s] = by_areas[where[s], FOUND]
                by_note[USUAL + s] = by_areas[where[s], DUE]
            expect_back(
                rates, notes[t, block], by[block], by_note, sums[block], own,
                count[t][first:end], passing_share[t][first:end], by_exposure[t][first:end],
            )  # fmt: skip
            carry_on_back(
                rates, beliefs[t, block], by[block], sums[block], own,
                by_level_push[t][first:end], by_deviation_push[t][first:end],
            )  # fmt: skip

    for site in range(n_sites):
        block, s = divmod(site, WIDTH)
        by_volatility[site] = sums[block, VOLATILITY * WIDTH + s]
        for rate in range(len(rates)):
            by_rates[rate] += sums[block, rate * WIDTH + s]
        for row, rate in AS_GIVEN:
            by_rates[rate] += by[block, row + s]
        for row, rate in SCALED:
            by_rates[rate] += by[block, row + s] * volatility[site]
            by_volatility[site] += by[block, row + s] * rates[rate]
    return (
        np.array(logp), by_rates, by_volatility, by_exposure, by_level_push, by_deviation_push,
        by_shared, by_regional,
    )  # fmt: skip
