"""A shortcut to a model's density is fitted only while it equals what it stands in for.

An accelerator stands in for the plain model, and the tape for PyTensor. They are compared before
a fit, and again at its draws, since an edit may act only where the posterior lies.
"""

import logging
from collections.abc import Iterator

import numpy as np
import pymc as pm

from models.family import Model
from models.inputs import Inputs, ModelError
from models.sampling.density import Density, tape_is_off, without_c_compiler
from models.sampling.tape.recording import Frame

STARTING_POINTS, SCATTER = 4, 0.3
# Off the tape, a point takes long. With more observations, a plain tape takes gigabytes.
POINTS_OFF_THE_TAPE, MANY_OBSERVATIONS = 8, 10_000
# Far above rounding error, and far below anything that moves a posterior.
TOLERANCE = 1e-4

log = logging.getLogger("tundracast")


def density_of(model: Model, inputs: Inputs, plain: Density | None = None) -> Density:
    """The quickest form of a model that is right near its initial values."""
    density = plain = plain or plain_density(model, inputs)
    with without_c_compiler():
        try:
            if accelerated := None if tape_is_off() else model.accelerated(inputs):
                density = _in_coordinates(model, accelerated, inputs)
                density.stands_in_for = plain
        except (ModelError, KeyError) as error:  # An edited model may have outgrown it.
            _warn(plain, "its accelerator", f"it cannot take this model or its data ({error})")
    scatter = np.random.default_rng(0).normal(0, SCATTER, (STARTING_POINTS, len(density.start)))
    return verified(density, density.start + scatter)


def plain_density(model: Model, inputs: Inputs) -> Density:
    with without_c_compiler():
        density = _in_coordinates(model, model.build(inputs), inputs)
    density.needs_checking = is_users(model)
    density.is_large = len(inputs.observations) > MANY_OBSERVATIONS
    return density


def is_users(model: Model) -> bool:
    return not type(model).__module__.startswith("models.")


def _in_coordinates(model: Model, statement: pm.Model, inputs: Inputs) -> Density:
    with statement:
        return Density(statement, model.coordinates(statement, inputs), type(model).__name__)


def verified(density: Density, positions: np.ndarray) -> Density:
    """The density itself if it is right at [point, parameter] positions, or else one that is."""
    few = positions[:: max(len(positions) // POINTS_OFF_THE_TAPE, 1)]
    if plain := density.stands_in_for:
        if reason := _unlike(plain, density):
            _warn(plain, "its accelerator", reason)
            return verified(plain, plain.start[None])
        if (right := verified(plain, positions[:, _order(plain, density)])) is not plain:
            return right
        if reason := difference(plain, density, few if plain.is_large else positions):
            _warn(plain, "its accelerator", reason)
            return plain
    elif density.needs_checking and density.is_on_tape:
        reason = difference(density.interpreted, density, few, with_gradient=True)
        if reason:
            _warn(density, "the tape", f"beside PyTensor, {reason}")
            return density.off_the_tape()
    return density


def _warn(density: Density, shortcut: str, reason: str) -> None:
    log.warning("%s is fitted without %s, and so more slowly: %s.", density.name, shortcut, reason)


def _unlike(plain: Density, fast: Density) -> str | None:
    if odd := set(plain.labels()) ^ set(fast.labels()):
        return f"only one of the two has the parameter {min(odd).partition('[')[0]}"
    layouts = [
        {(name, repr([one.coords[dim] for dim in dims])) for name, dims in one.dims.items()}
        for one in (plain, fast)
    ]
    if odd := layouts[0] ^ layouts[1]:
        return f"the two do not store {min(odd)[0]} alike"
    return None


def difference(
    plain: Density, fast: Density, positions: np.ndarray, with_gradient: bool = False
) -> str | None:
    """How the two differ at `fast`'s positions, if they do by more than a constant log density."""
    order, gaps, size = _order(plain, fast), [], 0.0
    both = (
        _values(plain, positions[:, order], with_gradient),
        _values(fast, positions, with_gradient),
    )
    for (logp, gradient, flat), (fast_logp, fast_gradient, fast_flat) in zip(*both, strict=True):
        if not np.isfinite(logp) and not np.isfinite(fast_logp):
            continue
        gaps.append(logp - fast_logp)
        if not np.isfinite(gaps[-1]):
            return "only one of the two has a finite log density"
        size, fast_stored = max(size, abs(logp)), fast.unpack(fast_flat)
        for name, values in plain.unpack(flat).items():
            if not np.allclose(values, fast_stored[name], TOLERANCE, TOLERANCE, equal_nan=True):
                return f"the two give different values of {name}"
        # PyTensor's gradient can be NaN for a branch that is not taken.
        known = np.isfinite(gradient)
        if not np.allclose(gradient[known], fast_gradient[order][known], TOLERANCE, TOLERANCE):
            return "the two give different gradients"
    if gaps and np.ptp(gaps) > TOLERANCE * (10 + 1e-4 * size):
        return "the two give different log densities"
    return None


def _order(plain: Density, fast: Density) -> np.ndarray:
    return np.argsort(fast.labels())[np.argsort(np.argsort(plain.labels()))]


def _values(density: Density, positions: np.ndarray, with_gradient: bool) -> Iterator[tuple]:
    """The log density, its gradient or else zeros, and the stored values."""
    if density.is_large and not with_gradient:
        for logp, stored in map(density.worked_out, positions):
            yield logp, np.zeros(len(density.start)), stored
    else:
        frame = Frame(density.program(density.dims))
        for position in positions:
            yield frame.run(position, with_gradient), frame.gradient, frame.outputs()
