"""The local processes that run fits side by side. They last, and so keep what they have loaded."""

import logging
import pickle
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import loky
import psutil

from flows import progress
from flows.errors import FitError
from flows.service.children import Child

if TYPE_CHECKING:
    from flows.settings.service import Compute

log = logging.getLogger("tundracast")
# Each worker may take 2 GB. One that has grown near to that is replaced between two jobs.
MOST_WORKERS = 4
REPLACE_AT_BYTES = 1.4e9
# A fit watches its own time limit. Only one that cannot is ended from outside, this much later.
GRACE_SHARE, GRACE_SECONDS = 0.1, 30.0
# The matrices are small, and the chains already fill the cores.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass
class _Job:
    label: str
    call: bytes
    minutes: float
    future: "Future[Any]" = field(default_factory=Future)


class Pool:
    def __init__(self, size: int) -> None:
        self.size = size
        self._waiting: deque[_Job] = deque()
        self._running: dict[int, _Job] = {}
        self._children: dict[int, Child] = {}
        self._changed = threading.Condition()
        self._stopped = False
        for seat in range(size):
            threading.Thread(target=self._attend, args=(seat,), daemon=True).start()

    def submit(
        self, label: str, minutes: float, function: Callable[..., Any], *arguments: Any
    ) -> "Future[Any]":
        """The result raises FitError if the worker got stuck or was killed."""
        job = _Job(label, pickle.dumps((function, arguments)), minutes)
        with self._changed:
            if self._stopped:
                raise KeyboardInterrupt
            self._waiting.append(job)
            self._changed.notify()
        return job.future

    def stop(self) -> None:
        """Kill the workers. Whoever waits for one is interrupted, and so records no failure."""
        with self._changed:
            self._stopped = True
            for job in [*self._waiting, *self._running.values()]:
                with suppress(InvalidStateError):
                    job.future.set_exception(KeyboardInterrupt())
            self._changed.notify_all()
            children = list(self._children.values())
        for child in children:
            child.kill()

    def _attend(self, seat: int) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._stopped)
                if self._stopped:
                    return
                job = self._running[seat] = self._waiting.popleft()
            with suppress(InvalidStateError), progress.activity(job.label) as activity:
                try:
                    job.future.set_result(self._carry_out(seat, job, activity))
                except BaseException as error:
                    job.future.set_exception(error)
            del job
            with self._changed:
                del self._running[seat]

    def _child(self, seat: int) -> Child:
        with self._changed:
            if self._stopped:
                raise KeyboardInterrupt
            if seat not in self._children or not self._children[seat].is_alive():
                self._children[seat] = Child("flows.service.worker_process", _ONE_THREAD)
            return self._children[seat]

    def _carry_out(self, seat: int, job: _Job, activity: progress.Activity) -> Any:
        child, seconds = self._child(seat), job.minutes * 60 * (1 + GRACE_SHARE) + GRACE_SECONDS
        deadline = time.monotonic() + seconds
        alarm = threading.Timer(min(seconds, threading.TIMEOUT_MAX), child.kill)
        alarm.daemon = True
        alarm.start()
        try:
            child.send((sys.path, job.call))
            kind, content = _follow(child, activity)
        except EOFError:
            child.kill()
            if time.monotonic() >= deadline:
                raise FitError(
                    f"was stopped at the time limit of {job.minutes:g} minutes "
                    "(compute.fit_minutes)"
                ) from None
            time.sleep(1)  # If the whole command is being stopped, this is no failure.
            raise FitError("lost its process, perhaps for want of memory") from None
        finally:
            alarm.cancel()
        if kind == "outdated" or _bytes_held(child) > REPLACE_AT_BYTES:
            child.kill()
        if kind == "error":
            raise content
        return self._carry_out(seat, job, activity) if kind == "outdated" else content


def _follow(child: Child, activity: progress.Activity) -> tuple[str, Any]:
    while True:
        kind, content = child.receive()
        if kind == "progress":
            activity.update(*content)
        elif kind == "log":
            log.log(content[0], "%s", content[1])
        else:
            return kind, content


def _bytes_held(child: Child) -> int:
    with suppress(psutil.Error):
        return sum(one.memory_info().rss for one in [child.process, *child.process.children()])
    return 0


_pools: dict[int, Pool] = {}
_lock = threading.Lock()


def pool(settings: "Compute") -> Pool:
    size = settings.workers or min(loky.cpu_count(), MOST_WORKERS)
    with _lock:
        if size not in _pools:
            _pools[size] = Pool(size)
        return _pools[size]


def stop() -> None:
    with _lock:
        while _pools:
            _pools.popitem()[1].stop()


def warm_up(settings: "Compute") -> None:
    """Let the workers import what a fit needs while Prefect starts."""
    workers = pool(settings)
    for _ in range(workers.size):
        workers.submit("Starting a worker", settings.fit_minutes, _warm_up)


def _warm_up() -> None:
    from flows.forecast import fitting

    fitting.warm_up()
