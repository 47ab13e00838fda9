"""A PyMC model as a function of one flat vector, which chains can call without Python."""

import copy
import gc
import itertools
import logging
import os
import re
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pymc.initial_point import make_initial_point_expression
from pytensor.compile.ops import FromFunctionOp
from pytensor.graph.op import HasInnerGraph
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors, graph_inputs

from models.inputs import ModelError
from models.sampling import cache
from models.sampling.tape import fallback, graphs, native
from models.sampling.tape.recording import Frame, Program, Tape, Varying
from models.sampling.tape.tracing import trace

# Standardised innovations are many and mean nothing alone, so they are not stored.
UNSTORED_SUFFIX = "_z"
# The modules whose operations get every number as an argument.
OPEN_OPERATIONS = "pytensor.", "pymc.", "models.sampling.kernels"

log = logging.getLogger("tundracast")
_lock = threading.RLock()


def tape_is_off() -> bool:
    return os.environ.get("TUNDRACAST_TAPE", "").lower() in ("off", "0", "no", "false")


def compilations() -> int:
    """How many kernels and graphs this process has compiled, or loaded from the cache."""
    return native.compilations() + fallback.compilations()


@contextmanager
def without_c_compiler() -> Iterator[None]:
    """Evaluate the small graphs of model building in Python: many users have no C compiler."""
    flags = {"cxx": "", "mode": "FAST_COMPILE", "traceback__limit": 0}
    # PyTensor would run its cached machine code even if the file were damaged.
    flags["numba__cache"] = False
    with _lock, warnings.catch_warnings(), pytensor.config.change_flags(**flags):
        warnings.filterwarnings("ignore", message="Loop fusion failed|.*BLAS")
        # Graphs are many small objects that all stay alive, so collecting would only take time.
        collecting = gc.isenabled()
        gc.disable()
        try:
            yield
        finally:
            if collecting:
                gc.enable()


