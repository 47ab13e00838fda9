"""The Poisson-lognormal likelihood, with the normal noise integrated out.

Completing the square turns every count's integral into one function of one number:

    P(y | m, σ) = exp(y·m + y²σ²/2) / y! · L(m + y·σ²)        L(x) = E exp(-exp(x + σz))

So log L is tabulated once by Gauss-Hermite quadrature, for a grid of σ and of knots in x, and read
off a cubic spline between the knots. P obeys the heat equation, which gives the gradient

    ∂ log P / ∂σ = σ · (∂² log P / ∂m² + (∂ log P / ∂m)²)
"""

from functools import cache
from typing import Any

import numpy as np
import pymc as pm

from models.sampling.kernels import LogLikelihood, compiled

# The knots are placed by where the integrand peaks, which spares solving for that peak.
# Their number must be a power of two.
LOG_PEAKS = np.linspace(-16.0, 12.0, 128)
PEAKS = np.exp(LOG_PEAKS)
SIGMA_ROWS = 512
NODES = 48


def poisson_lognormal(name: str, log_median: Any, sigma: Any, observed: Any) -> None:
    """Add counts that are Poisson with a lognormal mean, a distribution that PyMC lacks."""
    pm.CustomDist(
        name,
        log_median,
        sigma,
        logp=lambda count, *given: LogLikelihood(_with_gradient, 2)(*given, count, table())[0],
        random=lambda mu, sigma, rng, size: rng.poisson(np.minimum(rng.lognormal(mu, sigma), 1e15)),
        signature="(count),()->(count)",
        observed=observed,
    )


@cache
def table() -> np.ndarray:
    """log L, less its value at the peak, and its slope, as [σ / (1 + σ) · rows, 2, knot]."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(NODES)
    rows = []
    for share in np.arange(SIGMA_ROWS) / SIGMA_ROWS:
        sigma = share / (1 - share)
        narrowing = 1 / np.sqrt(1 + sigma**2 * PEAKS)
        step = sigma * narrowing * nodes[:, None]
        # Both integrands are scaled by their largest term, as a wide σ would overflow.
        log_mass = np.log(weights / weights.sum())[:, None]
        log_mass = log_mass - PEAKS * (np.expm1(np.minimum(step, 500)) - step - step**2 / 2)
        total, moment = (np.logaddexp.reduce(part) for part in (log_mass, log_mass + step))
        rows.append([total + np.log(narrowing), -PEAKS * np.exp(moment - total)])
    return np.array(rows)


@compiled
def _spline(sigma: float, tabulated: np.ndarray) -> np.ndarray:
    """Rows of each piece's start, and of its cubic's coefficients from the constant upwards."""
    place = min(sigma / (1 + sigma) * SIGMA_ROWS, SIGMA_ROWS - 1.5)
    row = int(place)
    below, above, weight = tabulated[row], tabulated[row + 1], place - row
    spline = np.zeros((5, len(PEAKS)))
    for knot in range(len(PEAKS)):
        shift = sigma * sigma * PEAKS[knot]
        spline[0, knot] = LOG_PEAKS[knot] + shift
        spline[1, knot] = below[0, knot] + weight * (above[0, knot] - below[0, knot])
        spline[1, knot] -= PEAKS[knot] * (1 + shift / 2)
        spline[2, knot] = below[1, knot] + weight * (above[1, knot] - below[1, knot])
    for piece in range(len(PEAKS) - 1):
        width = spline[0, piece + 1] - spline[0, piece]
        chord = (spline[1, piece + 1] - spline[1, piece]) / width
        slope, next_slope = spline[2, piece], spline[2, piece + 1]
        spline[3, piece] = (3 * chord - 2 * slope - next_slope) / width
        spline[4, piece] = (slope + next_slope - 2 * chord) / (width * width)
    return spline


@compiled
def _pieces(x: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """A binary search for all x in step, so that the processor runs many at a time."""
    pieces, stride = np.zeros(len(x), np.uint64), np.uint64(len(knots) // 2)
    while stride:
        for i in range(len(x)):
            further = pieces[i] + stride
            pieces[i] = further if knots[further] <= x[i] else pieces[i]
        stride //= np.uint64(2)
    return pieces


@compiled
def log_likelihood(
    log_median: np.ndarray,
    sigma: float,
    count: np.ndarray,
    tabulated: np.ndarray,
    d_median: np.ndarray,
) -> tuple[float, float]:
    """The sum without the constants log(count!), and its slope in sigma. Fills in `d_median`."""
    if not sigma >= 0:
        return -np.inf, 0.0
    variance, spline, x = sigma * sigma, _spline(sigma, tabulated), np.empty(len(count))
    for i in range(len(count)):
        x[i] = log_median[i] + count[i] * variance
    pieces, total, d_variance = _pieces(x, spline[0]), 0.0, 0.0
    for i in range(len(count)):
        y, piece = count[i], pieces[i]
        if piece == len(PEAKS) - 1:  # A count in the hundred thousands would be expected.
            return -np.inf, 0.0
        past = max(x[i] - spline[0, piece], 0.0)
        slope, square, cube = spline[2, piece], spline[3, piece], spline[4, piece]
        height = spline[1, piece] + past * (slope + past * (square + past * cube))
        total += height + y * (x[i] - y * variance / 2)
        d_median[i] = y + slope + past * (2 * square + 3 * past * cube)
        d_variance += 2 * square + 6 * past * cube + d_median[i] * d_median[i]
    return total, sigma * d_variance


@compiled
def _with_gradient(
    log_median: np.ndarray, sigma: np.ndarray, count: np.ndarray, tabulated: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    d_median = np.zeros(len(count))
    total, d_sigma = log_likelihood(log_median, sigma.item(), count, tabulated, d_median)
    return np.array(total), d_median, np.array(d_sigma)
