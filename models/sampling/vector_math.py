"""exp and log without a call or a branch, so that a compiled loop takes several values at once.

Numba's own call the C library for one value at a time. These agree with it to rounding error.
"""

import math

import numba
import numpy as np

# Compiles a function into such a loop. Its steps keep their order, whatever the loop allows.
inlined = numba.njit(error_model="numpy", fastmath={"contract"}, forceinline=True)
# Compiles a loop whose sums may be reordered. Infinities and NaNs keep their meaning.
vectorised = numba.njit(error_model="numpy", fastmath={"reassoc", "contract"})

FRACTION_BITS, EXPONENT_BIAS = 52, 1023
# log 2 in two parts, of which the first times an exponent is exact.
LOG_2_HIGH, LOG_2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
# Beyond this either way, exp is 0 or infinite.
WIDEST_LOG = 750.0
SMALLEST_NORMAL, LIFT_BITS = 2.0**-1022, 54
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(13, -1, -1))
_ATANH_SERIES = tuple(2 / power for power in range(21, 0, -2))


@inlined
def _polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    total = 0.0
    for number in range(len(coefficients)):
        total = total * x + coefficients[number]
    return total


@inlined
def _power_of_2(exponent: int) -> float:
    return np.int64((exponent + EXPONENT_BIAS) << FRACTION_BITS).view(np.float64)


@inlined
def exp(x: float) -> float:
    """2^k · exp(r), where r is within log(2) / 2 of zero."""
    bounded = x if abs(x) < WIDEST_LOG else math.copysign(WIDEST_LOG, x)
    k = np.rint(bounded * (1 / math.log(2)))
    near_one = _polynomial(bounded - k * LOG_2_HIGH - k * LOG_2_LOW, _EXP_SERIES)
    whole = np.int32(k)  # In halves, as 2^k itself may be out of range.
    value = near_one * _power_of_2(whole >> 1) * _power_of_2(whole - (whole >> 1))
    return x if math.isnan(x) else value


@inlined
def log(x: float) -> float:
    """k · log 2 + 2 atanh((m - 1) / (m + 1)), where x = 2^k · m and m is within √2 of one."""
    lift = LIFT_BITS if x < SMALLEST_NORMAL else 0
    bits = np.float64(x * _power_of_2(lift)).view(np.int64)
    k = (bits - _ROOT_HALF) >> FRACTION_BITS
    m = np.int64(bits - (k << FRACTION_BITS)).view(np.float64)
    s = (m - 1) / (m + 1)
    value = np.int32(k - lift) * math.log(2) + s * _polynomial(s * s, _ATANH_SERIES)
    at_the_ends = -math.inf if x == 0 else math.nan if x < 0 else x
    return value if (x > 0) & (x < math.inf) else at_the_ends
