"""NUTS with nutpie, in coordinates where the last posterior was close to a standard normal."""

import itertools
import timeit
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import loky
import numpy as np
import nutpie
from nutpie.compiled_pyfunc import from_pyfunc
from threadpoolctl import threadpool_limits

from models.family import Model
from models.inputs import Inputs, ModelError
from models.sampling.accelerator import density_of
from models.sampling.density import Density
from models.sampling.posterior import CHAINS, Posterior, SamplerStats, SamplingPlan
from models.sampling.warm_start import WarmStart

DRAWS_TO_LEARN_SHAPE = 1200
# A pilot only sketches the posterior, so it takes long steps and may diverge.
PILOT_ACCEPT = 0.8
# Chains with quicker gradients than this would only queue for the GIL.
SLOW_GRADIENT_SECONDS = 4e-4


@dataclass(frozen=True)
class _Run:
    standardised: np.ndarray
    divergences: int
    warmup_gradients: int
    gradients: int


def fit(model: Model, inputs: Inputs, seed: int, previous: Posterior | None = None) -> Posterior:
    """Sample a model once by its own plan, without thinning or judging the draws."""
    start = previous.warm_start if previous else None
    return sample(density_of(model, inputs), model.plan, seed, start)


def sample(
    density: Density,
    plan: SamplingPlan,
    seed: int,
    warm_start: WarmStart | None = None,
) -> Posterior:
    """The same seed and warm start give the same draws."""
    rng = np.random.default_rng(seed)
    cold = WarmStart.cold(density.labels(), density.start, rng)
    warm = warm_start.carried_to(cold) if warm_start else None
    # The matrices are small, and threads would make sums depend on the machine.
    with threadpool_limits(1):
        start, pilot_gradients = (warm, 0) if warm else _pilot(density, cold, plan, rng)
        run = _nuts(density, start, plan.warm_tune, plan.draws, plan.target_accept, rng)
        stored, learnt = _read_off(density, start, run, rng)
    warmup_gradients = pilot_gradients + run.warmup_gradients
    stats = SamplerStats(
        warm is not None, CHAINS * plan.draws, run.divergences, warmup_gradients, run.gradients
    )
    return Posterior(
        density.unpack(stored), density.dims, density.coords, stats, learnt, density.fingerprint()
    )


def _pilot(
    density: Density, cold: WarmStart, plan: SamplingPlan, rng: np.random.Generator
) -> tuple[WarmStart, int]:
    """A short run that stands in for a last posterior, and the gradients that it took."""
    half = plan.cold_tune // 2
    run = _nuts(density, cold, half, half, min(plan.target_accept, PILOT_ACCEPT), rng)
    return _read_off(density, cold, run, rng)[1], run.warmup_gradients + run.gradients


class _Standardised:
    """The density as a function of the standardised position. Each chain needs its own."""

    def __init__(self, density: Density, start: WarmStart) -> None:
        self.position, self._evaluate = density.evaluator()
        self._scale = start.scale
        self._project = np.ascontiguousarray(start.directions.T)
        self._lift = self._project * (start.stretch - 1)[:, None] * start.scale

    def at(self, z: np.ndarray) -> Any:
        np.multiply(z, self._scale, out=self.position)
        self.position += self._project.dot(z).dot(self._lift)
        return self._evaluate()

    def __call__(self, z: np.ndarray) -> tuple[float, np.ndarray]:
        try:
            logp, gradient, _ = self.at(z)
        except (ZeroDivisionError, np.linalg.LinAlgError):
            return -np.inf, np.zeros_like(z)  # nutpie counts this as a divergence.
        pulled = self._lift.dot(gradient).dot(self._project)
        pulled += gradient * self._scale
        return float(logp), pulled


def _nuts(
    density: Density,
    start: WarmStart,
    tune: int,
    draws: int,
    target_accept: float,
    rng: np.random.Generator,
) -> _Run:
    """Each chain carries on from its own predecessor, so that R-hat still sees any disagreement."""
    size = len(density.start)

    def recorder(*_seeds: int) -> Callable[[np.ndarray], dict[str, np.ndarray]]:
        return lambda z: {"z": z.astype(np.float32)}

    def launch(earlier: np.ndarray) -> Any:
        points = itertools.cycle(earlier[::-1])
        compiled = from_pyfunc(
            size,
            lambda: _Standardised(density, start),
            recorder,
            [np.dtype("float32")],
            [(size,)],
            ["z"],
            make_initial_point_fn=lambda _seed: start.standardise(next(points)),
        )
        return nutpie.sample(
            compiled,
            draws=draws,
            tune=tune,
            chains=1,
            cores=1,
            seed=int(rng.integers(2**31)),
            target_accept=target_accept,
            progress_bar=False,
            blocking=False,
        )

    waiting, at_once, chains = np.split(start.points, CHAINS), _at_once(density, start), []
    for first in range(0, CHAINS, at_once):
        running = [launch(earlier) for earlier in waiting[first : first + at_once]]
        try:
            chains += [_finished(chain.wait()) for chain in running]
        except RuntimeError as error:
            raise ModelError(f"the sampler stopped: {str(error).splitlines()[0]}") from error
        finally:
            running.clear()  # nutpie stops a chain when it is let go of.
    standardised, *counts = zip(*chains, strict=True)
    return _Run(np.stack(standardised), *map(sum, counts))


def _finished(trace: Any) -> tuple[np.ndarray, int, int, int]:
    return (
        trace["posterior"]["z"].to_numpy()[0],
        int(trace["sample_stats"]["diverging"].sum()),
        int(trace["warmup_sample_stats"]["n_steps"].sum()),
        int(trace["sample_stats"]["n_steps"].sum()),
    )


def _at_once(density: Density, start: WarmStart) -> int:
    """How many chains to run side by side. It does not change their draws."""
    position, evaluate = density.evaluator()
    position[:] = start.points[0]
    # The first call compiles, so its errors surface here and not inside nutpie.
    seconds = min(timeit.repeat(evaluate, number=1, repeat=5))
    return min(loky.cpu_count(), CHAINS) if seconds > SLOW_GRADIENT_SECONDS else 1


def _read_off(
    density: Density, start: WarmStart, run: _Run, rng: np.random.Generator
) -> tuple[np.ndarray, WarmStart]:
    """The stored variables at each draw, and the posterior's shape for the next fit."""
    mapped = _Standardised(density, start)
    draws = run.standardised.reshape(-1, len(density.start))
    every = max(len(draws) // DRAWS_TO_LEARN_SHAPE, 1)
    stored = np.empty((len(draws), len(mapped.at(draws[0])[2])), dtype=np.float32)
    positions, gradients = [], []
    for number, z in enumerate(draws):
        _, gradient, stored[number] = mapped.at(z)
        if number % every == 0:
            positions.append(mapped.position.copy())
            gradients.append(gradient)
    learnt = WarmStart.learn(start.labels, np.array(positions), np.array(gradients), rng)
    return stored.reshape(CHAINS, -1, stored.shape[1]), learnt
