"""The functions that a tape can apply to each element, as their value and then their slopes.

The commonest, EXP, LOG, SQRT and DIVIDE, have loops of their own in `machine`.
"""

import math

from models.sampling.tape.native import inner

EXP, LOG, LOG1P, EXPM1, SQRT, RECIPROCAL, SIGMOID, SOFTPLUS = range(8)
LOG1MEXP, ERF, ERFC, LOG_GAMMA, ABS, SIGN, TANH, SIN, COS = range(8, 17)
DIVIDE, POWER, MAXIMUM, LESS, AT_MOST, EQUAL = range(6)


@inner
def _digamma(x: float) -> float:
    total = 0.0
    if x <= 0:
        total, x = -math.pi / math.tan(math.pi * x), 1 - x
    while x < 10:
        total, x = total - 1 / x, x + 1
    r = 1 / (x * x)
    series = r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))
    return total + math.log(x) - 0.5 / x - series


@inner
def unary(function: int, x: float) -> tuple[float, float]:
    if function == LOG1P:
        return math.log1p(x), 1 / (1 + x)
    if function == EXPM1:
        return math.expm1(x), math.exp(x)
    if function == RECIPROCAL:
        return 1 / x, -1 / (x * x)
    if function <= SOFTPLUS:
        small = math.exp(-abs(x))
        sigmoid = (1.0 if x > 0 else small) / (1 + small)
        if function == SIGMOID:
            return sigmoid, small / ((1 + small) * (1 + small))
        return (x if x > 0 else 0.0) + math.log1p(small), sigmoid
    if function == LOG1MEXP:
        value = math.log1p(-math.exp(x)) if x < -0.7 else math.log(-math.expm1(x))
        return value, -1 / math.expm1(-x)
    if function <= ERFC:
        slope = 2 / math.sqrt(math.pi) * math.exp(-x * x)
        return (math.erf(x), slope) if function == ERF else (math.erfc(x), -slope)
    if function == LOG_GAMMA:
        return math.lgamma(x), _digamma(x)
    if function <= SIGN:
        sign = 1.0 if x > 0 else -1.0 if x < 0 else x
        return (abs(x), sign) if function == ABS else (sign, 0.0)
    if function == TANH:
        value = math.tanh(x)
        return value, 1 - value * value
    return (math.sin(x), math.cos(x)) if function == SIN else (math.cos(x), -math.sin(x))


@inner
def binary(function: int, x: float, y: float) -> tuple[float, float, float]:
    if function == POWER:
        value = math.pow(x, y)
        if x:
            return value, y * value / x, value * math.log(x)
        return value, y * math.pow(x, y - 1) if y else 0.0, 0.0
    if function == MAXIMUM:
        return (x, 1.0, 0.0) if x >= y or math.isnan(x) else (y, 0.0, 1.0)
    holds = x < y if function == LESS else x <= y if function == AT_MOST else x == y
    return 1.0 if holds else 0.0, 0.0, 0.0
