"""The Poisson-lognormal likelihood, with the normal noise integrated out.

Completing the square turns every count's integral into one function of one number:

    P(y | m, σ) = exp(y·m + y²σ²/2) / y! · L(m + y·σ²)        L(x) = E exp(-exp(x + σz))

So log L is found by Gauss-Hermite quadrature at a few dozen knots, whatever the number of counts,
and read off a cubic spline between them. P obeys the heat equation, which gives the gradient

    ∂ log P / ∂σ = σ · (∂² log P / ∂m² + (∂ log P / ∂m)²)
"""

import numpy as np

from models.sampling.kernels import LogLikelihood, compiled

# The knots are placed by where the integrand peaks, which spares solving for that peak.
# Their number must be a power of two.
LOG_PEAKS = np.linspace(-16.0, 12.0, 128)
PEAKS = np.exp(LOG_PEAKS)
NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(32)
WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


@compiled
def _at_knot(knot: int, sigma: float) -> tuple[float, float]:
    """log L and its slope."""
    peak = PEAKS[knot]
    pull = sigma * sigma * peak
    width = sigma / np.sqrt(1 + pull)
    total = moment = 0.0
    for node in range(len(NODES)):
        step = width * NODES[node]
        growth = np.exp(step)
        mass = WEIGHTS[node] * np.exp(-peak * (growth - 1 - step - step * step / 2))
        total += mass
        moment += mass * growth
    return np.log(total * width / sigma) - peak * (1 + pull / 2), -peak * moment / total


@compiled
def _piece_of(x: float, knots: np.ndarray) -> int:
    """A binary search without branches, which the processor would mispredict."""
    piece, stride = 0, len(knots) // 2
    while stride:
        piece += stride * (knots[piece + stride] <= x)
        stride //= 2
    return piece


@compiled
def _spline(knots: np.ndarray, first: int, last: int, sigma: float) -> np.ndarray:
    """Coefficients of the cubics, from `first` to `last`, with the right height and slope."""
    spline = np.empty((len(knots), 4))
    for knot in range(first, last + 2):
        spline[knot, 0], spline[knot, 1] = _at_knot(knot, sigma)
    for piece in range(first, last + 1):
        width = knots[piece + 1] - knots[piece]
        chord = (spline[piece + 1, 0] - spline[piece, 0]) / width
        slope, next_slope = spline[piece, 1], spline[piece + 1, 1]
        spline[piece, 2] = (3 * chord - 2 * slope - next_slope) / width
        spline[piece, 3] = (slope + next_slope - 2 * chord) / (width * width)
    return spline


@compiled
def _with_one_sigma(
    log_median: np.ndarray, sigma: float, count: np.ndarray, by_median: np.ndarray
) -> tuple[float, float]:
    """The log likelihood and its slope in sigma. Fills in the slopes `by_median`."""
    variance, knots = sigma * sigma, np.empty(len(PEAKS))
    for knot in range(len(PEAKS)):
        knots[knot] = LOG_PEAKS[knot] + variance * PEAKS[knot]
    pieces, first, last = np.empty(len(count), np.int64), len(knots), 0
    for i in range(len(count)):
        pieces[i] = _piece_of(log_median[i] + count[i] * variance, knots)
        first, last = min(first, pieces[i]), max(last, pieces[i])
    if last == len(knots) - 1:  # A count in the hundred thousands would be expected.
        return -np.inf, 0.0
    spline = _spline(knots, first, last, sigma)
    total = by_variance = 0.0
    for i in range(len(count)):
        y, piece = count[i], pieces[i]
        past = max(log_median[i] + y * variance - knots[piece], 0.0)
        slope, square, cube = spline[piece, 1], spline[piece, 2], spline[piece, 3]
        total += y * (log_median[i] + y * variance / 2)
        total += spline[piece, 0] + past * (slope + past * (square + past * cube))
        by_median[i] = y + slope + past * (2 * square + 3 * past * cube)
        by_variance += 2 * square + 6 * past * cube + by_median[i] * by_median[i]
    return total, sigma * by_variance


@compiled
def log_likelihood(
    log_median: np.ndarray, sigmas: np.ndarray, count: np.ndarray, starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sum without the constants log(count!), and its gradients.

    The counts from `starts[k]` up to `starts[k + 1]` have `sigmas[k]`.
    """
    total, by_median, by_sigma = 0.0, np.zeros(len(count)), np.zeros(len(sigmas))
    for k in range(len(sigmas)):
        a, b = starts[k], starts[k + 1]
        part, by_sigma[k] = _with_one_sigma(log_median[a:b], sigmas[k], count[a:b], by_median[a:b])
        total += part
    return np.array(total), by_median, by_sigma


poisson_lognormal = LogLikelihood(log_likelihood, n_parameters=2)
