"""One year of the filter, for one block of sites. See blocks.py for the names."""

# isort: skip_file
from models.counts.accelerator.blocks import (
    CHANCE, D, DAMPING, DD, DE, DELAYED, DIRECT, DRIFT, E, EE, EXPECTED, FADING, GAP, L, LASTING,
    LD, LE, LL, LOGP, LS, OWN_SHOCK, PASSING, RATIO, ROUGH, ROUGH_GAP, ROUGH_LASTING, ROUGH_MEMORY,
    ROUGH_PASSING, ROUGH_RATIO, S, SD, SE, SLOPE, SS, TO_DEVIATION, TO_LEVEL, TO_SLOPE, TRUST,
    USUAL, VARIANCE, WIDTH, WITH_D, WITH_E, WITH_L, WITH_S, Array,
)  # fmt: skip
from models.counts.accelerator.weighing import (
    COUNT, FIT, MEAN, MISS, OMEGA, SPREAD, pull_and_weight, weigh,
)  # fmt: skip
from models.sampling.vector_math import exp, log, vectorised


@vectorised
def carry_on(
    rates: Array, was: Array, now: Array, volatility: Array, level_push: Array,
    deviation_push: Array,
) -> None:  # fmt: skip
    drift, damping, direct, delayed = rates[DRIFT], rates[DAMPING], rates[DIRECT], rates[DELAYED]
    lasting, slope, fading = rates[LASTING], rates[SLOPE], rates[FADING]
    for s in range(min(len(volatility), WIDTH)):
        ls, ss, sd, se = was[LS + s], was[SS + s], was[SD + s], was[SE + s]
        dd, de, own = was[DD + s], was[DE + s], volatility[s]
        next_le, next_de = was[LD + s] + sd, direct * dd + delayed * de
        now[L + s] = was[L + s] + was[S + s] + drift + level_push[s]
        now[S + s] = damping * was[S + s]
        now[D + s] = direct * was[D + s] + delayed * was[E + s] + deviation_push[s]
        now[E + s] = was[D + s]
        now[LL + s] = was[LL + s] + 2 * ls + ss + own * lasting
        now[LS + s] = damping * (ls + ss)
        now[LD + s] = direct * next_le + delayed * (was[LE + s] + se)
        now[SS + s] = damping**2 * ss + own * slope
        now[SD + s] = damping * (direct * sd + delayed * se)
        now[DD + s] = (
            direct * next_de + own * fading + delayed * (direct * de + delayed * was[EE + s])
        )
        now[LE + s], now[SE + s], now[DE + s], now[EE + s] = next_le, damping * sd, next_de, dd


@vectorised
def expect(
    rates: Array, now: Array, note: Array, volatility: Array, log_exposure: Array, count: Array,
    passing_share: Array,
) -> None:  # fmt: skip
    """`TRUST` is a count's weight in the rough estimate of the shared shocks."""
    passing = rates[PASSING]
    for s in range(min(len(volatility), WIDTH)):
        with_l, with_d = now[LL + s] + now[LD + s], now[LD + s] + now[DD + s]
        note[WITH_L + s], note[WITH_S + s] = with_l, now[LS + s] + now[SD + s]
        note[WITH_D + s], note[WITH_E + s] = with_d, now[LE + s] + now[DE + s]
        is_counted = passing_share[s] > 0
        expected = (now[L + s] + now[D + s] + log_exposure[s]) * is_counted
        variance = with_l + with_d + volatility[s] * passing * passing_share[s]
        usual = exp(expected)
        note[EXPECTED + s], note[VARIANCE + s], note[USUAL + s] = expected, variance, usual
        note[TRUST + s] = is_counted / (1 + variance * (count[s] + usual) / 2)


