"""The steps of forward.py in reverse, for one block of sites. See blocks.py for the names.

`by` has the slopes by the belief, `by_note` those by the notes, and `sums` those by the rates.
"""

# isort: skip_file
from models.counts.accelerator.blocks import (
    CHANCE, D, DAMPING, DD, DE, DELAYED, DIRECT, DRIFT, E, EE, EXPECTED, FADING, GAP, L, LASTING,
    LD, LE, LL, LOGP, LS, OWN_SHOCK, PASSING, RATIO, ROUGH, ROUGH_GAP, ROUGH_LASTING, ROUGH_MEMORY,
    ROUGH_PASSING, ROUGH_RATIO, S, SD, SE, SLOPE, SS, TO_DEVIATION, TO_LEVEL, TO_SLOPE, TRUST,
    USUAL, VARIANCE, VOLATILITY, WIDTH, WITH_D, WITH_E, WITH_L, WITH_S, Array,
)  # fmt: skip
from models.counts.accelerator.weighing import pull_and_weight, weigh_back
from models.sampling.vector_math import vectorised


@vectorised
def correct_back(
    rates: Array, was: Array, note: Array, by: Array, by_note: Array, sums: Array,
    volatility: Array, passing_share: Array, counts_so_far: Array,
) -> None:  # fmt: skip
    to_level, to_slope, to_deviation = rates[TO_LEVEL], rates[TO_SLOPE], rates[TO_DEVIATION]
    lasting, passing, memory = rates[ROUGH_LASTING], rates[ROUGH_PASSING], rates[ROUGH_MEMORY]
    for s in range(min(len(volatility), WIDTH)):
        rough, variance, chance = note[ROUGH + s], note[VARIANCE + s], was[CHANCE + s]
        own, is_counted = volatility[s], passing_share[s] > 0
        jump, wider = own * lasting, variance + own * (lasting + passing)
        ratio, gap = note[RATIO + s], note[GAP + s]
        ratio1, gap1 = note[ROUGH_RATIO + s], note[ROUGH_GAP + s]
        pull, weight = pull_and_weight(ratio, gap, variance)
        pull1, weight1 = pull_and_weight(ratio1, gap1, wider)
        doubt, apart, leap = rough * (1 - rough), pull1 - pull, jump * pull1
        whole = doubt * apart**2 - is_counted * weight - rough * (weight1 - weight)
        edge = doubt * apart * leap - rough * weight1 * jump
        shift = is_counted * pull + rough * apart

        gl, gs, gd, ge = note[WITH_L + s], note[WITH_S + s], note[WITH_D + s], note[WITH_E + s]
        level, slope, deviation, last = by[L + s], by[S + s], by[D + s], by[E + s]
        ll, ls, ld, le = by[LL + s], by[LS + s], by[LD + s], by[LE + s]
        along_l = 2 * ll * gl + ls * gs + ld * gd + le * ge
        along_s = ls * gl + 2 * by[SS + s] * gs + by[SD + s] * gd + by[SE + s] * ge
        along_d = ld * gl + by[SD + s] * gs + 2 * by[DD + s] * gd + by[DE + s] * ge
        along_e = le * gl + by[SE + s] * gs + by[DE + s] * gd + 2 * by[EE + s] * ge
        by_note[WITH_L + s] = level * shift + 2 * ll * edge + whole * along_l
        by_note[WITH_S + s] = slope * shift + ls * edge + whole * along_s
        by_note[WITH_D + s] = deviation * shift + ld * edge + whole * along_d
        by_note[WITH_E + s] = last * shift + le * edge + whole * along_e
        by_whole = (along_l * gl + along_s * gs + along_d * gd + along_e * ge) / 2
        by_shift = level * gl + slope * gs + deviation * gd + last * ge
        by_edge, by_corner = along_l, ll

        learning, by_chance = is_counted / (memory + counts_so_far[s]), by[CHANCE + s]
        by_doubt = (by_whole * apart + by_edge * leap) * apart + by_corner * leap**2
        by_apart = doubt * (2 * by_whole * apart + by_edge * leap) + by_shift * rough
        by_leap = doubt * (by_edge * apart + 2 * by_corner * leap) + level * rough
        narrowing = by_whole + (by_edge + by_corner * jump) * jump
        by_rough = by_doubt * (1 - 2 * rough) + by_shift * apart + level * leap
        by_rough += by_whole * weight - narrowing * weight1 + by_corner * jump
        by_rough += by_chance * learning
        by_jump = by_corner * rough - rough * weight1 * (by_edge + 2 * by_corner * jump)
        by_logp = is_counted * by[LOGP + s]
        share = by_logp * rough + by_rough * doubt
        by_odds = (share - by_logp * chance) / (chance * (1 - chance))
        by[CHANCE + s] = by_chance * (1 - learning) + by_odds

        by_expected, by_variance = weigh_back(
            ratio, gap, variance,
            by_logp - share, is_counted * by_shift - by_apart, by_whole * (rough - is_counted),
        )  # fmt: skip
        by_expected1, by_wider = weigh_back(
            ratio1, gap1, wider, share, by_apart + by_leap * jump, -narrowing * rough
        )
        by_expected += by_expected1
        by_jump += by_leap * pull1 + by_wider
        by_note[EXPECTED + s], by_note[VARIANCE + s] = by_expected, by_variance + by_wider
        by_note[OWN_SHOCK + s] = (
            by_expected + level * to_level + slope * to_slope + deviation * to_deviation
        )
        shock = note[OWN_SHOCK + s]
        sums[TO_LEVEL * WIDTH + s] += level * shock
        sums[TO_SLOPE * WIDTH + s] += slope * shock
        sums[TO_DEVIATION * WIDTH + s] += deviation * shock
        sums[ROUGH_MEMORY * WIDTH + s] -= by_chance * (rough - chance) * learning**2
        sums[ROUGH_PASSING * WIDTH + s] += by_wider * own
        sums[ROUGH_LASTING * WIDTH + s] += by_jump * own
        sums[VOLATILITY * WIDTH + s] += by_wider * passing + by_jump * lasting


