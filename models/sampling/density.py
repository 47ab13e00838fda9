"""A PyMC model as a compiled function of one flat vector.

Data and sizes are arguments of the compiled code, so one compilation serves every year and every
set of sites. nutpie's own PyMC front end fixes the sizes, and would need padding.
"""

import hashlib
import itertools
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import compile as compile_graph
from pymc.pytensorf import rewrite_pregrad
from pytensor.compile import SharedVariable
from pytensor.compile.mode import Mode
from pytensor.graph.basic import equal_computations
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import graph_inputs

# Standardised innovations are many and mean nothing alone, so they are not stored.
UNSTORED_SUFFIX = "_z"


@dataclass(frozen=True)
class _Compiled:
    inputs: list[Any]
    outputs: list[Any]
    function: Callable[..., Any]


_compiled: list[_Compiled] = []
_lock = threading.RLock()


def compilations() -> int:
    """How many models this process has compiled."""
    return len(_compiled)


@contextmanager
def without_c_compiler() -> Iterator[None]:
    """Evaluate the small graphs of model building in Python: many users have no C compiler."""
    with (
        _lock,
        warnings.catch_warnings(),
        pytensor.config.change_flags(cxx="", mode="FAST_COMPILE"),
    ):
        warnings.filterwarnings("ignore", message="Loop fusion failed|.*BLAS")
        yield


class Density:
    """The log density of a model, its gradient, and the variables to store."""

    def __init__(self, model: pm.Model) -> None:
        self._model = model
        self.coords = {dim: np.asarray(labels).tolist() for dim, labels in model.coords.items()}
        self._stored = [
            variable
            for variable in model.free_RVs + model.deterministics
            if not variable.name.endswith(UNSTORED_SUFFIX)
        ]
        self.dims = {variable.name: self._dims(variable) for variable in self._stored}
        with without_c_compiler():
            self._outputs = [model.logp(), *model.replace_rvs_by_values(self._stored)]
            start = model.initial_point(random_seed=0)
        self._data = [v for v in graph_inputs(self._outputs) if isinstance(v, SharedVariable)]
        self._shapes = [start[value.name].shape for value in model.value_vars]
        self.start = np.concatenate([start[value.name].ravel() for value in model.value_vars])

    def _dims(self, variable: Any) -> list[str]:
        dims = list(self._model.named_vars_to_dims.get(variable.name, ()))
        if len(dims) != variable.ndim:
            raise ValueError(f"{variable.name} needs named dims, so that fits can be matched")
        return dims

    def labels(self) -> np.ndarray:
        """A name for each element of the flat vector, such as `shock_z[Pasvik, 2017]`."""
        labels = []
        for value, shape in zip(self._model.value_vars, self._shapes, strict=True):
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
        return [self.dims, [value.name for value in self._model.value_vars], data]

    def values(self, position: np.ndarray) -> tuple[float, dict[str, np.ndarray]]:
        """The log density and the stored variables, slowly but without compiling the graph."""
        with without_c_compiler(), np.errstate(all="ignore"):
            logp, *stored = self._interpreted(*_split(position, self._shapes))
        return float(logp), dict(zip(self.dims, stored, strict=True))

    @cached_property
    def _interpreted(self) -> Callable[..., Any]:
        mode = Mode(linker="py", optimizer=None)
        return pytensor.function(
            self._model.value_vars, self._outputs, mode=mode, on_unused_input="ignore"
        )

    def evaluator(self) -> tuple[np.ndarray, Callable[[], Any]]:
        """A position buffer, and a function giving (log density, gradient, stored values) there.

        Each chain needs its own.
        """
        function = self._function()
        position = self.start.copy()
        arguments = [*_split(position, self._shapes)]
        arguments += [_argument(variable) for variable in self._data]
        return position, lambda: function(*arguments)

    def unpack(self, stored: np.ndarray) -> dict[str, np.ndarray]:
        """Named arrays from stored values that lie along the last axis."""
        shapes = [tuple(len(self.coords[dim]) for dim in dims) for dims in self.dims.values()]
        if sum(int(np.prod(shape)) for shape in shapes) != stored.shape[-1]:
            raise ValueError("a variable's shape differs from the lengths of its dims")
        return dict(zip(self.dims, _split(stored, shapes), strict=True))

    def _function(self) -> Callable[..., Any]:
        inputs = [*self._model.value_vars, *self._data]
        with without_c_compiler():
            for known in _compiled:
                same_sizes = (len(known.inputs), len(known.outputs))
                if same_sizes == (len(inputs), len(self._outputs)) and equal_computations(
                    known.outputs, self._outputs, known.inputs, inputs
                ):
                    return known.function
            _compiled.append(_Compiled(inputs, self._outputs, self._compile()))
            return _compiled[-1].function

    def _compile(self) -> Callable[..., Any]:
        values = self._model.value_vars
        data = [variable.type() for variable in self._data]
        logp, *stored = clone_replace(self._outputs, dict(zip(self._data, data, strict=True)))
        gradient = pytensor.grad(rewrite_pregrad(logp), values)
        flat = [pt.concatenate([part.ravel() for part in parts]) for parts in (gradient, stored)]
        compiled = compile_graph(
            [*values, *data], [logp, *flat], mode="NUMBA", on_unused_input="ignore"
        )
        function = compiled.vm.jit_fn
        function.targetoptions["nogil"] = True  # So that chains can run side by side.
        return function


def _split(flat: np.ndarray, shapes: list[tuple[int, ...]]) -> list[np.ndarray]:
    """Views of consecutive stretches of the last axis."""
    ends = np.cumsum([int(np.prod(shape)) for shape in shapes])
    parts = np.split(flat, ends[:-1], axis=-1)
    return [
        part.reshape(flat.shape[:-1] + shape) for part, shape in zip(parts, shapes, strict=True)
    ]


def _argument(variable: SharedVariable) -> Any:
    """A shared value in the one memory layout that the code is compiled for."""
    value = variable.get_value()
    return np.array(value, order="C") if isinstance(variable.type, pt.TensorType) else value
