"""Steps that call a function of whole arrays: a model's Numba kernel, or PyTensor's own code.

The callee gets the address of slot zero and that of a table. For each argument the table has an
offset, whether that counts from slot zero, and the shape. For each result it has a first slot,
then the shape. The first result is a log density, and the next ones are its gradients.
"""

import ctypes
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from models.sampling.tape import machine, native
from models.sampling.tape.recording import Frame, Tape, Varying, identity

Callee = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 3)
# In place of a result's first slot, this asks for its shape.
_ASK = -1


@native.inner
def _put(result: np.ndarray, v: Any, table: Any, at: int) -> int:
    """Copy a result to its slots, unless its shape is not the one that they were allotted for."""
    first = table[at]
    for axis in range(result.ndim):
        length = (*result.shape, 0)[axis]
        if first == _ASK:
            table[at + 1 + axis] = length
        elif table[at + 1 + axis] != length:
            return machine.FAILED
    if first != _ASK:
        for value in result.flat:
            v[first] = value
            first += 1
    return machine.FINE


def kernel_address(kernel: Any, arguments: Sequence[Any], ranks: Sequence[int]) -> int:
    """Its machine code depends on the types of the arguments, but not on their sizes."""
    given, at = [], 0
    for argument in arguments:
        dtype = "float64" if isinstance(argument, Varying) else argument.dtype.type.__name__
        shape = "".join(f"t[{at + 2 + axis}], " for axis in range(len(argument.shape)))
        given.append(f"view(t[{at}] + t[{at + 1}] * base, ({shape}), np.{dtype})")
        at += 2 + len(argument.shape)
    # Numba takes minutes over a `try` that holds many expressions, so it holds just the call.
    lines = ["t, v = longs(table), doubles(base)", f"given = ({', '.join(given)},)"]
    lines += ["try:", "    results = kernel(*given)", "except Exception:", "    return 1"]
    puts = []
    for number, rank in enumerate(ranks):
        puts.append(f"put(results[{number}], v, t, np.int64({at}))")
        at += 1 + rank
    body = "".join(f"    {line}\n" for line in [*lines, f"return {' | '.join(puts)}"])
    names = {"kernel": kernel, "put": _put, "view": native.view, "np": np}
    names |= {"longs": native.longs, "doubles": native.doubles}
    return native.address_of(body, ["base", "table"], names)


def for_python(
    kernel: Any, example: Sequence[np.ndarray], shape: tuple[int, ...]
) -> Callable[..., np.ndarray]:
    """A kernel with one result, from the cache. Called directly, each process would compile it."""
    callee = Callee(kernel_address(kernel, example, [len(shape)]))

    def result_of(*arguments: np.ndarray) -> np.ndarray:
        pairs = zip(arguments, example, strict=True)
        given = [np.ascontiguousarray(argument, like.dtype) for argument, like in pairs]
        cells = [cell for one in given for cell in (one.ctypes.data, 0, *one.shape)]
        result, table = np.empty(shape), np.array([*cells, 0, *shape], np.int64)
        if callee(result.ctypes.data, table.ctypes.data):
            raise ValueError(f"a kernel failed, or its result does not have the shape {shape}")
        return result

    return result_of


def python_address(tape: Tape, function: Callable[[np.ndarray], Sequence[np.ndarray]]) -> int:
    """For a function of all the parameters, which gives the log density and then vectors."""
    n = len(tape.start)

    def at(address: int, size: int, kind: Any = ctypes.c_double) -> np.ndarray:
        return np.frombuffer((kind * size).from_address(address), kind)

    def callee(base: int, table: int) -> int:
        try:
            results = function(at(base, n))
        except Exception:  # Such as a singular matrix. The sampler takes it as a divergence.
            return machine.FAILED
        firsts = at(table, 2 + 2 * len(results), ctypes.c_int64)[3:]
        for first, result in zip([firsts[0], *firsts[1::2]], results, strict=True):
            at(base + 8 * int(first), result.size)[:] = result
        return machine.FINE

    tape.in_parallel = False  # The chains would only queue for Python's lock.
    return ctypes.cast(tape.hold(Callee(callee)), ctypes.c_void_p).value or 0


def call(
    tape: Tape,
    address: int,
    arguments: Sequence[Any],
    n_parameters: int,
    stored: Sequence[tuple[int | None, ...]],
) -> list[Varying]:
    """Record a call. Lengths of `stored` results that are None are found by making it once."""
    if (key := (address, identity(*arguments))) in tape.known:
        return tape.known[key]
    rows = {n: tape.in_a_row(a) for n, a in enumerate(arguments) if isinstance(a, Varying)}
    table = []
    for number, argument in enumerate(arguments):
        if number in rows:
            table += [8 * rows[number][:1].sum(), 1, *argument.shape]
        else:
            table += [tape.address(argument, argument.dtype), 0, *argument.shape]
    shapes: list[Any] = [(), *(argument.shape for argument in arguments[:n_parameters]), *stored]
    if any(None in shape for shape in stored):
        shapes[1 + n_parameters :] = _shapes(tape, address, table, rows, shapes)[1 + n_parameters :]
    first, results = tape.n_slots, []
    for shape in shapes:
        size = int(np.prod(shape))
        table += [start := tape.allot(size), *shape]
        results.append(Varying(np.arange(start, start + size).reshape(shape)))
    steps: list[Any] = [(machine.CALL, 0, first, address, tape.address(table, np.int64), 0)]
    for number, row in rows.items():
        if number < n_parameters and len(row):
            slopes = results[1 + number].slots.flat[0]
            steps.append((machine.CALL_SLOPE, len(row), first, row[0], slopes, 0))
    tape.write(steps, first, list(rows.values()))
    tape.known[key] = results
    return results


def _shapes(
    tape: Tape, address: int, table: list[int], rows: dict[int, np.ndarray], shapes: list[Any]
) -> list[tuple[int, ...]]:
    frame = Frame(tape.program([Varying(row) for row in rows.values()]))
    frame.run(tape.start)
    asked = np.array(table + [_ASK] * sum(1 + len(shape) for shape in shapes), np.int64)
    if Callee(address)(int(frame.settings[machine.VALUES]), asked.ctypes.data):
        raise ValueError("a kernel fails at the model's initial values")
    ends = len(table) + np.cumsum([1 + len(shape) for shape in shapes])
    return [tuple(asked[end - len(s) : end].tolist()) for end, s in zip(ends, shapes, strict=True)]
