"""The filter of filtering.py as Numba loops, with its gradient. Read that file first.

A belief is a row of numbers, in the order of the constants below: the four means, the upper half
of their covariance, the chance of a rough year, and the log likelihood. L is the level, S the
slope, D the deviation and E last year's deviation. A name that starts with `by_` is the log
likelihood's slope by it.
"""

from math import exp, log, sqrt
from typing import Any

import numpy as np

from models.counts.dynamics import Rates
from models.counts.filtering import FADES_AT
from models.sampling import vector_math
from models.sampling.kernels import compiled
from models.sampling.vector_math import inlined, vectorised

L, S, D, E, LL, LS, LD, LE, SS, SD, SE, DD, DE, EE, CHANCE, LOGP = range(16)
COVARIANCE = np.array([[LL, LS, LD, LE], [LS, SS, SD, SE], [LD, SD, DD, DE], [LE, SE, DE, EE]])
# What the way back needs of each site and year.
WITH_L, WITH_S, WITH_D, WITH_E, EXPECTED, VARIANCE, USUAL, ROUGH = range(8)
RATIO, ROUGH_RATIO, GAP, ROUGH_GAP = range(8, 12)
# And of each region and year.
FOUND, DUE, SURPRISE, REGIONAL, SHARED, SHOCK = range(6)
# fmt: off
(
    DRIFT, DAMPING, DIRECT, DELAYED, LASTING, SLOPE, FADING, PASSING, ROUGH_LASTING, ROUGH_PASSING,
    ROUGH_CHANCE, ROUGH_MEMORY, SHARED_SD, REGIONAL_SD, TO_LEVEL, TO_SLOPE, TO_DEVIATION,
    EMPTY_SHARE, FIRST_L, FIRST_S, FIRST_D, FIRST_E, FIRST_LL, FIRST_SS, FIRST_DD, FIRST_DE,
) = range(len(Rates._fields))
# fmt: on
Array = np.ndarray


@inlined
def _wright_omega(z: float) -> float:
    """A guess, and one fourth-order step of Fritsch, Shafer and Crowley's iteration."""
    log_z, exp_z = vector_math.log(z), vector_math.exp(z)
    high, low = z - log_z + log_z / z, exp_z * (2 + exp_z) / (2 + 3 * exp_z)
    middle = (0.5672 + z * (0.4216 + z * (0.1233 + z * 0.0141))) / (1 + z * (0.1055 + z * 0.021))
    w = high if z > 3 else low if z < -2 else middle
    rest, next_w = z - w - vector_math.log(w), 1 + w
    bend = 2 * next_w * (next_w + 2 * rest / 3)
    return w * (1 + rest * (bend - rest) / (next_w * (bend - 2 * rest)))


@compiled
def _pull_and_weight(ratio: float, gap: float, variance: float) -> tuple[float, float]:
    shrink = 1 / (1 + ratio)
    return gap / variance - 0.5 * ratio * shrink * shrink, ratio * shrink / variance


@inlined
def _next_term(ratio: float, variance: float) -> float:
    faded = 24 * (1 + (variance * ratio / FADES_AT) ** 2)
    return variance * ratio * (2 * ratio - 3) / (faded * (1 + ratio) ** 3)


@vectorised
def _weigh(expected: Array, variance: Array, count: Array) -> None:
    """Replaces the three with each count's ratio, gap, and log likelihood less y·expected."""
    for i in range(len(count)):
        mean, spread, y = expected[i], variance[i], count[i]
        ratio = _wright_omega(mean + spread * y + vector_math.log(spread))
        gap = vector_math.log(ratio / spread) - mean
        at_mode = y * gap - (ratio + gap * gap / 2) / spread + _next_term(ratio, spread)
        expected[i], variance[i], count[i] = ratio, gap, at_mode - vector_math.log(1 + ratio) / 2


@compiled
def _weigh_back(
    ratio: float, gap: float, variance: float, by_logp: float, by_pull: float, by_weight: float
) -> tuple[float, float]:
    """The slopes by the expected log count and by its variance."""
    shrink, inverse = 1 / (1 + ratio), 1 / variance
    miss, weight = gap * inverse, ratio * shrink * inverse
    by_ratio = -shrink * (0.5 * (by_logp + by_pull * shrink**2 * (1 - ratio)) + by_weight * weight)
    fading = 1 / (1 + (variance * ratio / FADES_AT) ** 2)
    by_term = by_logp * fading * shrink**3 / 24
    by_ratio += by_term * variance * shrink * (ratio * (10 - 2 * ratio) - 3)
    by_ratio += by_term * variance * 2 * (fading - 1) * (2 * ratio - 3)
    through_mode = by_ratio * ratio * shrink + weight * (by_weight * shrink - by_pull)
    by_variance = miss * (0.5 * by_logp * miss + through_mode) + by_ratio * ratio * inverse
    by_variance += by_term * (2 * fading - 1) * ratio * (2 * ratio - 3)
    return by_logp * miss + through_mode, by_variance


