"""PyTensor's own code as a single step: for a graph that a tape cannot take, or to check one."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import compile as compile_graph
from pymc.pytensorf import rewrite_pregrad
from pytensor.compile import SharedVariable
from pytensor.graph.basic import equal_computations
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import graph_inputs

from models.sampling.tape import calls
from models.sampling.tape.recording import Tape, Varying

COMPILED, INTERPRETED = "NUMBA", "FAST_COMPILE"


@dataclass(frozen=True)
class _Compiled:
    inputs: list[Any]
    outputs: list[Any]
    function: Callable[..., Any]


_compiled: list[_Compiled] = []
# A PyTensor function keeps its arguments in itself while it runs.
_running = threading.Lock()


def compilations() -> int:
    return len(_compiled)


def record(
    tape: Tape, outputs: Sequence[Any], given: Mapping[Any, Varying], mode: str
) -> list[Varying]:
    """The whole graph as one step. The first output is the log density."""
    data = [variable for variable in graph_inputs(outputs) if isinstance(variable, SharedVariable)]
    function = _function(list(given), data, list(outputs), mode)
    values = [_argument(variable) for variable in data]

    def evaluate(position: np.ndarray) -> Sequence[np.ndarray]:
        with _running, np.errstate(all="ignore"):
            return function(*(np.asarray(position[x.slots]) for x in given.values()), *values)

    # The first call compiles, so its errors surface here and not inside nutpie.
    shapes = [part.shape for part in evaluate(tape.start)[2:]]
    address = calls.python_address(tape, evaluate)
    log_density, _, *stored = calls.call(tape, address, [tape.parameters], 1, shapes)
    return [log_density, *stored]


def _function(
    values: list[Any], data: list[Any], outputs: list[Any], mode: str
) -> Callable[..., Any]:
    """Data and sizes are its arguments, so it serves every year and every set of sites."""
    inputs = values + data
    for known in _compiled if mode != INTERPRETED else []:
        same_sizes = (len(known.inputs), len(known.outputs)) == (len(inputs), len(outputs))
        if same_sizes and equal_computations(known.outputs, outputs, known.inputs, inputs):
            return known.function
    arguments = [variable.type() for variable in data]
    logp, *stored = clone_replace(outputs, dict(zip(data, arguments, strict=True)))
    logp = rewrite_pregrad(logp)
    gradients = pytensor.grad(logp, values, disconnected_inputs="ignore")
    results = [
        logp,
        pt.concatenate([x.ravel() for x in gradients]),
        *(part.ravel() for part in stored),
    ]
    function = compile_graph(values + arguments, results, mode=mode, on_unused_input="ignore")
    function.trust_input = True
    if mode != INTERPRETED:
        _compiled.append(_Compiled(inputs, outputs, function))
    return function


def _argument(variable: SharedVariable) -> Any:
    """A shared value in the one memory layout that the code is compiled for."""
    value = variable.get_value()
    return np.array(value, order="C") if isinstance(variable.type, pt.TensorType) else value
