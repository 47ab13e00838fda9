"""Working out a PyTensor graph node by node, without compiling it."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile import SharedVariable
from pytensor.graph.op import HasInnerGraph

Rule = Callable[[Any, list[Any]], Sequence[Any]]
_STABLE = "cannot overflow"


def name_of(node: Any) -> str:
    """Of its operation, or for an elementwise one of the scalar operation."""
    if node is None:
        return ""
    operation = node.op.scalar_op if type(node.op).__name__ == "Elemwise" else node.op
    ours = type(operation).__module__.startswith(("pytensor.", "pymc.", "models.sampling."))
    return type(operation).__name__ if ours else repr(type(operation))


def perform(node: Any, inputs: list[Any]) -> list[Any]:
    """A node's outputs, by PyTensor's own Python code."""
    outputs: list[list[Any]] = [[None] for _ in node.outputs]
    if isinstance(node.op, HasInnerGraph):
        cells = [[value] for value in inputs] + outputs
        storage = dict(zip(node.inputs + node.outputs, cells, strict=True))
        computed = {variable: [variable in node.inputs] for variable in storage}
        node.op.make_thunk(node, storage, computed, [], impl="py")()
    else:
        # Unprepared, the reciprocal of an integer would be an integer.
        node.op.prepare_node(node, None, None, "py")
        node.op.perform(node, inputs, outputs)
    return [cell[0] for cell in outputs]


def numbers(node: Any, inputs: list[Any]) -> Sequence[Any]:
    """As `perform`, but a parameter outside its bounds gives a log density of minus infinity."""
    if name_of(node) == "CheckParameterValue" and node.op.can_be_replaced_by_ninf:
        valid = all(np.all(condition) for condition in inputs[1:])
        return [inputs[0] if valid else np.full(np.shape(inputs[0]), -np.inf)]
    if name_of(node) == "AllocEmpty":
        return [np.zeros([int(length) for length in inputs], node.outputs[0].dtype)]
    if name_of(node) == "Scan" and can_unroll(node) and inputs[0]:
        # PyTensor would rewrite the loop's graph on every call, which takes seconds.
        return [np.stack(rows) for rows in unrolled(node, inputs, numbers, lambda x, i: x[i, ...])]
    return perform(node, inputs)


def can_unroll(node: Any) -> bool:
    """Not a scan that ends early or updates a state."""
    info = node.op.info
    return (
        not info.as_while and len(node.outputs) == info.n_mit_sot + info.n_sit_sot + info.n_nit_sot
    )


def unrolled(
    node: Any, inputs: list[Any], rule: Rule, row: Callable[[Any, int], Any]
) -> list[list[Any]]:
    """A scan's outputs, turn by turn. Each recurrent one comes with its first rows filled in."""
    scan, info = node.op, node.op.info
    taps = [*info.mit_sot_in_slices, *info.sit_sot_in_slices]
    begun = zip(inputs[1 + info.n_seqs :], taps, strict=False)
    rows = [[row(filled, i) for i in range(-min(lags))] for filled, lags in begun]
    rows += [[] for _ in range(info.n_nit_sot)]
    for turn in range(inputs[0]):
        values = [row(sequence, turn) for sequence in inputs[1 : 1 + info.n_seqs]]
        values += [past[lag] for past, lags in zip(rows, taps, strict=False) for lag in lags]
        values += inputs[len(inputs) - info.n_non_seqs :]
        given = dict(zip(scan.inner_inputs, values, strict=True))
        for past, value in zip(rows, evaluate(scan.inner_outputs, given, rule), strict=True):
            past.append(value)
    return rows


