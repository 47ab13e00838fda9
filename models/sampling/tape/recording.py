"""Arithmetic on arrays of slots, written down as steps for the machine.

An array that depends on the parameters is held as the numbers of the slots where its elements
will lie. Indexing, reshaping and joining then only rearrange those numbers, and cost no step.
"""

import ctypes
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.sampling.tape import machine
from models.sampling.warm_start import WarmStart

# Elements that are worth a step of their own.
LONG_RUN = 32


@dataclass(frozen=True, eq=False)
class Varying:
    """An array that depends on the parameters. Any other is a plain NumPy array."""

    slots: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        return self.slots.shape


@dataclass(frozen=True)
class _Step:
    rows: list[tuple[int, ...]]
    fills: range
    reads: list[np.ndarray]


def identity(*arrays: Any) -> bytes:
    """Equal for equal arrays, so that no step is recorded twice."""
    found = hashlib.sha256()
    for array in arrays:
        values = np.asarray(array.slots if isinstance(array, Varying) else array)
        found.update(f"{isinstance(array, Varying)}{values.dtype.str}{values.shape}".encode())
        found.update(values.tobytes())
    return found.digest()


class Tape:
    def __init__(self, start: np.ndarray) -> None:
        self.start = start
        self.parameters = Varying(np.arange(len(start)))
        self.in_parallel = True
        self.known: dict[Any, Any] = {}
        self.n_slots, self._lowest = 2 * len(start), 0  # The machine needs as many again to spare.
        self._constants: list[np.ndarray] = []
        self._steps: list[_Step] = []
        self._held: list[Any] = []

    def slots(self, value: Any) -> np.ndarray:
        if isinstance(value, Varying):
            return value.slots
        values = np.asarray(value, dtype=float)
        if (key := identity(values)) not in self.known:
            self._constants.append(values.ravel())
            self._lowest -= values.size
            self.known[key] = self._lowest + np.arange(values.size).reshape(values.shape)
        return self.known[key]

    def hold(self, thing: Any) -> Any:
        """Keep alive something whose address is on the tape."""
        self._held.append(thing)
        return thing

    def address(self, values: Any, dtype: Any) -> int:
        return self.hold(np.array(values, dtype=dtype, order="C")).ctypes.data

    def allot(self, size: int) -> int:
        self.n_slots += size
        return self.n_slots - size

    def write(self, rows: list[tuple[int, ...]], first: int, reads: list[np.ndarray]) -> None:
        """Add rows that fill the slots allotted since `first`."""
        self._steps.append(_Step(rows, range(first, self.n_slots), reads))

    def in_a_row(self, value: Any, shape: tuple[int, ...] | None = None) -> np.ndarray:
        """Consecutive slots that hold the value, broadcast to a shape."""
        if not isinstance(value, Varying):
            return self.slots(value if shape is None else np.broadcast_to(value, shape)).ravel()
        slots = np.broadcast_to(value.slots, value.shape if shape is None else shape).ravel()
        if len(slots) <= 1:
            return slots
        if (np.diff(slots) == 1).all() and (slots[0] >= 0 or slots[-1] < 0):
            return slots
        if (key := ("row", identity(slots))) not in self.known:
            self.known[key] = self._gathered(slots)
        return self.known[key]

    def _gathered(self, slots: np.ndarray) -> np.ndarray:
        """Long runs of one slot, as from broadcasting, are quicker to fill than to look up."""
        firsts = np.flatnonzero(np.diff(slots, prepend=slots[0] - 1))
        if len(firsts) > max(len(slots) // LONG_RUN, 1):
            return self._step(machine.GATHER, len(slots), [self.address(slots, np.int32)], [slots])
        out, runs = (
            self.allot(len(slots)),
            zip(firsts, np.diff(firsts, append=len(slots)), strict=True),
        )
        self.write(
            [(machine.SPREAD, n, int(out + at), slots[at], 0, 0) for at, n in runs], out, [slots]
        )
        return out + np.arange(len(slots))

    def each(self, operation: int, *operands: Any, function: int = 0) -> Varying:
        """An operation on each element, with NumPy's broadcasting."""
        shape = np.broadcast_shapes(*(np.shape(operand) for operand in operands))
        rows = [self.in_a_row(operand, shape) for operand in operands]
        if not (n := len(rows[0])):
            return Varying(np.zeros(shape, int))
        firsts = [0, 0, function]
        firsts[: len(rows)] = [row[0] for row in rows]
        if (key := (operation, n, *firsts)) not in self.known:
            slopes = len(rows) if operation in (machine.UNARY, machine.BINARY) else 0
            self.known[key] = self._step(operation, n, firsts, rows, slopes)
        return Varying(self.known[key].reshape(shape))

    def sums(self, starts: np.ndarray, slots: np.ndarray, weights: np.ndarray) -> Varying:
        """Weighted sums of the slots from each of `starts` up to the next."""
        if (key := ("sums", identity(starts, slots, weights))) not in self.known:
            operands = [self.address(part, np.int32) for part in (starts, slots)]
            operands.append(self.address(weights, float))
            self.known[key] = self._step(machine.LINEAR, len(starts) - 1, operands, [slots])
        return Varying(self.known[key])

    def product(self, left: Any, right: Any) -> Varying:
        """left @ right.T, for matrices."""
        (n_rows, length), n_columns = left.shape, right.shape[0]
        if length != right.shape[1]:
            raise ValueError(f"matrices of {left.shape} and {right.shape[::-1]} do not multiply")
        if not n_rows * length * n_columns:
            return Varying(self.slots(np.zeros((n_rows, n_columns))))
        rows = [self.in_a_row(left), self.in_a_row(right)]
        if (
            key := ("product", rows[0][0], rows[1][0], n_rows, n_columns, length)
        ) not in self.known:
            operands = [rows[0][0], rows[1][0], self.address([n_columns, length], np.int64)]
            self.known[key] = self._step(machine.PRODUCT, n_rows * n_columns, operands, rows)
        return Varying(self.known[key].reshape(n_rows, n_columns))

    def _step(
        self, operation: int, n: int, operands: list[int], reads: list[np.ndarray], slopes: int = 0
    ) -> np.ndarray:
        out = self.allot(n * (1 + slopes))
        self.write([(operation, n, out, *operands, 0, 0)[: machine.STEP_WIDTH]], out, reads)
        return np.arange(out, out + n)

    def program(self, outputs: Sequence[Any], log_density: Any = 0.0) -> "Program":
        """Just the steps that these need."""
        result = self.slots(log_density).item()
        wanted = np.concatenate([np.zeros(0, int), *(self.slots(part).ravel() for part in outputs)])
        needed = np.zeros(self.n_slots - self._lowest, bool)
        needed[wanted], needed[result] = True, True
        rows: list[tuple[int, ...]] = []
        for step in reversed(self._steps):
            if needed[step.fills.start : step.fills.stop].any():
                rows += step.rows[::-1]
                for slots in step.reads:
                    needed[slots] = True
        constants = np.concatenate([np.zeros(0), *self._constants[::-1]])
        steps = np.array(rows[::-1], np.int64).reshape(-1, machine.STEP_WIDTH)
        return Program(self, steps, constants, self.n_slots, result, wanted)


@dataclass(frozen=True)
class Program:
    tape: Tape
    steps: np.ndarray
    constants: np.ndarray
    n_slots: int
    result: int
    outputs: np.ndarray


class Frame:
    """One thread's memory for running a program, at positions standardised by a warm start."""

    def __init__(self, program: Program, start: WarmStart | None = None) -> None:
        n, below = len(program.tape.start), len(program.constants)
        self._program = program
        self._values = np.concatenate([program.constants, np.zeros(program.n_slots)])
        self._adjoints = np.zeros_like(self._values)
        self._outputs = program.outputs + below
        self._map: list[Any] = [np.zeros(n), np.ones(n), np.zeros(0), np.zeros(0)]
        if start:
            directions = np.array(start.directions.T, np.float32, order="C")
            self._map = [start.centre, np.array(start.scale), directions, start.stretch - 1]
        self.settings = np.zeros(machine.FRAME_WIDTH, np.int64)
        self.settings[[machine.STEPS, machine.N_STEPS]] = (
            program.steps.ctypes.data,
            len(program.steps),
        )
        self.settings[machine.VALUES] = self._values.ctypes.data + 8 * below
        self.settings[machine.ADJOINTS] = self._adjoints.ctypes.data + 8 * below
        self.settings[[machine.N_SLOTS, machine.RESULT]] = program.n_slots, program.result
        self.settings[machine.CENTRE : machine.N_DIRECTIONS] = [a.ctypes.data for a in self._map]
        self.settings[machine.N_DIRECTIONS] = len(self._map[-1])
        # After a run, this holds the gradient by the model's own parameters.
        self.gradient = self._adjoints[below:][:n]
        self._scratch = np.zeros(2 * n + 1)
        self._position = self._scratch[:n]
        at = self._scratch.ctypes.data
        self._arguments = [
            (n, at, gradient, at + 16 * n, self.settings.ctypes.data)
            for gradient in (0, at + 8 * n)
        ]
        self._run = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 6)(machine.entry())

    def run(self, position: np.ndarray, with_gradient: bool = False) -> float:
        """The log density, which is minus infinity where a kernel fails."""
        self._position[:] = position
        if self._run(*self._arguments[with_gradient]) == machine.FAILED:
            return -np.inf
        return float(self._scratch[-1])

    def outputs(self) -> np.ndarray:
        return self._values[self._outputs]

    def stop(self) -> None:
        """Make every later density all but zero, at once, so that a sampler's trajectory ends."""
        self.settings[machine.STOP] = 1
