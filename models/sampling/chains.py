"""nutpie's chains, which run only as far as they are asked to, and can be stopped at any time.

nutpie's PyMC front end compiles each graph anew, so this hands its core the tape's C function.
That core is private. This module alone uses it, and checks in every fit what it assumes of it.
"""

import ctypes
import inspect
import itertools
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from typing import Any

import loky
import numpy as np
from nutpie import _lib

from models.inputs import ModelError
from models.sampling.posterior import CHAINS
from models.sampling.tape import machine
from models.sampling.tape.recording import Frame, Program
from models.sampling.warm_start import WarmStart

SECONDS_BETWEEN_LOOKS = 0.2
# nutpie keeps every position and gradient, whatever its settings. So a large model's chain is run
# in legs of this size. Each tunes again from where the last one ended.
LEG_BYTES, BYTES_A_PARAMETER = 200e6, 16
# nutpie calls this after each draw, to ask what to store.
_AfterDraw = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_size_t] * 5)


@contextmanager
def _as_assumed() -> Iterator[None]:
    try:
        yield
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise RuntimeError(
            f"nutpie {version('nutpie')} does not work as Tundracast assumes ({error}). "
            "Install the version in constraints.txt."
        ) from error


class _Chain:
    """Makes draws on a thread of nutpie's, and waits there whenever it has made `wanted`."""

    def __init__(self, frame: Frame, tune: int, changed: threading.Condition) -> None:
        self.frame, self.made, self.wanted, self.waiting = frame, -tune, 0, False
        self.draws: list[np.ndarray] = []
        self._tune, self._changed, self._stopping = tune, changed, False
        self._callback: Any = _AfterDraw(self._after_draw)
        self.sampler: Any = None

    @_as_assumed()
    def launch(self, points: list[np.ndarray], seed: int, draws: int, target_accept: float) -> None:
        settings = _lib.PyNutsSettings.Diag(seed)
        settings.num_chains, settings.num_tune = 1, self._tune
        settings.num_draws = draws + 1  # A chain waits within its next draw.
        settings.target_accept = target_accept
        size, data = len(points[0]), self.frame.settings.ctypes.data
        untried = itertools.cycle(points)
        after_draw = ctypes.cast(self._callback, ctypes.c_void_p).value
        model = _lib.PyMcModel(
            _lib.LogpFunc(machine.entry(), data, self.frame),
            _lib.ExpandFunc(size, 1, after_draw, data, self.frame),
            _lib.PyVariable.new_variables(["unused"], ["float64"], [()], {}, {}),
            size,
            {},
            {},
            lambda _seed: next(untried),
            None,
        )
        quiet, store = _lib.ProgressType.none(), _lib.PyStorage.arrow()
        # Later releases take a callback, and the milliseconds between its calls.
        takes = inspect.signature(_lib.PySampler.from_pymc).parameters
        no_callback = (None, 1000) if "extra_callback" in takes else ()
        self.sampler = _lib.PySampler.from_pymc(settings, 1, model, quiet, *no_callback, store)

    def _after_draw(self, size: int, _stored: int, position: int, *_: int) -> int:
        if self.made >= self.wanted:
            with self._changed:
                self.waiting = True
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._stopping or self.made < self.wanted)
        if self._stopping:
            return 0
        if self.made >= 0:
            z: Any = (ctypes.c_double * size).from_address(position)
            self._last = np.frombuffer(z).copy()
            self.draws.append(self._last.astype(np.float32))
        self.made += 1
        return 0

    def statistics(self) -> tuple[np.ndarray, ...]:
        """Whether each iteration diverged and its gradients, warm-up included."""
        with _as_assumed():
            (table,) = self.sampler.inspect().get_arrow_trace()[1]
            names = "tuning", "logp", "diverging", "n_steps"
            tuning, logp, *wanted = (np.array(table.column(name).to_numpy()) for name in names)
            if tuning.tolist() != [True] * self._tune + [False] * self.made:
                raise ValueError("it does not call back once an iteration, with warm-up first")
            if self.made and not np.isclose(logp[-1], self.frame.run(self._last), 1e-9, 1e-6):
                raise ValueError("the position that it calls back with is not its draw")
        return tuple(wanted)

    def stop(self) -> None:
        self.frame.stop()
        with self._changed:
            self._stopping = True
            self._changed.notify_all()
        if self.sampler is not None:
            with suppress(RuntimeError):  # It had failed already, or did so on being stopped.
                self.sampler.abort()
        # The callback refers to this chain, so the draws would otherwise wait for the collector.
        self.sampler = self._callback = None