@vectorised
def expect_back(
    rates: Array, note: Array, by: Array, by_note: Array, sums: Array, volatility: Array,
    count: Array, passing_share: Array, by_exposure: Array,
) -> None:  # fmt: skip
    """On entry, `by_note` has the slopes by its region's FOUND and DUE in TRUST and USUAL."""
    passing = rates[PASSING]
    for s in range(min(len(volatility), WIDTH)):
        usual, trust, by_due = note[USUAL + s], note[TRUST + s], by_note[USUAL + s]
        by_spread = -(by_note[TRUST + s] * count[s] + by_due * usual) * trust**2 / 2
        by_usual = by_due * trust + by_spread * note[VARIANCE + s]
        by_expected = by_note[EXPECTED + s] + usual * by_usual
        by_variance = by_note[VARIANCE + s] + by_spread * (count[s] + usual)
        by_exposure[s] = by_expected
        sums[PASSING * WIDTH + s] += by_variance * volatility[s] * passing_share[s]
        sums[VOLATILITY * WIDTH + s] += by_variance * passing * passing_share[s]
        with_l, with_d = by_note[WITH_L + s] + by_variance, by_note[WITH_D + s] + by_variance
        by[L + s] += by_expected
        by[D + s] += by_expected
        by[LL + s] += with_l
        by[LD + s] += with_l + with_d
        by[DD + s] += with_d
        by[LS + s] += by_note[WITH_S + s]
        by[SD + s] += by_note[WITH_S + s]
        by[LE + s] += by_note[WITH_E + s]
        by[DE + s] += by_note[WITH_E + s]


@vectorised
def carry_on_back(
    rates: Array, was: Array, by: Array, sums: Array, volatility: Array, by_level_push: Array,
    by_deviation_push: Array,
) -> None:  # fmt: skip
    damping, direct, delayed = rates[DAMPING], rates[DIRECT], rates[DELAYED]
    lasting, bending, fading = rates[LASTING], rates[SLOPE], rates[FADING]
    for s in range(min(len(volatility), WIDTH)):
        level, slope, deviation, last = by[L + s], by[S + s], by[D + s], by[E + s]
        ll, ls, ld, le, ss = by[LL + s], by[LS + s], by[LD + s], by[LE + s], by[SS + s]
        sd, se, dd, de, ee = by[SD + s], by[SE + s], by[DD + s], by[DE + s], by[EE + s]
        own = volatility[s]
        by_level_push[s], by_deviation_push[s] = level, deviation
        sums[DRIFT * WIDTH + s] += level
        sums[LASTING * WIDTH + s] += ll * own
        sums[SLOPE * WIDTH + s] += ss * own
        sums[FADING * WIDTH + s] += dd * own
        sums[VOLATILITY * WIDTH + s] += ll * lasting + ss * bending + dd * fading
        sums[DAMPING * WIDTH + s] += (
            slope * was[S + s]
            + ls * (was[LS + s] + was[SS + s])
            + 2 * ss * damping * was[SS + s]
            + sd * (direct * was[SD + s] + delayed * was[SE + s])
            + se * was[SD + s]
        )
        sums[DIRECT * WIDTH + s] += (
            deviation * was[D + s]
            + ld * (was[LD + s] + was[SD + s])
            + sd * damping * was[SD + s]
            + 2 * dd * (direct * was[DD + s] + delayed * was[DE + s])
            + de * was[DD + s]
        )
        sums[DELAYED * WIDTH + s] += (
            deviation * was[E + s]
            + ld * (was[LE + s] + was[SE + s])
            + sd * damping * was[SE + s]
            + 2 * dd * (direct * was[DE + s] + delayed * was[EE + s])
            + de * was[DE + s]
        )
        by[S + s] = level + damping * slope
        by[D + s], by[E + s] = direct * deviation + last, delayed * deviation
        by[LS + s] = 2 * ll + damping * ls
        by[SS + s] = ll + damping * (ls + damping * ss)
        by[LD + s], by[LE + s] = le + direct * ld, delayed * ld
        by[SD + s] = le + direct * ld + damping * (direct * sd + se)
        by[SE + s] = delayed * (ld + damping * sd)
        by[DD + s] = ee + direct * (de + direct * dd)
        by[DE + s], by[EE + s] = delayed * (de + 2 * direct * dd), delayed**2 * dd
