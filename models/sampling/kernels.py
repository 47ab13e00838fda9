"""Numba loops as PyTensor operations.

One loop over the counts compiles and runs several times faster than its array expression and
that expression's gradient.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_type
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key
from scipy import sparse

compiled = numba.njit(error_model="numpy")


class _Kernel(Op):
    """Only the first output has a gradient, and only by the first `n_parameters` inputs."""

    __props__ = ("function", "n_parameters", "stored_ranks")

    def __init__(
        self, function: Callable[..., Any], n_parameters: int, stored_ranks: tuple[int, ...] = ()
    ) -> None:
        self.function, self.n_parameters, self.stored_ranks = function, n_parameters, stored_ranks

    def perform(self, node: Apply, inputs: list[Any], outputs: list[Any]) -> None:
        results = self.function(*inputs)
        for output, result in zip(outputs, results if node.nout > 1 else [results], strict=True):
            output[0] = result

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        others = [False] * (node.nout - 1)
        return [[position < self.n_parameters, *others] for position in range(node.nin)]

    def parameter_gradients(self, inputs: Any, outputs: Any, upstream: Any) -> list[Any]:
        raise NotImplementedError

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        data = [disconnected_type() for _ in inputs[self.n_parameters :]]
        return self.parameter_gradients(inputs, outputs, cotangents[0]) + data

    L_op = pullback  # Its name before PyTensor 3.


@register_funcify_and_cache_key(_Kernel)
def _as_numba(op: _Kernel, **_: Any) -> tuple[Callable[..., Any], None]:
    return op.function, None


class LogLikelihood(_Kernel):
    """Wraps a function of arrays that gives a 0-d log likelihood and each parameter's gradient.

    After those it may give arrays to store, whose numbers of dimensions are `stored_ranks`.
    """

    def make_node(self, *arguments: Any) -> Apply:
        inputs = [pt.as_tensor(argument) for argument in arguments]
        gradients = [parameter.type() for parameter in inputs[: self.n_parameters]]
        stored = [pt.tensor(dtype="float64", shape=(None,) * rank) for rank in self.stored_ranks]
        return Apply(self, inputs, [pt.dscalar(), *gradients, *stored])

    def parameter_gradients(self, inputs: Any, outputs: Any, upstream: Any) -> list[Any]:
        return [upstream * gradient for gradient in outputs[1 : 1 + self.n_parameters]]


class _SparseProduct(_Kernel):
    def make_node(self, *arguments: Any) -> Apply:
        return Apply(self, [pt.as_tensor(argument) for argument in arguments], [pt.dvector()])

    def parameter_gradients(self, inputs: Any, outputs: Any, upstream: Any) -> list[Any]:
        matrix, transposed = inputs[1:4], inputs[4:]
        return [self(upstream, *transposed, *matrix)]


@compiled
def _multiply(
    vector: np.ndarray, starts: np.ndarray, columns: np.ndarray, weights: np.ndarray, *_: Any
) -> np.ndarray:
    product = np.empty(len(starts) - 1)
    for row in range(len(product)):
        total = 0.0
        for entry in range(starts[row], starts[row + 1]):
            total += weights[entry] * vector[columns[entry]]
        product[row] = total
    return product


def sparse_product(matrix: Any, vector: Any) -> Any:
    """matrix @ vector, for a sparse matrix of data."""
    data = []
    for side in (matrix, matrix.T):
        rows = sparse.csr_array(side).sorted_indices()
        # Unsigned indices spare the check for negative ones.
        data += [rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32), rows.data]
    return _SparseProduct(_multiply, 1)(vector, *data)
