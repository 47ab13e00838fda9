"""PyTensor's scalar operations, by the names of their classes, as steps on a tape."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from models.sampling.tape import functions as f
from models.sampling.tape import machine
from models.sampling.tape.recording import Tape, Varying


def _unary(function: int, tape: Tape, x: Any) -> Any:
    return tape.each(machine.UNARY, x, function=function)


def _binary(function: int, tape: Tape, x: Any, y: Any) -> Any:
    return tape.each(machine.BINARY, x, y, function=function)


def _is(value: Any, number: float) -> bool:
    return not isinstance(value, Varying) and bool(np.all(value == number))


def _like(other: Any, value: Any) -> Any:
    shape = np.broadcast_shapes(np.shape(other), np.shape(value))
    if isinstance(value, Varying):
        return Varying(np.broadcast_to(value.slots, shape))
    return np.broadcast_to(value, shape)


def add(tape: Tape, x: Any, y: Any) -> Any:
    return _like(x, y) if _is(x, 0) else _like(y, x) if _is(y, 0) else tape.each(machine.ADD, x, y)


def _subtract(tape: Tape, x: Any, y: Any) -> Any:
    return _like(y, x) if _is(y, 0) else tape.each(machine.SUBTRACT, x, y)


def _multiply(tape: Tape, x: Any, y: Any) -> Any:
    if _is(x, 1) or _is(y, 1):
        return _like(x, y) if _is(x, 1) else _like(y, x)
    return tape.each(machine.MULTIPLY, x, y)


def _divide(tape: Tape, x: Any, y: Any) -> Any:
    if not isinstance(y, Varying):
        return _multiply(tape, x, 1 / np.asarray(y, float))
    if y.slots.size < np.prod(np.shape(x)):
        return _multiply(tape, x, _unary(f.RECIPROCAL, tape, y))
    return _binary(f.DIVIDE, tape, x, y)


def _power(tape: Tape, x: Any, y: Any) -> Any:
    if _is(y, 2):
        return _like(y, _multiply(tape, x, x))
    if isinstance(x, Varying) and x.slots.size == 1 and not isinstance(y, Varying):
        exponents, which = np.unique(y, return_inverse=True)
        powers = _binary(f.POWER, tape, Varying(x.slots.ravel()), exponents)
        return _like(x, Varying(np.asarray(powers.slots[which.reshape(np.shape(y))])))
    return _binary(f.POWER, tape, x, y)


def switch(tape: Tape, condition: Any, x: Any, y: Any) -> Any:
    if isinstance(condition, Varying):
        return tape.each(machine.SELECT, x, y, condition)
    if np.all(condition) or not np.any(condition):
        chosen, other = (x, y) if np.all(condition) else (y, x)
        return _like(condition, _like(other, chosen))
    return Varying(np.where(condition, tape.slots(x), tape.slots(y)))


def _minimum(tape: Tape, x: Any, y: Any) -> Any:
    return switch(tape, _binary(f.LESS, tape, y, x), y, x)


def _clip(tape: Tape, x: Any, low: Any, high: Any) -> Any:
    return _minimum(tape, _binary(f.MAXIMUM, tape, x, low), high)


def _differ(tape: Tape, x: Any, y: Any) -> Any:
    return _subtract(tape, 1.0, _binary(f.EQUAL, tape, x, y))


def _many(pair: Callable[..., Any]) -> Callable[..., Any]:
    return lambda tape, *operands: reduce(partial(pair, tape), operands)


_UNARY = {
    "Exp": f.EXP,
    "Log": f.LOG,
    "Log1p": f.LOG1P,
    "Expm1": f.EXPM1,
    "Sqrt": f.SQRT,
    "Reciprocal": f.RECIPROCAL,
    "Sigmoid": f.SIGMOID,
    "Softplus": f.SOFTPLUS,
    "Log1mexp": f.LOG1MEXP,
    "Erf": f.ERF,
    "Erfc": f.ERFC,
    "GammaLn": f.LOG_GAMMA,
    "Abs": f.ABS,
    "Sign": f.SIGN,
    "Tanh": f.TANH,
    "Sin": f.SIN,
    "Cos": f.COS,
}
RULES: dict[str, Callable[..., Any]] = {name: partial(_unary, n) for name, n in _UNARY.items()}
RULES |= {
    "Add": _many(add),
    "Sub": _subtract,
    "Mul": _many(_multiply),
    "TrueDiv": _divide,
    "Pow": _power,
    "Neg": lambda tape, x: _multiply(tape, x, -1.0),
    "Sqr": lambda tape, x: _multiply(tape, x, x),
    "Maximum": partial(_binary, f.MAXIMUM),
    "Minimum": _minimum,
    "Clip": _clip,
    "Switch": switch,
    "Second": lambda _, other, value: _like(other, value),
    "Identity": lambda _, x: x,
    "LT": partial(_binary, f.LESS),
    "LE": partial(_binary, f.AT_MOST),
    "GT": lambda tape, x, y: _binary(f.LESS, tape, y, x),
    "GE": lambda tape, x, y: _binary(f.AT_MOST, tape, y, x),
    "EQ": partial(_binary, f.EQUAL),
    "NEQ": _differ,
    "IsNan": lambda tape, x: _differ(tape, x, x),
    "IsInf": lambda tape, x: _binary(f.EQUAL, tape, _unary(f.ABS, tape, x), np.inf),
}
RULES |= {"ScalarMaximum": RULES["Maximum"], "ScalarMinimum": _minimum}
# On integers these work bit by bit, so they are only for truth values.
LOGIC: dict[str, Callable[..., Any]] = {
    "AND": _multiply,
    "OR": RULES["Maximum"],
    "Invert": lambda tape, x: _subtract(tape, 1.0, x),
}
