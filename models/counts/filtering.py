"""The likelihood of the counts, with each site's true abundance integrated out.

This is a Kalman filter. Year by year it carries on what is believed of each site, and corrects
that by the count. It approximates in two places: a Poisson count is weighed by Laplace's method,
and the belief is made normal again after each count. accelerator/ has it made fast.
"""

from typing import Any, NamedTuple

import numpy as np

from models.counts import dynamics
from models.counts.dynamics import DEVIATION, LAST_DEVIATION, LEVEL, SLOPE, Rates

# The second term of Laplace's series is faded out from this variance * ratio on. It is small
# there, but for a zero under a vast variance, where it would grow without bound.
FADES_AT = 50.0


class Belief(NamedTuple):
    mean: Any  # [part, site]
    covariance: Any  # [part, part, site]
    rough_chance: Any  # [site]
    logp: Any  # [site], of its counts so far if it holds the species


class Years(NamedTuple):
    """What the filter is told of each year, as [year, site] but for the draws."""

    # The log of the count that an abundance of 1 would give.
    log_exposure: Any
    level_push: Any
    deviation_push: Any
    # Standard normal numbers behind the shared shock [year] and the regional ones [year, region].
    shared_draw: Any
    regional_draw: Any
    count: Any
    # The share of the passing variance that is left in the year's count; 0 without a count.
    passing_share: Any
    counts_so_far: Any


def first_belief(rates: Rates, volatility: Any, xp: Any) -> Belief:
    """`volatility` multiplies each site's variances."""
    ones = xp.ones_like(volatility)
    mean = rates.first_level, rates.first_slope, rates.first_deviation, rates.first_last_deviation
    covariance = _at(LEVEL, LEVEL) * rates.first_level_variance + volatility * (
        _at(SLOPE, SLOPE) * rates.first_slope_variance
        + (_at(DEVIATION, DEVIATION) + _at(LAST_DEVIATION, LAST_DEVIATION))
        * rates.first_deviation_variance
        + (_at(DEVIATION, LAST_DEVIATION) + _at(LAST_DEVIATION, DEVIATION))
        * rates.first_deviation_covariance
    )
    mean = xp.stack([part * ones for part in mean])
    return Belief(mean, covariance, rates.rough_chance * ones, 0 * ones)


def step(
    belief: Belief, year: Years, rates: Rates, volatility: Any, in_region: Any, xp: Any
) -> tuple[Belief, Any]:
    """The belief after one more year, and the log density of that year's shared shocks."""
    mean = dynamics.carried_on(belief.mean, rates, xp)
    mean = dynamics.pushed(mean, rates.drift + year.level_push, 0, year.deviation_push, xp)
    halfway = dynamics.carried_on(belief.covariance, rates, xp).transpose(1, 0, 2)
    calm = dynamics.carried_on(halfway, rates, xp) + volatility * (
        _at(LEVEL, LEVEL) * rates.lasting_variance
        + _at(SLOPE, SLOPE) * rates.slope_variance
        + _at(DEVIATION, DEVIATION) * rates.fading_variance
    )
    rough = calm + volatility * _at(LEVEL, LEVEL) * rates.rough_lasting_variance
    calm_passing = volatility * rates.passing_variance * year.passing_share
    rough_passing = calm_passing + volatility * rates.rough_passing_variance

    counted = year.passing_share > 0
    expected = _log_abundance(mean) + year.log_exposure
    variance = _log_abundance(_log_abundance(calm)) + calm_passing
    shock, shock_logp = _shared_shocks(year, expected, variance, rates, in_region, xp)
    mean, expected = dynamics.after_shared_shock(mean, shock, rates, xp), expected + shock

    calm_logp, calm_shift, calm = _corrected(year, expected, calm, calm_passing, xp)
    rough_logp, rough_shift, rough = _corrected(year, expected, rough, rough_passing, xp)
    calm_logp += xp.log1p(-belief.rough_chance)
    rough_logp += xp.log(belief.rough_chance)
    larger = xp.maximum(calm_logp, rough_logp)
    logp = larger + xp.log(xp.exp(calm_logp - larger) + xp.exp(rough_logp - larger))
    # A rough year that nobody saw is put down to the next count, rather than blurring this one.
    was_rough = xp.exp(rough_logp - logp) * counted

    apart = rough_shift - calm_shift
    learnt = (was_rough - belief.rough_chance) / (rates.rough_memory + year.counts_so_far)
    belief = Belief(
        mean + calm_shift + was_rough * apart,
        calm + was_rough * (rough - calm) + was_rough * (1 - was_rough) * _outer(apart),
        belief.rough_chance + learnt * counted,
        belief.logp + logp * counted,
    )
    return belief, shock_logp


