"""Laplace's method for a count, as in `filtering.weigh`, and its slopes."""

from models.counts.accelerator.blocks import WIDTH, Array
from models.counts.filtering import FADES_AT
from models.sampling.vector_math import exp, inlined, log, vectorised

# Rows with two cases for each site: as in a calm year, then as in a rough one.
MEAN, SPREAD, COUNT, Z, OMEGA, MISS, FIT, CASES_SIZE = range(0, 16 * WIDTH, 2 * WIDTH)


@inlined
def _omega_guess(z: float) -> float:
    """Wright's omega, within 2%."""
    log_z, exp_z = log(z), exp(z)
    top = z * z - z * log_z + log_z if z > 3 else exp_z * (2 + exp_z)
    bottom = z if z > 3 else 2 + 3 * exp_z
    if (z >= -2) & (z <= 3):
        top, bottom = (
            0.5672 + z * (0.4216 + z * (0.1233 + z * 0.0141)),
            1 + z * (0.1055 + z * 0.021),
        )
    return top / bottom


@vectorised
def weigh(cases: Array, n: int) -> None:
    """From rows of the expected log count, its variance and the count, to the ratio, the gap and
    the log likelihood less count · expected. Short loops let the processor overlap the sites."""
    for s in range(n):
        cases[Z + s] = (
            cases[MEAN + s] + cases[SPREAD + s] * cases[COUNT + s] + log(cases[SPREAD + s])
        )
    for s in range(n):
        cases[OMEGA + s] = _omega_guess(cases[Z + s])
    for s in range(n):
        # One fourth-order step of Fritsch, Shafer and Crowley's iteration.
        w = cases[OMEGA + s]
        rest, next_w = cases[Z + s] - w - log(w), 1 + w
        bend = 2 * next_w * (next_w + 2 * rest * (1 / 3))
        cases[OMEGA + s] = w * (1 + rest * (bend - rest) / (next_w * (bend - 2 * rest)))
    for s in range(n):
        cases[MISS + s] = log(cases[OMEGA + s] / cases[SPREAD + s]) - cases[MEAN + s]
    for s in range(n):
        ratio, gap, spread = cases[OMEGA + s], cases[MISS + s], cases[SPREAD + s]
        faded = 24 * (1 + (spread * ratio * (1 / FADES_AT)) ** 2)
        next_term = spread * ratio * (2 * ratio - 3) / (faded * (1 + ratio) ** 3)
        at_mode = cases[COUNT + s] * gap - (ratio + gap * gap / 2) / spread + next_term
        cases[FIT + s] = at_mode - log(1 + ratio) / 2


@inlined
def pull_and_weight(ratio: float, gap: float, variance: float) -> tuple[float, float]:
    shrink, inverse = 1 / (1 + ratio), 1 / variance
    return gap * inverse - 0.5 * ratio * shrink * shrink, ratio * shrink * inverse


@inlined
def weigh_back(
    ratio: float, gap: float, variance: float, by_logp: float, by_pull: float, by_weight: float
) -> tuple[float, float]:
    """The slopes by the expected log count and by its variance."""
    shrink, inverse = 1 / (1 + ratio), 1 / variance
    miss, weight = gap * inverse, ratio * shrink * inverse
    by_ratio = -shrink * (0.5 * (by_logp + by_pull * shrink**2 * (1 - ratio)) + by_weight * weight)
    fading = 1 / (1 + (variance * ratio * (1 / FADES_AT)) ** 2)
    by_term = by_logp * fading * shrink**3 * (1 / 24)
    by_ratio += by_term * variance * shrink * (ratio * (10 - 2 * ratio) - 3)
    by_ratio += by_term * variance * 2 * (fading - 1) * (2 * ratio - 3)
    through_mode = by_ratio * ratio * shrink + weight * (by_weight * shrink - by_pull)
    by_variance = miss * (0.5 * by_logp * miss + through_mode) + by_ratio * ratio * inverse
    by_variance += by_term * (2 * fading - 1) * ratio * (2 * ratio - 3)
    return by_logp * miss + through_mode, by_variance