@vectorised
def weigh_counts(
    rates: Array, was: Array, now: Array, note: Array, cases: Array, volatility: Array,
    count: Array, passing_share: Array,
) -> None:  # fmt: skip
    n, extra = min(len(volatility), WIDTH), rates[ROUGH_LASTING] + rates[ROUGH_PASSING]
    calm, rough = cases, cases[n:]
    for kind in range(2):
        case = cases[kind * n :]
        for s in range(n):
            case[MEAN + s], case[COUNT + s] = note[EXPECTED + s] + note[OWN_SHOCK + s], count[s]
            case[SPREAD + s] = note[VARIANCE + s] + kind * volatility[s] * extra
    weigh(cases, 2 * n)
    for s in range(n):
        note[RATIO + s], note[GAP + s] = calm[OMEGA + s], calm[MISS + s]
        note[ROUGH_RATIO + s], note[ROUGH_GAP + s] = rough[OMEGA + s], rough[MISS + s]
    for s in range(n):
        if_calm, if_rough, chance = calm[FIT + s], rough[FIT + s], was[CHANCE + s]
        smaller, is_counted = exp(-abs(if_calm - if_rough)), passing_share[s] > 0
        calm_part = (1 - chance) * (smaller if if_calm < if_rough else 1.0)
        rough_part = chance * (1.0 if if_calm < if_rough else smaller)
        note[ROUGH + s] = is_counted * rough_part / (calm_part + rough_part)
        logp = count[s] * calm[MEAN + s] + max(if_calm, if_rough) + log(calm_part + rough_part)
        now[LOGP + s] = was[LOGP + s] + is_counted * logp


@vectorised
def correct(
    rates: Array, was: Array, now: Array, note: Array, volatility: Array, passing_share: Array,
    counts_so_far: Array,
) -> None:  # fmt: skip
    to_level, to_slope, to_deviation = rates[TO_LEVEL], rates[TO_SLOPE], rates[TO_DEVIATION]
    lasting, passing, memory = rates[ROUGH_LASTING], rates[ROUGH_PASSING], rates[ROUGH_MEMORY]
    for s in range(min(len(volatility), WIDTH)):
        rough, variance, shock = note[ROUGH + s], note[VARIANCE + s], note[OWN_SHOCK + s]
        jump, wider = volatility[s] * lasting, variance + volatility[s] * (lasting + passing)
        pull, weight = pull_and_weight(note[RATIO + s], note[GAP + s], variance)
        pull1, weight1 = pull_and_weight(note[ROUGH_RATIO + s], note[ROUGH_GAP + s], wider)
        doubt, apart, leap = rough * (1 - rough), pull1 - pull, jump * pull1
        # The covariance changes by whole g g' + edge (g e' + e g') + corner e e', where g is the
        # state's covariance with the count and e picks the level.
        is_counted = passing_share[s] > 0
        whole = doubt * apart**2 - is_counted * weight - rough * (weight1 - weight)
        edge = doubt * apart * leap - rough * weight1 * jump
        corner = doubt * leap**2 + rough * jump * (1 - weight1 * jump)
        shift = is_counted * pull + rough * apart
        gl, gs, gd, ge = note[WITH_L + s], note[WITH_S + s], note[WITH_D + s], note[WITH_E + s]
        now[L + s] += gl * shift + to_level * shock + rough * leap
        now[S + s] += gs * shift + to_slope * shock
        now[D + s] += gd * shift + to_deviation * shock
        now[E + s] += ge * shift
        with_level = edge + whole * gl
        now[LL + s] += corner + (edge + with_level) * gl
        now[LS + s] += with_level * gs
        now[LD + s] += with_level * gd
        now[LE + s] += with_level * ge
        now[SS + s] += whole * gs * gs
        now[SD + s] += whole * gs * gd
        now[SE + s] += whole * gs * ge
        now[DD + s] += whole * gd * gd
        now[DE + s] += whole * gd * ge
        now[EE + s] += whole * ge * ge
        chance = was[CHANCE + s]
        now[CHANCE + s] = chance + is_counted * (rough - chance) / (memory + counts_so_far[s])