class Chains:
    """Each carries on from its own predecessor, so that R-hat still sees any disagreement.

    The draws depend on the seed alone: not on the cores, nor on where the chains were halted.
    """

    def __init__(
        self,
        program: Program,
        start: WarmStart,
        tune: int,
        most_draws: int,
        target_accept: float,
        rng: np.random.Generator,
    ) -> None:
        self.start, self._tune, self._target_accept = start, tune, target_accept
        self._program, self._changed = program, threading.Condition()
        fitting = int(LEG_BYTES / (BYTES_A_PARAMETER * len(start.scale)))
        self._leg_draws = min(most_draws, max(fitting - tune, 4 * tune))
        self._earlier_draws: list[list[np.ndarray]] = [[] for _ in range(CHAINS)]
        self._earlier_work = np.zeros(3, int)
        self._seeds = rng.integers(2**31, size=CHAINS).tolist()
        self._at_once = loky.cpu_count() if program.tape.in_parallel else 1
        self._chains = self._new_leg()

    def _new_leg(self) -> list[_Chain]:
        return [
            _Chain(Frame(self._program, self.start), self._tune, self._changed)
            for _ in range(CHAINS)
        ]

    def stop(self) -> None:
        """End the threads. The draws stay."""
        for chain in self._chains:
            chain.frame.stop()
        for chain in self._chains:
            chain.stop()

    def advance(self, draws: int, look: Callable[[float], None]) -> None:
        """Make each chain this long. Meanwhile `look` gets the mean iterations made by a chain."""
        while self.length < draws:
            if self._chains[0].made == self._leg_draws:
                self._earlier_work = np.array(self.work())
                self.stop()
                for earlier, chain in zip(self._earlier_draws, self._chains, strict=True):
                    earlier += chain.draws
                self._chains = self._new_leg()
            self._advance_leg(min(draws - len(self._earlier_draws[0]), self._leg_draws), look)

    def _advance_leg(self, draws: int, look: Callable[[float], None]) -> None:
        before = len(self._earlier_draws[0])
        behind = [n for n, chain in enumerate(self._chains) if chain.made < draws]
        running: list[_Chain] = []
        while behind or running:
            while behind and len(running) < self._at_once:
                running.append(self._release(behind.pop(0), draws))
            with self._changed:
                if not any(chain.waiting for chain in running):
                    self._changed.wait(SECONDS_BETWEEN_LOOKS)
            running = [chain for chain in running if not chain.waiting]
            for chain in running:
                _raise_if_ended(chain.sampler)
            made = [max(chain.made, 0) if before else chain.made for chain in self._chains]
            look(self._tune + before + sum(made) / CHAINS)

    def _release(self, number: int, draws: int) -> _Chain:
        chain = self._chains[number]
        with self._changed:
            chain.wanted, chain.waiting = draws, False
            self._changed.notify_all()
        if chain.sampler is None:
            earlier = self._earlier_draws[number]
            seed = self._seeds[number] + len(earlier)
            points = np.split(self.start.points, CHAINS)[number][::-1]
            starts = [earlier[-1].astype(float)] if earlier else map(self.start.standardise, points)
            chain.launch(list(starts), seed, self._leg_draws, self._target_accept)
        return chain

    @property
    def length(self) -> int:
        return len(self._earlier_draws[0]) + len(self._chains[0].draws)

    def draws(self, most: int | None = None) -> list[np.ndarray]:
        """Standardised positions, chain after chain: all, or so many evenly spaced in each."""
        chosen = np.linspace(0, self.length - 1, min(most or self.length, self.length)).astype(int)
        legs = zip(self._earlier_draws, self._chains, strict=True)
        whole = [earlier + chain.draws for earlier, chain in legs]
        return [draws[number] for draws in whole for number in chosen]

    def work(self) -> tuple[int, int, int]:
        """The divergences after warm-up, and the gradients during and after it."""
        diverged, steps = np.stack([chain.statistics() for chain in self._chains], axis=1)
        parts = diverged[:, self._tune :], steps[:, : self._tune], steps[:, self._tune :]
        divergences, warm_up, after = self._earlier_work + [part.sum() for part in parts]
        return int(divergences), int(warm_up), int(after)


def _raise_if_ended(sampler: Any) -> None:
    try:
        sampler.wait(1e-4)
    except TimeoutError:
        return
    except RuntimeError as error:
        raise ModelError(f"the sampler stopped: {str(error).splitlines()[0]}") from error
    raise ModelError("the sampler stopped before its last draw")