class Density:
    """The log density of a model, its gradient, and the variables to store.

    `coordinates` gives some of the model's variables in terms of the others and of earlier entries.
    """

    # What `verifying` compares it with: the plain model, and PyTensor's own code.
    stands_in_for: "Density | None" = None
    needs_checking = False
    is_large = False

    def __init__(
        self, model: pm.Model, coordinates: Mapping[str, Any] | None = None, name: str = "A model"
    ) -> None:
        self.name, self._model = name, model
        self._mode: str | None = None
        replaced = {model[name]: value for name, value in (coordinates or {}).items()}
        # An imputed count that nothing else depends on sums to one, and so drops out.
        discrete = [model.values_to_rvs[value] for value in model.discrete_value_vars]
        free = [one for one in model.free_RVs if one not in replaced and one not in discrete]
        stored = [
            variable
            for variable in model.free_RVs + model.deterministics
            if not variable.name.endswith(UNSTORED_SUFFIX)
            and not (discrete and set(discrete) & set(ancestors([variable])))
        ]
        self._values = [model.rvs_to_values[variable] for variable in free]
        with without_c_compiler():
            terms = [one for one in model.basic_RVs + model.potentials if one not in discrete]
            values = model.replace_rvs_by_values([*stored, *replaced.values()])
            self._outputs = [model.logp(terms), *values[: len(stored)]]
            if needed := set(model.discrete_value_vars) & set(graph_inputs(self._outputs)):
                raise ModelError(f"{needed.pop()} is discrete, and must be summed out for NUTS")
            for variable, value in zip(reversed(replaced), reversed(values), strict=False):
                if model.rvs_to_transforms[variable]:
                    raise ValueError(f"{variable.name} needs default_transform=None")
                self._outputs = graph_replace(self._outputs, {model.rvs_to_values[variable]: value})
            initial = make_initial_point_expression(
                free_rvs=free,
                rvs_to_transforms=model.rvs_to_transforms,
                initval_strategies=model.rvs_to_initial_values,
                return_transformed=True,
            )
            self._initial = dict(zip(self._values, graphs.evaluate(initial, {}), strict=True))
            self.coords = {
                dim: np.asarray(labels).tolist()
                for dim, labels in model.coords.items()
                if labels is not None
            }
            pairs = zip(stored, self._outputs[1:], strict=True)
            self.dims = {variable.name: self._dims(variable, value) for variable, value in pairs}
        self._shapes = [np.shape(part) for part in self._initial.values()]
        self.start = np.concatenate([np.ravel(x) for x in self._initial.values()], dtype=float)

    def _named_dims(self, variable: Any) -> list[str | None]:
        return list(self._model.named_vars_to_dims.get(variable.name, [None] * variable.ndim))

    def _dims(self, variable: Any, value: Any) -> list[str]:
        """An axis without labels is numbered."""
        named = enumerate(self._named_dims(variable))
        dims = [dim or f"{variable.name}_dim_{axis}" for axis, dim in named]
        if set(dims) - set(self.coords):
            shape = np.shape(graphs.evaluate([value], self._initial)[0])
            for dim, length in zip(dims, shape, strict=True):
                self.coords.setdefault(dim, list(range(length)))
        return dims

    def labels(self) -> np.ndarray:
        """A name for each element of the flat vector, such as `shock_z[Pasvik, 2017]`."""
        labels = []
        for value, shape in zip(self._values, self._shapes, strict=True):
            dims = self._named_dims(self._model.values_to_rvs[value])
            axes = [self.coords.get(dim, []) for dim in dims]
            if tuple(map(len, axes)) != shape:  # A transform such as zero-sum drops an element.
                axes = [[f"{i} of {size}" for i in range(size)] for size in shape]
            labels += [f"{value.name}{list(cell)}" for cell in itertools.product(*axes)]
        return np.array(labels)

    def fingerprint(self) -> str:
        """A digest of the model's steps and of the numbers in them, wherever they came from."""
        leaves = [leaf for leaf in graph_inputs(self._outputs) if leaf not in self._initial]
        steps = re.sub(r" at 0x\w+", "", " ".join(map(str, self._operations())))
        return cache.digest(repr(self.coords), steps, graphs.evaluate(leaves, {}))

    @property
    def may_hide_numbers(self) -> bool:
        """A loop, or an operation of someone's own, can hold numbers that `fingerprint` misses."""
        return any(
            isinstance(operation, HasInnerGraph | FromFunctionOp)
            or not type(operation).__module__.startswith(OPEN_OPERATIONS)
            for operation in self._operations()
        )

    def _operations(self) -> list[Any]:
        return [variable.owner.op for variable in ancestors(self._outputs) if variable.owner]

    def off_the_tape(self, mode: str | None = None) -> "Density":
        """The same model, compiled by PyTensor."""
        other = copy.copy(self)
        other._mode = mode or fallback.COMPILED
        vars(other).pop("_recorded", None)
        return other

    @cached_property
    def interpreted(self) -> "Density":
        return self.off_the_tape(fallback.INTERPRETED)

    @property
    def is_on_tape(self) -> bool:
        return self._recorded[0].in_parallel

    def program(self, names: Iterable[str] = (), with_density: bool = True) -> Program:
        """The steps that give some stored variables, side by side, and the log density."""
        tape, logp, stored = self._recorded
        return tape.program([stored[name] for name in names], logp if with_density else 0.0)

    def worked_out(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        """The log density and stored values by NumPy, which is slow but needs little memory."""
        given = dict(zip(self._values, _split(position, self._shapes), strict=True))
        with without_c_compiler():
            logp, *stored = graphs.evaluate(self._outputs, given)
        return float(logp), np.concatenate([[], *map(np.ravel, stored)])

    def evaluator(self) -> tuple[np.ndarray, Callable[[], Any]]:
        """A position buffer, and a function giving (log density, gradient, stored values) there."""
        frame, position = Frame(self.program(self.dims)), self.start.copy()
        return position, lambda: (frame.run(position, True), frame.gradient.copy(), frame.outputs())

    def unpack(
        self, stored: np.ndarray, names: Iterable[str] | None = None
    ) -> dict[str, np.ndarray]:
        """Named arrays from stored values that lie along the last axis."""
        names = list(self.dims if names is None else names)
        return dict(zip(names, _split(stored, list(map(self._shape, names))), strict=True))

    def _shape(self, name: str) -> tuple[int, ...]:
        return tuple(len(self.coords[dim]) for dim in self.dims[name])

    @cached_property
    def _recorded(self) -> tuple[Tape, Any, dict[str, Any]]:
        if self._mode:
            return self._record(self._mode)
        reason = "TUNDRACAST_TAPE is off"
        if not tape_is_off():
            try:
                return self._record(None)
            except MemoryError:
                raise
            except Exception as error:
                reason = f"the tape cannot take it ({error})"
        # If the fault is the model's, such as a stray index, PyTensor's Python code reports it.
        self.interpreted.program()
        log.warning(
            "%s is compiled by PyTensor, and runs one chain at a time: %s.", self.name, reason
        )
        return self._record(fallback.COMPILED)

    def _record(self, mode: str | None) -> tuple[Tape, Any, dict[str, Any]]:
        tape = Tape(self.start)
        parts = map(Varying, _split(tape.parameters.slots, self._shapes))
        given = dict(zip(self._values, parts, strict=True))
        with without_c_compiler():
            if mode:
                logp, *values = fallback.record(tape, self._outputs, given, mode)
            else:
                logp, *values = trace(tape, self._outputs, given)
        stored = dict(zip(self.dims, values, strict=True))
        for name, value in stored.items():
            if np.prod(np.shape(value)) != np.prod(self._shape(name)):
                raise ValueError(f"the shape of {name} differs from the lengths of its dims")
        return tape, logp, stored


def _split(flat: np.ndarray, shapes: list[tuple[int, ...]]) -> list[np.ndarray]:
    """Views of consecutive stretches of the last axis."""
    ends = np.cumsum([0] + [int(np.prod(shape)) for shape in shapes])
    return [
        flat[..., first:end].reshape(flat.shape[:-1] + shape)
        for first, end, shape in zip(ends, ends[1:], shapes, strict=False)
    ]
