"""The Poisson-lognormal likelihood, with the normal noise integrated out.

Completing the square turns every count's integral into one function of one number:

    P(y | m, σ) = exp(y·m + y²σ²/2) / y! · L(m + y·σ²)        L(x) = E exp(-exp(x + σz))

So log L is found by Gauss-Hermite quadrature at some hundred knots, whatever the number of counts,
and read off a cubic spline between them.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt

# The knots are placed by where the integrand peaks, which spares solving for that peak.
LOG_PEAKS = np.linspace(-12.0, 12.0, 97)
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(16)


def poisson_lognormal(count: Any, log_median: Any, sigmas: Any, which_sigma: Any) -> Any:
    """Each count's log probability, less the constant log(count!)."""
    knots, height, slope = _log_laplace_transform(sigmas[:, None])
    variance = (sigmas**2)[which_sigma]
    x = log_median + count * variance
    # The tables of all sigmas lie end to end, so that one search serves them.
    span = knots.max() - knots.min() + 1
    shifts = pt.arange(sigmas.shape[0]) * span
    along = pt.maximum(x, knots[:, 0][which_sigma]) + shifts[which_sigma]
    log_transform = _spline((knots + shifts[:, None]).ravel(), height.ravel(), slope.ravel(), along)
    log_probability = count * (log_median + count * variance / 2) + log_transform
    return pt.switch(x < knots[:, -1][which_sigma], log_probability, -np.inf)


def _log_laplace_transform(sigma: Any) -> tuple[Any, Any, Any]:
    """The knots x, with log L(x) and its slope there, each as [sigma, knot]."""
    peak = np.exp(LOG_PEAKS)
    pull = sigma**2 * peak
    step = (sigma / pt.sqrt(1 + pull))[..., None] * NODES
    growth = pt.exp(step)
    beyond_normal = peak[:, None] * (growth - 1 - step - step**2 / 2)
    mass = pt.exp(-beyond_normal) * (WEIGHTS / WEIGHTS.sum())
    total = mass.sum(axis=-1)
    height = pt.log(total / pt.sqrt(1 + pull)) - peak * (1 + pull / 2)
    return LOG_PEAKS + pull, height, -peak * (mass * growth).sum(axis=-1) / total


def _spline(knots: Any, height: Any, slope: Any, x: Any) -> Any:
    """The piecewise cubic with the given heights and slopes."""
    width = knots[1:] - knots[:-1]
    chord = (height[1:] - height[:-1]) / width
    square = (3 * chord - 2 * slope[:-1] - slope[1:]) / width
    cube = (slope[:-1] + slope[1:] - 2 * chord) / width**2
    piece = pt.clip(pt.searchsorted(knots, x, side="right") - 1, 0, width.shape[0] - 1)
    past = x - knots[piece]
    return height[piece] + past * (slope[piece] + past * (square[piece] + past * cube[piece]))
