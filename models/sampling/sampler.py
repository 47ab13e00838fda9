"""NUTS with nutpie, in coordinates where the last posterior was close to a standard normal."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from threadpoolctl import ThreadpoolController

from models.family import Model
from models.inputs import Inputs
from models.sampling.chains import Chains
from models.sampling.density import Density
from models.sampling.posterior import CHAINS, Posterior, SamplerStats, SamplingPlan
from models.sampling.tape.recording import Frame
from models.sampling.verifying import density_of, verified
from models.sampling.warm_start import WarmStart

# Both for each chain.
DRAWS_TO_LEARN_SHAPE, DRAWS_TO_VERIFY_AT = 300, 25
# A pilot only sketches the posterior, so it takes long steps and may diverge.
PILOT_ACCEPT = 0.8
_BLAS = ThreadpoolController()

# Hears the stage and the share of the work done, several times a second. It stops a fit by raising.
Watch = Callable[[str, float | None], None]


def unwatched(_stage: str, _share_done: float | None) -> None:
    pass


def fit(model: Model, inputs: Inputs, seed: int, previous: Posterior | None = None) -> Posterior:
    """Sample a model once by its own plan, without thinning or judging the draws."""
    start = previous.warm_start if previous else None
    return sample(density_of(model, inputs), model.plan, seed, start)


def sample(
    density: Density, plan: SamplingPlan, seed: int, warm_start: WarmStart | None = None
) -> Posterior:
    """The same seed and warm start give the same draws."""
    with Run(density, plan, seed, warm_start) as run:
        run.advance(plan.draws)
        if (right := run.verified()) is density:
            return replace(run.posterior(), warm_start=run.warm_start())
    return sample(right, plan, seed, warm_start)


class Run:
    """Four chains after their warm-up, which can be lengthened until their draws are enough."""

    def __init__(
        self,
        density: Density,
        plan: SamplingPlan,
        seed: int,
        warm_start: WarmStart | None = None,
        watch: Watch = unwatched,
        most_draws: int | None = None,
    ) -> None:
        self._density, self._plan, self._watch = density, plan, watch
        self._rng, self._program = np.random.default_rng(seed), density.program()
        cold = WarmStart.cold(density.labels(), density.start, self._rng)
        warm = warm_start.carried_to(cold) if warm_start else None
        self._warm, self._pilot_gradients = warm is not None, 0
        start = warm or self._pilot(cold)
        lengths = plan.warm_tune, most_draws or plan.draws
        self._chains = Chains(self._program, start, *lengths, plan.target_accept, self._rng)

    def __enter__(self) -> "Run":
        return self

    def __exit__(self, *_: object) -> None:
        self._chains.stop()

    def _pilot(self, cold: WarmStart) -> WarmStart:
        """A short run that stands in for a last posterior."""
        half, accept = self._plan.cold_tune // 2, min(self._plan.target_accept, PILOT_ACCEPT)
        chains = Chains(self._program, cold, half, half, accept, self._rng)
        try:
            chains.advance(half, lambda made: self._report(made, self._plan.kept))
            self._pilot_gradients = sum(chains.work()[1:])
        finally:
            chains.stop()
        return self._shape(chains)

    @property
    def length(self) -> int:
        return self._chains.length

    def advance(self, draws: int) -> None:
        """Make each chain this long."""
        pilot = 0 if self._warm else self._plan.cold_tune
        self._chains.advance(draws, lambda made: self._report(pilot + made, draws))

    def _report(self, iterations: float, draws: int) -> None:
        warm_up = self._plan.warm_tune + (0 if self._warm else self._plan.cold_tune)
        self._reached = "sampling", iterations / (warm_up + max(draws, self._plan.kept))
        self._watch(*self._reached)

    def values(self, names: Iterable[str], most: int | None = None) -> dict[str, np.ndarray]:
        """[chain, draw, ...] arrays of stored variables: every draw, or `most` in each chain."""
        names, draws = list(names), self._chains.draws(most)
        program = self._density.program(names, with_density=False)
        frame = Frame(program, self._chains.start)
        stored = np.empty((len(draws), len(program.outputs)), np.float32)
        for number, z in enumerate(draws):
            self._watch_now_and_then(number)
            frame.run(z)
            stored[number] = frame.outputs()
        return self._density.unpack(stored.reshape(CHAINS, len(draws) // CHAINS, -1), names)

    def stats(self) -> SamplerStats:
        divergences, warmup_gradients, gradients = self._chains.work()
        warmup_gradients += self._pilot_gradients
        draws = CHAINS * self._chains.length
        return SamplerStats(self._warm, draws, divergences, warmup_gradients, gradients)

    def posterior(self, most: int | None = None) -> Posterior:
        """The draws so far. Its warm start is still the one that this run began from."""
        density, start = self._density, self._chains.start
        chains = self.values(density.dims, most)
        return Posterior(chains, density.dims, density.coords, self.stats(), start)

    def verified(self) -> Density:
        """This run's density if it is right at the draws so far, or else the one to refit with."""
        draws = np.array(self._chains.draws(DRAWS_TO_VERIFY_AT))
        return verified(self._density, self._chains.start.positions(draws))

    def warm_start(self) -> WarmStart:
        """The posterior's place and shape, for the next fit."""
        return self._shape(self._chains)

    def _shape(self, chains: Chains) -> WarmStart:
        frame, calls = Frame(self._program), itertools.count()

        def gradient(position: np.ndarray) -> np.ndarray:
            self._watch_now_and_then(next(calls))
            frame.run(position, with_gradient=True)
            return frame.gradient.copy()

        # The matrices are small, and threads would make sums depend on the machine.
        with _BLAS.limit(limits=1):
            positions = chains.start.positions(np.array(chains.draws(DRAWS_TO_LEARN_SHAPE)))
            return WarmStart.learn(chains.start.labels, positions, gradient, self._rng)

    def _watch_now_and_then(self, number: int) -> None:
        if number % 100 == 0:
            self._watch(*self._reached)
