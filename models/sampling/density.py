"""A PyMC model as a function of one flat vector, which chains can call without Python."""

import gc
import hashlib
import itertools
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
from pytensor.compile import SharedVariable
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import graph_inputs

from models.sampling.tape import fallback, graphs, native
from models.sampling.tape.recording import Frame, Program, Tape, Varying
from models.sampling.tape.tracing import NotOnTape, trace

# Standardised innovations are many and mean nothing alone, so they are not stored.
UNSTORED_SUFFIX = "_z"

_lock = threading.RLock()


def compilations() -> int:
    """How many kernels and graphs this process has compiled, or loaded from the cache."""
    return native.compilations() + fallback.compilations()


@contextmanager
def without_c_compiler() -> Iterator[None]:
    """Evaluate the small graphs of model building in Python: many users have no C compiler."""
    flags = {"cxx": "", "mode": "FAST_COMPILE", "traceback__limit": 0}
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
    """The log density of a model, its gradient, and the variables to store."""

    def __init__(self, model: pm.Model, coordinates: Mapping[str, Any] | None = None) -> None:
        """`coordinates` gives some of the model's variables in terms of the others."""
        replaced = {model[name]: value for name, value in (coordinates or {}).items()}
        free = [variable for variable in model.free_RVs if variable not in replaced]
        self._model = model
        self.coords = {dim: np.asarray(labels).tolist() for dim, labels in model.coords.items()}
        stored = [
            variable
            for variable in model.free_RVs + model.deterministics
            if not variable.name.endswith(UNSTORED_SUFFIX)
        ]
        self.dims = {variable.name: self._dims(variable) for variable in stored}
        if discrete := model.discrete_value_vars:
            raise ValueError(f"{discrete[0].name} is discrete, and must be summed out for NUTS")
        with without_c_compiler():
            self._outputs = [model.logp(), *model.replace_rvs_by_values(stored)]
            for variable, value in reversed(replaced.items()):
                if model.rvs_to_transforms[variable]:
                    raise ValueError(f"{variable.name} needs default_transform=None")
                swap = {model.rvs_to_values[variable]: model.replace_rvs_by_values([value])[0]}
                self._outputs = graph_replace(self._outputs, swap)
            initial = make_initial_point_expression(
                free_rvs=free,
                rvs_to_transforms=model.rvs_to_transforms,
                initval_strategies=model.rvs_to_initial_values,
                return_transformed=True,
            )
            start = graphs.evaluate(initial, {})
        self._values = [model.rvs_to_values[variable] for variable in free]
        self._data = [v for v in graph_inputs(self._outputs) if isinstance(v, SharedVariable)]
        self._shapes = [np.shape(part) for part in start]
        self.start = np.concatenate([np.ravel(part) for part in start], dtype=float)

    def _dims(self, variable: Any) -> list[str]:
        dims = list(self._model.named_vars_to_dims.get(variable.name, ()))
        if len(dims) != variable.ndim:
            raise ValueError(f"{variable.name} needs named dims, so that fits can be matched")
        return dims

    def labels(self) -> np.ndarray:
        """A name for each element of the flat vector, such as `shock_z[Pasvik, 2017]`."""
        labels = []
        for value, shape in zip(self._values, self._shapes, strict=True):
            axes = [self.coords[dim] for dim in self._dims(self._model.values_to_rvs[value])]
            if tuple(map(len, axes)) != shape:  # A transform such as zero-sum drops an element.
                axes = [[f"{i} of {size}" for i in range(size)] for size in shape]
            labels += [f"{value.name}{list(cell)}" for cell in itertools.product(*axes)]
        return np.array(labels)

    def fingerprint(self) -> str:
        """A digest of the data and labels that the model was built on."""
        digest = hashlib.sha256(repr(self.coords).encode())
        for variable in self._data:
            digest.update(np.ascontiguousarray(variable.get_value(borrow=True)).tobytes())
        return digest.hexdigest()

    def structure(self) -> list[Any]:
        """The variables, and which of the data are empty or all zero."""
        data = [(v.name, bool(np.any(v.get_value(borrow=True)))) for v in self._data]
        return [self.dims, [value.name for value in self._values], data]

    def interpreted(self, position: np.ndarray) -> tuple[float, dict[str, np.ndarray]]:
        """The log density and stored variables by PyTensor's Python code, which needs no tape."""
        given = dict(zip(self._values, _split(position, self._shapes), strict=True))
        with without_c_compiler():
            logp, *stored = graphs.evaluate(self._outputs, given)
        return float(logp), dict(zip(self.dims, stored, strict=True))

    def program(self, names: Iterable[str] = (), with_density: bool = True) -> Program:
        """The steps that give some stored variables, side by side, and the log density."""
        tape, logp, stored = self._recorded
        return tape.program([stored[name] for name in names], logp if with_density else 0.0)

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
        tape = Tape(self.start)
        parts = map(Varying, _split(tape.parameters.slots, self._shapes))
        given = dict(zip(self._values, parts, strict=True))
        with without_c_compiler():
            try:
                logp, *values = trace(tape, self._outputs, given)
            except NotOnTape:
                logp, *values = fallback.record(tape, self._outputs, given)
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
