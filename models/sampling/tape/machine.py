"""The loop that runs a tape forwards for its values, and backwards for the gradient.

A step is the row (operation, n, out, x, y, z). It fills `n` slots of the values `v` from `out`
on. Its operands are first slots, or addresses of arrays. Slots below zero hold constants.
`adjoint[slot]` is the gradient of the log density with respect to that slot.
"""

import math
from functools import cache, partial
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

from models.sampling import vector_math
from models.sampling.tape import functions, native
from models.sampling.tape.native import doubles, indices, longs, singles

STEP_WIDTH = 6
ADD, SUBTRACT, MULTIPLY, UNARY, BINARY, SELECT = range(6)
GATHER, SPREAD, LINEAR, PRODUCT, CALL, CALL_SLOPE = range(6, 12)
# A frame is one thread's settings, as integers in this order.
STEPS, N_STEPS, VALUES, ADJOINTS, N_SLOTS, RESULT, STOP = range(7)
CENTRE, SCALE, DIRECTIONS, EXTRA_STRETCH, N_DIRECTIONS = range(7, 12)
FRAME_WIDTH = 12
# nutpie takes a positive status as a divergence.
FINE, FAILED, NOT_FINITE = 0, 1, 3

# Sums may be reordered, but infinities and NaNs must keep their meaning.
_loop = partial(native.inner, fastmath={"reassoc", "contract"})


