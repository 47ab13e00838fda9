"""A PyTensor graph, recorded on a tape. What depends only on data is worked out at once."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from pytensor.compile.builders import OpFromGraph
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor import subtensor
from pytensor.tensor.elemwise import CAReduce

from models.sampling.tape import calls, elementwise, graphs
from models.sampling.tape.graphs import name_of, perform
from models.sampling.tape.recording import LONG_RUN, Tape, Varying


class NotOnTape(Exception):
    """The graph applies an operation to the parameters that a tape has no step for."""


def trace(tape: Tape, outputs: Sequence[Any], given: Mapping[Any, Any]) -> list[Any]:
    return graphs.evaluate(outputs, given, partial(_record, tape))


def _record(tape: Tape, node: Any, inputs: list[Any]) -> Sequence[Any]:
    name = name_of(node)
    if name == "LogLikelihood":
        return _kernel(tape, node, inputs)
    if not any(isinstance(value, Varying) for value in inputs):
        return graphs.numbers(node, inputs)
    if isinstance(node.op, OpFromGraph):
        given = dict(zip(node.op.inner_inputs, inputs, strict=True))
        return trace(tape, node.op.inner_outputs, given)
    if name in _ON_WHOLE_ARRAYS:
        results = _ON_WHOLE_ARRAYS[name](tape, node, inputs)
        return results if isinstance(results, list) else [results]
    if isinstance(node.op, CheckAndRaise):
        return [_checked(tape, node, inputs)]
    if isinstance(node.op, CAReduce):
        return [_reduced(tape, node, inputs[0])]
    if name == "Cast" and np.can_cast(node.inputs[0].dtype, node.outputs[0].dtype):
        return inputs
    result = _elementwise(name, node)(tape, *inputs)
    return [result if isinstance(result, Varying) else np.asarray(result, node.outputs[0].dtype)]


def _elementwise(name: str, node: Any) -> Callable[..., Any]:
    rules = elementwise.LOGIC if node.outputs[0].dtype == "bool" else {}
    adds_truths = name == "Add" and node.outputs[0].dtype == "bool"
    if adds_truths or not (rule := rules.get(name) or elementwise.RULES.get(name)):
        raise NotOnTape(f"it has no step for {node.op}")
    return rule


def _fixed(node: Any, values: Sequence[Any]) -> list[Any]:
    if any(isinstance(value, Varying) for value in values):
        raise NotOnTape(f"{node.op} at places that depend on the parameters")
    return list(values)


def _moved(tape: Tape, node: Any, inputs: list[Any], n_arrays: int = 1) -> list[Any]:
    """An operation that only rearranges elements does the same to their slots."""
    slots = [np.asarray(tape.slots(value)) for value in inputs[:n_arrays]]
    results = perform(node, slots + _fixed(node, inputs[n_arrays:]))
    return [Varying(np.asarray(result, int)) for result in results]


def _joined(tape: Tape, node: Any, inputs: list[Any]) -> Varying:
    axis, *parts = [node.op.axis, *inputs] if hasattr(node.op, "axis") else inputs
    return Varying(np.concatenate([tape.slots(part) for part in parts], int(axis)))


def _updated(tape: Tape, node: Any, inputs: list[Any]) -> Any:
    """x[index] = y, or x[index] += y."""
    if node.op.set_instead_of_inc:
        return _moved(tape, node, inputs, 2)
    if getattr(node.op, "ignore_duplicates", False):
        raise NotOnTape(f"it has no step for {node.op}")
    x, y, *index = inputs
    reader = getattr(subtensor, name_of(node).replace("Inc", ""))
    reader = reader(node.op.idx_list) if "idx_list" in reader.__props__ else reader()
    size = int(np.prod(x.shape))
    reading = reader.make_node(node.inputs[0], *node.inputs[2:])
    (cells,) = perform(reading, [np.arange(size).reshape(x.shape), *_fixed(node, index)])
    added, cells = np.broadcast_to(tape.slots(y), np.shape(cells)).ravel(), np.ravel(cells)
    starts = np.concatenate([[0], np.cumsum(np.bincount(cells, minlength=size))])
    sums = tape.sums(starts, added[np.argsort(cells, kind="stable")], np.ones(len(cells)))
    return elementwise.add(tape, x, Varying(sums.slots.reshape(x.shape)))


def _reduced(tape: Tape, node: Any, x: Varying) -> Any:
    axes = tuple(range(len(x.shape)) if node.op.axis is None else node.op.axis)
    slots = np.moveaxis(x.slots, axes, range(-len(axes), 0))
    shape, name = slots.shape[: slots.ndim - len(axes)], type(node.op.scalar_op).__name__
    slots = slots.reshape(int(np.prod(shape)), int(np.prod(slots.shape[len(shape) :])))
    if not slots.size:
        return perform(node, [np.zeros(x.shape, node.inputs[0].dtype)])[0]
    if name in elementwise.LOGIC and node.inputs[0].dtype != "bool":
        slots = elementwise.RULES["NEQ"](tape, Varying(slots), 0.0).slots
    if name == "Add" and slots.shape[1] > LONG_RUN and (np.diff(slots.ravel()) == 1).all():
        slots = tape.product(Varying(slots), np.ones((1, slots.shape[1]))).slots
    elif name == "Add" and slots.shape[1] > 1:
        starts = np.arange(len(slots) + 1) * slots.shape[1]
        slots = tape.sums(starts, slots.ravel(), np.ones(slots.size)).slots[:, None]
    while half := slots.shape[1] // 2:
        pairs = Varying(slots[:, :half]), Varying(slots[:, half : 2 * half])
        slots = np.hstack([_elementwise(name, node)(tape, *pairs).slots, slots[:, 2 * half :]])
    return Varying(slots.reshape(shape))


def _checked(tape: Tape, node: Any, inputs: list[Any]) -> Any:
    value, *conditions = inputs
    if not getattr(node.op, "can_be_replaced_by_ninf", False):
        perform(node, [np.zeros(()), *(c for c in conditions if not isinstance(c, Varying))])
    for condition in conditions:
        value = elementwise.switch(tape, condition, value, np.array(-np.inf))
    return value


def _rearranged(value: Any, change: Callable[[np.ndarray], np.ndarray]) -> Any:
    return Varying(change(value.slots)) if isinstance(value, Varying) else change(value)


def _dot(tape: Tape, _: Any, inputs: list[Any]) -> Varying:
    left, right = inputs
    rows = _rearranged(left, np.atleast_2d)
    columns = _rearranged(right, lambda x: np.atleast_2d(x.T))
    return Varying(tape.product(rows, columns).slots.reshape(left.shape[:-1] + right.shape[1:]))


def _batched(tape: Tape, node: Any, inputs: list[Any]) -> Varying:
    if type(node.op.core_op).__name__ != "Dot" or node.op.signature.count(",") != 4:
        raise NotOnTape(f"it has no step for {node.op}")
    batch = np.broadcast_shapes(*(value.shape[:-2] for value in inputs))
    left, right = (np.broadcast_to(tape.slots(x), batch + x.shape[-2:]) for x in inputs)
    slots = np.zeros((*batch, left.shape[-2], right.shape[-1]), int)
    for cell in np.ndindex(batch):
        slots[cell] = tape.product(Varying(left[cell]), Varying(right[cell].T)).slots
    return Varying(slots)


def _cumulated(tape: Tape, node: Any, inputs: list[Any]) -> Varying:
    axis, slots = node.op.axis, inputs[0].slots
    parts = list(slots.ravel() if axis is None else np.moveaxis(slots, axis, 0))
    rule = elementwise.RULES["Add" if node.op.mode == "add" else "Mul"]
    for i in range(1, len(parts)):
        parts[i] = rule(tape, *(Varying(np.asarray(part)) for part in parts[i - 1 : i + 1])).slots
    return Varying(np.stack(parts, axis or 0) if parts else slots)


def _unrolled(tape: Tape, node: Any, inputs: list[Any]) -> list[Varying]:
    if not graphs.can_unroll(node):
        raise NotOnTape("a scan that ends early or updates a state")
    if not _fixed(node, inputs[:1])[0]:
        raise NotOnTape("a scan of no turns")
    rows = graphs.unrolled(node, inputs, partial(_record, tape), _row)
    return [Varying(np.stack([tape.slots(value) for value in past])) for past in rows]


def _row(value: Any, number: int) -> Any:
    return _rearranged(value, lambda x: np.asarray(x[number]))


def _sparse_product(tape: Tape, _: Any, inputs: list[Any]) -> Varying:
    vector, starts, columns, weights, transposed_starts, *_ = inputs
    if vector.shape != (len(transposed_starts) - 1,):
        raise ValueError(f"a vector of {vector.shape} does not fit its sparse matrix")
    return tape.sums(starts, vector.slots[columns], weights)


def _kernel(tape: Tape, node: Any, inputs: list[Any]) -> list[Varying]:
    arguments = []
    for variable, value in zip(node.inputs, inputs, strict=True):
        if isinstance(value, Varying) and variable.dtype != "float64":
            raise NotOnTape(f"a kernel's argument of {variable.dtype}")
        arguments.append(value if isinstance(value, Varying) else np.asarray(value, variable.dtype))
    address = calls.kernel_address(node.op.function, arguments, [x.ndim for x in node.outputs])
    stored = [(None,) * rank for rank in node.op.stored_ranks]
    return calls.call(tape, address, arguments, node.op.n_parameters, stored)


_MOVES = "DimShuffle Reshape SpecifyShape Alloc Split ExtractDiag Repeat"
_PICKS = "Subtensor AdvancedSubtensor AdvancedSubtensor1"
_UPDATES = "IncSubtensor AdvancedIncSubtensor AdvancedIncSubtensor1"
_COPIES = "ViewOp DeepCopyOp ScalarFromTensor TensorFromScalar"
_ON_WHOLE_ARRAYS: dict[str, Callable[[Tape, Any, list[Any]], Any]] = {
    **dict.fromkeys(f"{_MOVES} {_PICKS}".split(), _moved),
    **dict.fromkeys(_UPDATES.split(), _updated),
    **dict.fromkeys(_COPIES.split(), lambda _tape, _node, inputs: inputs),
    **dict.fromkeys(["Shape", "Shape_i"], lambda _, node, x: perform(node, [x[0].slots])),
    "MakeVector": lambda tape, _, inputs: Varying(np.array([tape.slots(x) for x in inputs])),
    "Join": _joined,
    "Dot": _dot,
    "Blockwise": _batched,
    "Scan": _unrolled,
    "CumOp": _cumulated,
    "_SparseProduct": _sparse_product,
}