@compiled
def _shared_shocks(rates: Array, draw: float, draws: Array, regions: Array) -> float:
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
def _shared_shocks_back(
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


@compiled
def forward(
    rates: Array, volatility: Array, log_exposure: Array, level_push: Array, deviation_push: Array,
    shared_draw: Array, regional_draw: Array, count: Array, passing_share: Array,
    counts_so_far: Array, region: Array,
) -> tuple[float, Array, Array, Array]:  # fmt: skip
    """The shared shocks' log density; beliefs as [year + 1, site, number]; and notes."""
    n_years, n_sites = count.shape
    beliefs, notes = np.empty((n_years + 1, n_sites, 16)), np.empty((n_years, n_sites, 12))
    regions, cases = np.zeros((n_years, regional_draw.shape[1], 6)), np.empty((3, 2 * n_sites))
    damping, direct, delayed, logp = rates[DAMPING], rates[DIRECT], rates[DELAYED], 0.0
    for s in range(n_sites):
        for k in range(16):
            beliefs[0, s, k] = rates[FIRST_L + k] if k <= E else 0.0
        beliefs[0, s, LL], beliefs[0, s, CHANCE] = rates[FIRST_LL], rates[ROUGH_CHANCE]
        beliefs[0, s, SS] = volatility[s] * rates[FIRST_SS]
        beliefs[0, s, DD] = beliefs[0, s, EE] = volatility[s] * rates[FIRST_DD]
        beliefs[0, s, DE] = volatility[s] * rates[FIRST_DE]

    for t in range(n_years):
        was, now, note, areas = beliefs[t], beliefs[t + 1], notes[t], regions[t]
        for s in range(n_sites):
            now[s, L] = was[s, L] + was[s, S] + rates[DRIFT] + level_push[t, s]
            now[s, S] = damping * was[s, S]
            now[s, D] = direct * was[s, D] + delayed * was[s, E] + deviation_push[t, s]
            now[s, E] = was[s, D]
            now[s, LL] = was[s, LL] + 2 * was[s, LS] + was[s, SS] + volatility[s] * rates[LASTING]
            now[s, LS] = damping * (was[s, LS] + was[s, SS])
            now[s, LE] = was[s, LD] + was[s, SD]
            now[s, LD] = direct * now[s, LE] + delayed * (was[s, LE] + was[s, SE])
            now[s, SS] = damping**2 * was[s, SS] + volatility[s] * rates[SLOPE]
            now[s, SD] = damping * (direct * was[s, SD] + delayed * was[s, SE])
            now[s, SE] = damping * was[s, SD]
            now[s, DE] = direct * was[s, DD] + delayed * was[s, DE]
            now[s, DD] = direct * now[s, DE] + volatility[s] * rates[FADING]
            now[s, DD] += delayed * (direct * was[s, DE] + delayed * was[s, EE])
            now[s, EE], now[s, CHANCE], now[s, LOGP] = was[s, DD], was[s, CHANCE], was[s, LOGP]
            if passing_share[t, s] > 0:
                note[s, WITH_L], note[s, WITH_S] = now[s, LL] + now[s, LD], now[s, LS] + now[s, SD]
                note[s, WITH_D], note[s, WITH_E] = now[s, LD] + now[s, DD], now[s, LE] + now[s, DE]
                note[s, EXPECTED] = now[s, L] + now[s, D] + log_exposure[t, s]
                passing = volatility[s] * rates[PASSING] * passing_share[t, s]
                note[s, VARIANCE] = note[s, WITH_L] + note[s, WITH_D] + passing
                note[s, USUAL] = exp(note[s, EXPECTED])
                weight = 1 / (1 + note[s, VARIANCE] * (count[t, s] + note[s, USUAL]) / 2)
                areas[region[s], FOUND] += weight * count[t, s]
                areas[region[s], DUE] += weight * note[s, USUAL]
        logp += _shared_shocks(rates, shared_draw[t], regional_draw[t], areas)

        # Each count twice, as in a calm and in a rough year, side by side for `_weigh`.
        extra, n = rates[ROUGH_LASTING] + rates[ROUGH_PASSING], 0
        for s in range(n_sites):
            if passing_share[t, s] > 0:
                for k in range(2):
                    cases[0, n], cases[2, n] = (
                        note[s, EXPECTED] + areas[region[s], SHOCK],
                        count[t, s],
                    )
                    cases[1, n] = note[s, VARIANCE] + k * volatility[s] * extra
                    n += 1
        _weigh(cases[0, :n], cases[1, :n], cases[2, :n])
        n = 0
        for s in range(n_sites):
            if passing_share[t, s] > 0:
                for k in range(2):
                    note[s, RATIO + k], note[s, GAP + k] = cases[0, n + k], cases[1, n + k]
                calm, rough, n = cases[2, n], cases[2, n + 1], n + 2
                smaller = exp(-abs(calm - rough))
                calm_part = (1 - was[s, CHANCE]) * (smaller if calm < rough else 1.0)
                rough_part = was[s, CHANCE] * (1.0 if calm < rough else smaller)
                note[s, ROUGH] = rough_part / (calm_part + rough_part)
                now[s, LOGP] += count[t, s] * (note[s, EXPECTED] + areas[region[s], SHOCK])
                now[s, LOGP] += max(calm, rough) + log(calm_part + rough_part)

        for s in range(n_sites):
            shock, jump = areas[region[s], SHOCK], volatility[s] * rates[ROUGH_LASTING]
            for k in range(3):
                now[s, k] += rates[TO_LEVEL + k] * shock
            if not passing_share[t, s] > 0:
                continue
            rough, wider = note[s, ROUGH], note[s, VARIANCE] + volatility[s] * extra
            pull, weight = _pull_and_weight(note[s, RATIO], note[s, GAP], note[s, VARIANCE])
            pull1, weight1 = _pull_and_weight(note[s, ROUGH_RATIO], note[s, ROUGH_GAP], wider)
            doubt, apart, leap = rough * (1 - rough), pull1 - pull, jump * pull1
            # The covariance changes by whole g g' + edge (g e' + e g') + corner e e', where g is
            # the state's covariance with the count and e picks the level.
            whole = doubt * apart**2 - weight - rough * (weight1 - weight)
            edge = doubt * apart * leap - rough * weight1 * jump
            corner = doubt * leap**2 + rough * jump * (1 - weight1 * jump)
            now[s, L] += rough * leap
            now[s, LL] += corner + edge * note[s, WITH_L]
            at = LL
            for i in range(4):
                now[s, i] += note[s, i] * (pull + rough * apart)
                now[s, LL + i] += edge * note[s, i]
                for j in range(i, 4):
                    now[s, at] += whole * note[s, i] * note[s, j]
                    at += 1
            now[s, CHANCE] += (rough - was[s, CHANCE]) / (rates[ROUGH_MEMORY] + counts_so_far[t, s])
    return logp, beliefs, notes, regions


@compiled
def last_beliefs(
    rates: Array, volatility: Array, log_exposure: Array, level_push: Array, deviation_push: Array,
    shared_draw: Array, regional_draw: Array, count: Array, passing_share: Array,
    counts_so_far: Array, region: Array,
) -> tuple[Array]:  # fmt: skip
    _, beliefs, _, _ = forward(
        rates, volatility, log_exposure, level_push, deviation_push, shared_draw, regional_draw,
        count, passing_share, counts_so_far, region,
    )  # fmt: skip
    return (beliefs[-2:],)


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
    n_years, n_sites = count.shape
    by_rates, by_volatility = np.zeros(len(rates)), np.zeros(n_sites)
    by_exposure, by_level_push = np.zeros(count.shape), np.zeros(count.shape)
    by_deviation_push = np.zeros(count.shape)
    by_shared, by_regional = np.zeros(n_years), np.zeros(regional_draw.shape)
    by, by_note = np.zeros((n_sites, 16)), np.zeros((n_sites, 6))
    by_regions = np.zeros(regions.shape)
    damping, direct, delayed = rates[DAMPING], rates[DIRECT], rates[DELAYED]
    extra = rates[ROUGH_LASTING] + rates[ROUGH_PASSING]

    empty_share = rates[EMPTY_SHARE]
    for s in range(n_sites):
        own, is_silent = beliefs[n_years, s, LOGP], True
        for t in range(n_years):
            is_silent &= count[t, s] <= 0
        if_held, if_empty = (exp(own), 1.0) if is_silent else (1.0, 0.0)
        either = (1 - empty_share) * if_held + empty_share * if_empty
        logp += log(either) + (1 - if_empty) * own
        by[s, LOGP] = (1 - empty_share) * if_held / either
        by_rates[EMPTY_SHARE] += (if_empty - if_held) / either

    for t in range(n_years - 1, -1, -1):
        was, note, areas, by_areas = beliefs[t], notes[t], regions[t], by_regions[t]
        for s in range(n_sites):
            jump, chance, by_shock = volatility[s] * rates[ROUGH_LASTING], was[s, CHANCE], 0.0
            for k in range(3):
                by_rates[TO_LEVEL + k] += by[s, k] * areas[region[s], SHOCK]
                by_shock += by[s, k] * rates[TO_LEVEL + k]
            if passing_share[t, s] > 0:
                rough, variance = note[s, ROUGH], note[s, VARIANCE]
                wider = variance + volatility[s] * extra
                pull, weight = _pull_and_weight(note[s, RATIO], note[s, GAP], variance)
                pull1, weight1 = _pull_and_weight(note[s, ROUGH_RATIO], note[s, ROUGH_GAP], wider)
                doubt, apart, leap = rough * (1 - rough), pull1 - pull, jump * pull1
                whole = doubt * apart**2 - weight - rough * (weight1 - weight)
                edge = doubt * apart * leap - rough * weight1 * jump

                by_corner, by_whole, by_mean_pull = by[s, LL], 0.0, 0.0
                by_edge = by_corner * note[s, WITH_L]
                for i in range(4):
                    by_note[s, i] = by[s, i] * (pull + rough * apart) + by[s, LL + i] * edge
                    by_mean_pull += by[s, i] * note[s, i]
                    by_edge += by[s, LL + i] * note[s, i]
                by_note[s, WITH_L] += by_corner * edge
                at = LL
                for i in range(4):
                    for j in range(i, 4):
                        by_whole += by[s, at] * note[s, i] * note[s, j]
                        by_note[s, i] += by[s, at] * whole * note[s, j]
                        by_note[s, j] += by[s, at] * whole * note[s, i]
                        at += 1

                learning = 1 / (rates[ROUGH_MEMORY] + counts_so_far[t, s])
                by_doubt = (by_whole * apart + by_edge * leap) * apart + by_corner * leap**2
                by_apart = doubt * (2 * by_whole * apart + by_edge * leap) + by_mean_pull * rough
                by_leap = doubt * (by_edge * apart + 2 * by_corner * leap) + by[s, L] * rough
                narrowing = by_whole + (by_edge + by_corner * jump) * jump
                by_rough = by_doubt * (1 - 2 * rough) + by_mean_pull * apart + by[s, L] * leap
                by_rough += by_whole * weight - narrowing * weight1 + by_corner * jump
                by_rough += by[s, CHANCE] * learning
                by_jump = by_corner * rough - rough * weight1 * (by_edge + 2 * by_corner * jump)
                by_jump += by_leap * pull1
                by_rates[ROUGH_MEMORY] -= by[s, CHANCE] * (rough - chance) * learning**2
                share = by[s, LOGP] * rough + by_rough * doubt
                by[s, CHANCE] *= 1 - learning
                by[s, CHANCE] += (share - by[s, LOGP] * chance) / (chance * (1 - chance))

                by_expected, by_variance = _weigh_back(
                    note[s, RATIO], note[s, GAP], variance,
                    by[s, LOGP] - share, by_mean_pull - by_apart, by_whole * (rough - 1),
                )  # fmt: skip
                by_expected1, by_wider = _weigh_back(
                    note[s, ROUGH_RATIO], note[s, ROUGH_GAP], wider,
                    share, by_apart + by_leap * jump, -narrowing * rough,
                )  # fmt: skip
                by_note[s, EXPECTED] = by_expected + by_expected1
                by_note[s, VARIANCE] = by_variance + by_wider
                by_shock += by_note[s, EXPECTED]
                by_jump += by_wider
                by_rates[ROUGH_PASSING] += by_wider * volatility[s]
                by_volatility[s] += by_wider * rates[ROUGH_PASSING]
                by_rates[ROUGH_LASTING] += by_jump * volatility[s]
                by_volatility[s] += by_jump * rates[ROUGH_LASTING]
            by_areas[region[s], SHOCK] += by_shock
        by_shared[t] = _shared_shocks_back(
            rates, shared_draw[t], regional_draw[t], areas, by_areas, by_rates, by_regional[t]
        )

        for s in range(n_sites):
            level, slope, deviation, last = by[s, L], by[s, S], by[s, D], by[s, E]
            ll, ls, ld, le, ss = by[s, LL], by[s, LS], by[s, LD], by[s, LE], by[s, SS]
            sd, se, dd, de, ee = by[s, SD], by[s, SE], by[s, DD], by[s, DE], by[s, EE]
            if passing_share[t, s] > 0:
                usual, variance, y = note[s, USUAL], note[s, VARIANCE], count[t, s]
                weight, by_due = 1 / (1 + variance * (y + usual) / 2), by_areas[region[s], DUE]
                by_spread = -(by_areas[region[s], FOUND] * y + by_due * usual) * weight**2 / 2
                by_expected = by_note[s, EXPECTED] + usual * (
                    by_due * weight + by_spread * variance
                )
                by_variance = by_note[s, VARIANCE] + by_spread * (y + usual)
                by_exposure[t, s] = by_expected
                by_rates[PASSING] += by_variance * volatility[s] * passing_share[t, s]
                by_volatility[s] += by_variance * rates[PASSING] * passing_share[t, s]
                level, deviation = level + by_expected, deviation + by_expected
                with_l, with_d = by_note[s, WITH_L] + by_variance, by_note[s, WITH_D] + by_variance
                ll, ld, dd = ll + with_l, ld + with_l + with_d, dd + with_d
                ls, sd = ls + by_note[s, WITH_S], sd + by_note[s, WITH_S]
                le, de = le + by_note[s, WITH_E], de + by_note[s, WITH_E]
            by_level_push[t, s], by_deviation_push[t, s] = level, deviation
            by_rates[DRIFT] += level
            by_rates[LASTING] += ll * volatility[s]
            by_rates[SLOPE] += ss * volatility[s]
            by_rates[FADING] += dd * volatility[s]
            by_volatility[s] += ll * rates[LASTING] + ss * rates[SLOPE] + dd * rates[FADING]
            by_rates[DAMPING] += (
                slope * was[s, S]
                + ls * (was[s, LS] + was[s, SS])
                + 2 * ss * damping * was[s, SS]
                + sd * (direct * was[s, SD] + delayed * was[s, SE])
                + se * was[s, SD]
            )
            by_rates[DIRECT] += (
                deviation * was[s, D]
                + ld * (was[s, LD] + was[s, SD])
                + sd * damping * was[s, SD]
                + 2 * dd * (direct * was[s, DD] + delayed * was[s, DE])
                + de * was[s, DD]
            )
            by_rates[DELAYED] += (
                deviation * was[s, E]
                + ld * (was[s, LE] + was[s, SE])
                + sd * damping * was[s, SE]
                + 2 * dd * (direct * was[s, DE] + delayed * was[s, EE])
                + de * was[s, DE]
            )
            by[s, L], by[s, S] = level, level + damping * slope
            by[s, D], by[s, E] = direct * deviation + last, delayed * deviation
            by[s, LL], by[s, LS] = ll, 2 * ll + damping * ls
            by[s, SS] = ll + damping * (ls + damping * ss)
            by[s, LD], by[s, LE] = le + direct * ld, delayed * ld
            by[s, SD] = le + direct * ld + damping * (direct * sd + se)
            by[s, SE] = delayed * (ld + damping * sd)
            by[s, DD] = ee + direct * (de + direct * dd)
            by[s, DE], by[s, EE] = delayed * (de + 2 * direct * dd), delayed**2 * dd

    for s in range(n_sites):
        for k in range(4):
            by_rates[FIRST_L + k] += by[s, k]
        by_rates[FIRST_LL] += by[s, LL]
        by_rates[ROUGH_CHANCE] += by[s, CHANCE]
        for k, slope in enumerate((by[s, SS], by[s, DD] + by[s, EE], by[s, DE])):
            by_rates[FIRST_SS + k] += slope * volatility[s]
            by_volatility[s] += slope * rates[FIRST_SS + k]
    return (
        np.array(logp), by_rates, by_volatility, by_exposure, by_level_push, by_deviation_push,
        by_shared, by_regional,
    )  # fmt: skip
