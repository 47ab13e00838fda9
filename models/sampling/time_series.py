"""A series of states as one PyMC variable, which can be both fitted and drawn from its prior."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import clone_replace, graph_replace
from pytensor.graph.traversal import ancestors


def time_series(name: str, given_the_past: Callable[[Any], Any], dims: tuple[str, ...]) -> Any:
    """`given_the_past(x)` is the distribution of every state in x, given those before it in x.

    So the log density is one array expression, where a scan would take a step for each year.
    """
    model = pm.modelcontext(None)
    shape = tuple(len(model.coords[dim]) for dim in dims)
    states = pt.tensor(shape=(None,) * len(dims))
    each = given_the_past(states)
    used = set(ancestors([each], blockers=model.free_RVs))
    parents = [variable for variable in model.free_RVs if variable in used]

    blanks = [parent.type() for parent in parents]
    each = clone_replace(each, dict(zip(parents, blanks, strict=True)))

    def logp(value: Any, _: Any, *given: Any) -> Any:
        swapped = dict(zip([states, *blanks], [value, *given], strict=True))
        return graph_replace(pm.logp(each, states), swapped).sum()

    @cache
    def draw_each() -> Any:
        return pytensor.function([states, *blanks], each, mode="FAST_COMPILE")

    def random(values: np.ndarray, *given: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
        """With the same random numbers in every pass, each pass settles one more season."""
        seed = rng.integers(2**63)
        for _ in range(values.size):
            each.owner.inputs[0].set_value(np.random.default_rng(seed))
            before, values = values, draw_each()(values, *given)
            if np.array_equal(before, values, equal_nan=True):
                break
        return values

    axes = [dims, *([f"{n}_{axis}" for axis in range(x.ndim)] for n, x in enumerate(parents))]
    cores = ["(" + ",".join(f"axis_{axis}" for axis in names) + ")" for names in axes]
    return pm.CustomDist(
        name,
        np.ones(shape),
        *parents,
        logp=logp,
        random=random,
        support_point=lambda *_: pt.ones(shape),
        signature=f"{','.join(cores)}->{cores[0]}",
        dims=dims,
    )
