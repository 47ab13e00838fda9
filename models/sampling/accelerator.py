"""A model's accelerator is fitted only while it equals the plain PyMC statement of the model."""

import logging
from contextlib import suppress

import numpy as np
import pymc as pm

from models.family import Model
from models.inputs import Inputs, ModelError
from models.sampling import cache
from models.sampling.density import Density, without_c_compiler

POINTS = 3
SCATTER = 0.3
# Far above rounding error, and far below anything that moves a posterior.
TOLERANCE = 1e-6

log = logging.getLogger("tundracast")


def density_of(model: Model, inputs: Inputs) -> Density:
    with without_c_compiler():
        try:
            accelerated = model.accelerated(inputs)
        except ModelError:  # An edited model may take data that its accelerator refuses.
            plain = _density(model, model.build(inputs), inputs)
            return _instead(model, plain, "it cannot take these data")
        if accelerated is None:
            return _density(model, model.build(inputs), inputs)
        fast = _density(model, accelerated, inputs)
        receipt = cache.folder() / "equal" / _key(model, inputs, fast)
        with suppress(OSError):
            if receipt.exists():
                return fast
        plain = _density(model, model.build(inputs), inputs)
    if found := _difference(plain, fast):
        return _instead(model, plain, found)
    with suppress(OSError):
        receipt.parent.mkdir(parents=True, exist_ok=True)
        receipt.touch()
    return fast


def _density(model: Model, p: pm.Model, inputs: Inputs) -> Density:
    with p:
        return Density(p, model.coordinates(p, inputs))


def difference(plain: pm.Model, accelerated: pm.Model) -> str | None:
    """How two statements of a model differ, if they do by more than a constant log density."""
    return _difference(Density(plain), Density(accelerated))


def _instead(model: Model, plain: Density, reason: str) -> Density:
    name = type(model).__name__
    log.warning("%s is fitted without its accelerator, and so more slowly: %s.", name, reason)
    return plain


def _key(model: Model, inputs: Inputs, fast: Density) -> str:
    """The code, and whatever in the inputs can switch a part of the model on or off."""
    filled = {kind: table.notna().any().to_dict() for kind, table in inputs.tables.items()}
    given = repr(inputs.options), sorted(inputs.covariates), filled
    return cache.digest(model, cache.sources(type(model)), pm, given, fast.structure())


def _difference(plain: Density, fast: Density) -> str | None:
    labels, fast_labels = plain.labels(), fast.labels()
    if odd := set(labels) ^ set(fast_labels):
        return f"only one of the two has the parameter {min(odd).partition('[')[0]}"
    if odd := {name for name, _ in _layout(plain) ^ _layout(fast)}:
        return f"the two do not store {min(odd)} alike"
    order = np.argsort(labels)[np.argsort(np.argsort(fast_labels))]
    rng, gaps, sizes = np.random.default_rng(0), [], []
    position, evaluate = fast.evaluator()
    for _ in range(4 * POINTS):
        point = plain.start + rng.normal(0, SCATTER, len(labels))
        position[:] = point[order]
        (logp, stored), (fast_logp, _, flat) = plain.interpreted(point), evaluate()
        fast_stored = fast.unpack(flat)
        if not np.isfinite(logp) and not np.isfinite(fast_logp):
            continue
        for name, values in stored.items():
            if not np.allclose(values, fast_stored[name], TOLERANCE, TOLERANCE, equal_nan=True):
                return f"the two give different values of {name}"
        gaps.append(logp - fast_logp)
        sizes.append(min(abs(logp), abs(fast_logp)))
        if len(gaps) == POINTS:
            rounding = TOLERANCE * (10 + 1e-4 * max(sizes))
            equal = np.isfinite(gaps).all() and np.ptp(gaps) <= rounding
            return None if equal else "the two give different log densities"
    return "the two could not be compared, as the log density is not finite near its start"


def _layout(density: Density) -> set[tuple[str, str]]:
    return {
        (name, repr([density.coords[dim] for dim in dims])) for name, dims in density.dims.items()
    }