@intrinsic
def _call(_: Any, address: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        long = ir.IntType(64)
        function = builder.inttoptr(arguments[0], ir.FunctionType(long, [long] * 2).as_pointer())
        return builder.call(function, arguments[1:])

    return numba.int64(numba.int64, numba.int64, numba.int64), generate


@_loop
def _forward(row: Any, base: int) -> int:
    operation, n, out, x, y, z, v = row[0], row[1], row[2], row[3], row[4], row[5], doubles(base)
    if operation == ADD:
        for i in range(n):
            v[out + i] = v[x + i] + v[y + i]
    elif operation == SUBTRACT:
        for i in range(n):
            v[out + i] = v[x + i] - v[y + i]
    elif operation == MULTIPLY:
        for i in range(n):
            v[out + i] = v[x + i] * v[y + i]
    elif operation == UNARY and z == functions.EXP:  # The slopes are kept after the values.
        for i in range(n):
            v[out + i] = v[out + n + i] = vector_math.exp(v[x + i])
    elif operation == UNARY and z == functions.LOG:
        for i in range(n):
            v[out + i], v[out + n + i] = vector_math.log(v[x + i]), 1 / v[x + i]
    elif operation == UNARY and z == functions.SQRT:
        for i in range(n):
            root = math.sqrt(v[x + i])
            v[out + i], v[out + n + i] = root, 0.5 / root
    elif operation == UNARY:
        for i in range(n):
            v[out + i], v[out + n + i] = functions.unary(z, v[x + i])
    elif operation == BINARY and z == functions.DIVIDE:
        for i in range(n):
            ratio, per_y = v[x + i] / v[y + i], 1 / v[y + i]
            v[out + i], v[out + n + i], v[out + 2 * n + i] = ratio, per_y, -ratio * per_y
    elif operation == BINARY:
        for i in range(n):
            value, x_slope, y_slope = functions.binary(z, v[x + i], v[y + i])
            v[out + i], v[out + n + i], v[out + 2 * n + i] = value, x_slope, y_slope
    elif operation == SELECT:
        for i in range(n):
            v[out + i] = v[x + i] if v[z + i] else v[y + i]
    elif operation == GATHER:
        for i in range(n):
            v[out + i] = v[indices(x)[i]]
    elif operation == SPREAD:
        for i in range(n):
            v[out + i] = v[x]
    elif operation == LINEAR:  # A sparse matrix: row starts, slots and weights.
        starts, slots, weights = indices(x), indices(y), doubles(z)
        entry = 0
        for i in range(n):
            total, end = 0.0, starts[i + 1]
            while entry < end:
                total += weights[entry] * v[slots[entry]]
                entry += 1
            v[out + i] = total
    elif operation == PRODUCT:  # Each row of x with each row of y.
        columns, length = longs(z)[0], longs(z)[1]
        for i in range(n):
            left, right, total = x + i // columns * length, y + i % columns * length, 0.0
            for k in range(length):
                total += v[left + k] * v[right + k]
            v[out + i] = total
    elif operation == CALL:
        return _call(x, base, y)
    return FINE


@_loop
def _chain(adjoint: Any, v: Any, n: int, out: int, operand: int, slopes: int) -> None:
    """A branch that was not taken adds nothing, even where its slope is infinite."""
    if operand >= 0:
        for i in range(n):
            upstream = adjoint[out + i] * v[slopes + i]
            adjoint[operand + i] += upstream if adjoint[out + i] else 0.0


@_loop
def _add(to: Any, start: int, source: Any, first: int, n: int, weight: float) -> None:
    if start >= 0 and weight:
        for i in range(n):
            to[start + i] += weight * source[first + i]


@_loop
def _backward(row: Any, v: Any, adjoint: Any) -> None:
    operation, n, out, x, y, z = row[0], row[1], row[2], row[3], row[4], row[5]
    if operation <= SUBTRACT:
        _add(adjoint, x, adjoint, out, n, 1.0)
        _add(adjoint, y, adjoint, out, n, 1.0 if operation == ADD else -1.0)
    elif operation <= BINARY:
        _chain(adjoint, v, n, out, x, y if operation == MULTIPLY else out + n)
        if operation != UNARY:
            _chain(adjoint, v, n, out, y, x if operation == MULTIPLY else out + 2 * n)
    elif operation == SELECT:
        for i in range(n):
            adjoint[(x if v[z + i] else y) + i] += adjoint[out + i]
    elif operation == GATHER:
        for i in range(n):
            adjoint[indices(x)[i]] += adjoint[out + i]
    elif operation == SPREAD:
        total = 0.0
        for i in range(n):
            total += adjoint[out + i]
        adjoint[x] += total
    elif operation == LINEAR:
        starts, slots, weights = indices(x), indices(y), doubles(z)
        entry = 0
        for i in range(n):
            upstream, end = adjoint[out + i], starts[i + 1]
            while entry < end:
                adjoint[slots[entry]] += weights[entry] * upstream
                entry += 1
    elif operation == PRODUCT:
        columns, length = longs(z)[0], longs(z)[1]
        for i in range(n):
            left, right = x + i // columns * length, y + i % columns * length
            _add(adjoint, left, v, right, length, adjoint[out + i])
            _add(adjoint, right, v, left, length, adjoint[out + i])
    elif operation == CALL_SLOPE:  # A kernel's own gradient for x lies at y.
        _add(adjoint, x, v, y, n, adjoint[out])


@_loop
def _stretch(frame: Any, n: int, source: Any, to: Any) -> None:
    """The symmetric part of a `WarmStart`'s map, so it serves positions and gradients alike."""
    directions, extra = singles(frame[DIRECTIONS]), doubles(frame[EXTRA_STRETCH])
    for i in range(n):
        to[i] = source[i]
    for k in range(frame[N_DIRECTIONS]):
        along = 0.0
        for i in range(n):
            along += directions[k * n + i] * source[i]
        along *= extra[k]
        for i in range(n):
            to[i] += along * directions[k * n + i]


def _log_density(n: int, position: int, gradient: int, result: int, settings: int) -> int:
    """The tape's first `n` slots are the model's parameters, and `position` is standardised."""
    frame = longs(settings)
    if frame[STOP]:
        # An error would make nutpie panic whenever it is choosing a first step size.
        doubles(result)[0] = -1e300
        for i in range(n if gradient else 0):
            doubles(gradient)[i] = 1.0
        return FINE
    v, adjoint, scale = doubles(frame[VALUES]), doubles(frame[ADJOINTS]), doubles(frame[SCALE])
    _stretch(frame, n, doubles(position), v)
    for i in range(n):
        v[i] = doubles(frame[CENTRE])[i] + scale[i] * v[i]
    for step in range(frame[N_STEPS]):
        if _forward(longs(frame[STEPS] + 8 * STEP_WIDTH * step), frame[VALUES]):
            return FAILED
    total = doubles(result)[0] = v[frame[RESULT]]
    if not gradient:
        return FINE
    for i in range(frame[N_SLOTS]):
        adjoint[i] = 0.0
    adjoint[frame[RESULT]] = 1.0
    for step in range(frame[N_STEPS] - 1, -1, -1):
        _backward(longs(frame[STEPS] + 8 * STEP_WIDTH * step), v, adjoint)
    # The slots after the parameters are spare, so the adjoints stay in the model's units.
    spare = doubles(frame[ADJOINTS] + 8 * n)
    for i in range(n):
        spare[i] = adjoint[i] * scale[i]
        total += spare[i]
    _stretch(frame, n, spare, doubles(gradient))
    return FINE if math.isfinite(total) else NOT_FINITE


@cache
def entry() -> int:
    """The address of the log density, as the C function that nutpie calls."""
    parameters = ["n", "position", "gradient", "result", "settings"]
    names = {"run": _loop(_log_density)}
    return native.address_of(f"    return run({', '.join(parameters)})\n", parameters, names)