def held(logp: Any, count: Any, rates: Rates, xp: Any) -> tuple[Any, Any]:
    """Each site's chance of holding the species, and its log likelihood either way.

    `logp` is that of the last belief. Only a site whose counts are all zero can be empty.
    """
    is_silent = count.sum(axis=0) <= 0
    holds = (1 - rates.empty_share) * xp.exp(logp * is_silent)
    either = holds + rates.empty_share * is_silent
    return holds / either, xp.log(either) + logp * (1 - is_silent)


def _corrected(
    year: Years, expected: Any, covariance: Any, passing: Any, xp: Any
) -> tuple[Any, Any, Any]:
    """The count's log likelihood, the shift in the state's mean, and its new covariance."""
    with_count = _log_abundance(covariance)
    logp, pull, weight = weigh(year.count, expected, _log_abundance(with_count) + passing, xp)
    counted = year.passing_share > 0
    narrower = covariance - _outer(with_count) * weight * counted
    return logp * counted, with_count * pull * counted, narrower


def weigh(count: Any, mean: Any, variance: Any, xp: Any) -> tuple[Any, Any, Any]:
    """Laplace's method for count ~ Poisson(exp(x)) with x ~ Normal(mean, variance).

    It gives the log likelihood, less that of a Poisson whose mean is the count; its slope by
    `mean`; and the weight of the count, which is 1 / (variance + 1 / the likeliest exp(x)).
    """
    ratio = _wright_omega(mean + variance * count + xp.log(variance), xp)
    likeliest = ratio / variance
    gap = xp.log(likeliest) - mean
    fit = count * xp.log(likeliest / (count + (count <= 0))) + count - likeliest
    logp = fit - gap**2 / (2 * variance) - xp.log1p(ratio) / 2
    # The method's next term. Without it, a zero seems likelier than it is under a vague belief,
    # and a fit to a rare species gains by making all beliefs vague.
    faded = variance / (1 + (variance * ratio / FADES_AT) ** 2)
    logp += faded * ratio * (2 * ratio - 3) / (24 * (1 + ratio) ** 3)
    return logp, gap / variance - ratio / (2 * (1 + ratio) ** 2), likeliest / (1 + ratio)


def _wright_omega(z: Any, xp: Any) -> Any:
    """The w for which w + log(w) = z, by Newton's method from a guess within 2%."""
    soft = xp.maximum(z, 0) + xp.log1p(xp.exp(-abs(z)))
    w = soft * (1 - xp.log1p(soft) / (2 + soft))
    for _ in range(3):
        w = w * (1 + z - xp.log(w)) / (1 + w)
    return w


def _shared_shocks(
    year: Years, expected: Any, variance: Any, rates: Rates, in_region: Any, xp: Any
) -> tuple[Any, Any]:
    """Each site's shared plus regional shock, and the log density that makes both normal.

    The sampler draws how far a shock lies from a rough estimate of it, in standard errors. That
    changes nothing in the model, but makes it as easy to sample with 5,000 sites as with five.
    `in_region` is 1 or 0, as [region, site].
    """
    usual = xp.exp(expected)
    weight = (year.passing_share > 0) / (1 + variance * (year.count + usual) / 2)
    found, due = xp.dot(in_region, weight * year.count), xp.dot(in_region, weight * usual)
    surprise, information = xp.log((found + 0.5) / (due + 0.5)), (found + due) / 2

    regional_precision = 1 + rates.regional_sd**2 * information
    trust = information / regional_precision
    precision = 1 + rates.shared_sd**2 * trust.sum()
    shared = rates.shared_sd * (trust * surprise).sum() / precision
    shared += year.shared_draw / xp.sqrt(precision)
    regional = rates.regional_sd * trust * (surprise - rates.shared_sd * shared)
    regional += year.regional_draw / xp.sqrt(regional_precision)

    logp = (year.shared_draw**2 - shared**2 - xp.log(precision)) / 2
    logp += (year.regional_draw**2 - regional**2 - xp.log(regional_precision)).sum() / 2
    return rates.shared_sd * shared + xp.dot(rates.regional_sd * regional, in_region), logp


def _log_abundance(state: Any) -> Any:
    return state[LEVEL] + state[DEVIATION]


def _outer(vectors: Any) -> Any:
    return vectors[:, None] * vectors[None, :]


def _at(row: int, column: int) -> np.ndarray:
    """A covariance with a single 1, for any number of sites."""
    unit = np.zeros((4, 4, 1))
    unit[row, column] = 1
    return unit
