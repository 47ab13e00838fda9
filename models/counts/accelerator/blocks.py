"""Where the kernel keeps its numbers.

Sites are taken in blocks. A block's array has one row of `WIDTH` numbers for each name below, so
`belief[LL + s]` is the variance of the level at the block's site s. As the rows lie a fixed
distance apart, the compiler can work on several sites with each instruction.

L is the level, S the slope, D the deviation and E last year's deviation. A name that starts with
`by_` is the log likelihood's slope by it.
"""

import numpy as np

from models.counts.dynamics import Rates

Array = np.ndarray
WIDTH = 32


def _rows(number: int) -> range:
    return range(0, number * WIDTH, WIDTH)


# fmt: off
# A belief: the means, the upper half of their covariance, the chance of a rough year, and the log
# likelihood.
L, S, D, E, LL, LS, LD, LE, SS, SD, SE, DD, DE, EE, CHANCE, LOGP, BELIEF_SIZE = _rows(17)
COVARIANCE = np.array([[LL, LS, LD, LE], [LS, SS, SD, SE], [LD, SD, DD, DE], [LE, SE, DE, EE]])
# Notes on a site's year, for the way back. `WITH_L` is the level's covariance with the count.
(
    WITH_L, WITH_S, WITH_D, WITH_E, EXPECTED, VARIANCE, USUAL, TRUST, OWN_SHOCK, ROUGH,
    RATIO, ROUGH_RATIO, GAP, ROUGH_GAP, NOTE_SIZE,
) = _rows(15)
# Positions among the rates. Each site adds to its own slopes by them, in row `rate * WIDTH`.
(
    DRIFT, DAMPING, DIRECT, DELAYED, LASTING, SLOPE, FADING, PASSING, ROUGH_LASTING, ROUGH_PASSING,
    ROUGH_CHANCE, ROUGH_MEMORY, SHARED_SD, REGIONAL_SD, TO_LEVEL, TO_SLOPE, TO_DEVIATION,
    EMPTY_SHARE, FIRST_L, FIRST_S, FIRST_D, FIRST_E, FIRST_LL, FIRST_SS, FIRST_DD, FIRST_DE,
    VOLATILITY,
) = range(len(Rates._fields) + 1)
# fmt: on
# Columns for each region and year.
FOUND, DUE, SURPRISE, REGIONAL, SHARED, SHOCK = range(6)