def evaluate(outputs: Sequence[Any], given: Mapping[Any, Any], rule: Rule = numbers) -> list[Any]:
    known, waiting, stable = dict(given), list(outputs), cache(_stable)
    while waiting:
        variable = waiting[-1]
        if variable in known:
            waiting.pop()
        elif (node := variable.owner) is None:
            known[variable] = _leaf(variable)
        elif name_of(node) == "IfElse" and node.inputs[0] not in known:
            waiting.append(node.inputs[0])
        elif (better := _taken(variable, known, stable(variable))) is not None:
            if better in known:
                known[variable] = known[better]
            else:
                waiting.append(better)
        elif missing := [each for each in node.inputs if each not in known]:
            waiting += missing
        else:
            with np.errstate(all="ignore"):
                results = rule(node, [known[each] for each in node.inputs])
            known.update(zip(node.outputs, results, strict=True))
    return [known[variable] for variable in outputs]


def _taken(variable: Any, known: Mapping[Any, Any], otherwise: Any) -> Any:
    """Of an `ifelse` on data, the branch that is taken. The other may not even be valid."""
    node = variable.owner
    if name_of(node) == "IfElse" and isinstance(known[node.inputs[0]], np.ndarray | np.generic):
        return node.inputs[1 + variable.index + (0 if known[node.inputs[0]] else node.nout)]
    return otherwise


def _leaf(variable: Any) -> Any:
    if not isinstance(variable, SharedVariable):
        return variable.data
    value = variable.get_value(borrow=True)
    # An initial value that is drawn from the prior must be the same in every run.
    return np.random.default_rng(0) if isinstance(value, np.random.Generator) else value


def _stable(variable: Any) -> Any:
    """Another form of an expression that would overflow, which PyMC leaves to the compiler."""
    risky = name_of(variable.owner) in ("Log", "Log1p", "Softmax", "LogSoftmax")
    return _restated(variable.owner) if risky and variable.name != _STABLE else None


def _restated(node: Any) -> Any:
    outer, inner = name_of(node), node.inputs[0].owner
    if outer.endswith("Softmax"):
        logs = node.inputs[0] - _log_sum_exp(node.inputs[0], node.op.axis, keepdims=True)
        return logs if outer == "LogSoftmax" else pt.exp(logs)
    if inner is None or node.outputs[0].dtype != "float64":
        return None
    first, last = inner.inputs[0], inner.inputs[-1]
    match outer, name_of(inner), name_of(last.owner):
        case "Log", "Exp", _:
            return first
        case "Log", "Sigmoid", _:
            return -pt.softplus(-first)
        case "Log1p", "Exp", _:
            return pt.softplus(first)
        case "Log1p", "Neg", "Sigmoid":
            return -pt.softplus(last.owner.inputs[0])
        case "Log", "Sub", "Sigmoid" if _is_one(first):
            return -pt.softplus(last.owner.inputs[0])
        case "Log", "Sum", "Exp":
            return _log_sum_exp(last.owner.inputs[0], inner.op.axis, keepdims=False)
        case "Log", "DimShuffle", "Sum":
            return inner.op(pt.log(first))
        case "Log", "Add", _:
            terms = [
                term.owner.inputs[0] if name_of(term.owner) == "Exp" else None
                for term in inner.inputs
            ]
            logs = [0.0 if _is_one(x) else log for x, log in zip(inner.inputs, terms, strict=True)]
            if all(log is not None for log in logs):
                return _log_sum_exp(
                    pt.stack(pt.broadcast_arrays(*map(pt.as_tensor, logs))), 0, False
                )
    return None


def _is_one(variable: Any) -> bool:
    while name_of(variable.owner) == "DimShuffle":
        variable = variable.owner.inputs[0]
    return np.size(data := getattr(variable, "data", 0)) == 1 and bool(data == 1)


def _log_sum_exp(x: Any, axis: Any, keepdims: bool) -> Any:
    peak = pt.max(x, axis, keepdims=True)
    peak = pt.switch(pt.isinf(peak), 0.0, peak)
    shifted = pt.log(pt.exp(x - peak).sum(axis, keepdims=True))
    shifted.name = _STABLE
    return shifted + peak if keepdims else (shifted + peak).sum(axis)
