"""The local processes that run fits side by side. They last, and so keep what they have loaded.

Each is a loky pool of one, as a death breaks a whole pool. Prefect's own pool would also run the
caller's script again in each process, unless that has an `if __name__ == "__main__"`.
"""

import atexit
import gc
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import suppress
from logging.handlers import QueueHandler
from multiprocessing.connection import Connection, Pipe
from queue import LifoQueue
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import loky
import psutil

from flows import progress
from flows.errors import FitError
from flows.service import lifeline

if TYPE_CHECKING:
    from flows.settings.service import Compute

MOST_WORKERS = 4
# A fit watches its own time limit. Only one that cannot is ended from outside, this much later.
GRACE_SHARE, GRACE_SECONDS = 0.1, 30.0
_ENVIRONMENT = {
    # The matrices are small, and the chains already fill the cores.
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    # A process may take 2 GB. One that has grown by this many bytes is replaced between two jobs.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "8e8",
    "PYTHONSAFEPATH": "1",
}


class _Worker:
    """Its process starts with its first job."""

    def __init__(self) -> None:
        self.process: psutil.Process | None = None
        self._news, sending = Pipe(duplex=False)
        self.executor = loky.ProcessPoolExecutor(
            1, initializer=_prepare, initargs=(sending,), env=_ENVIRONMENT
        )

    def pass_on_news(self, activity: progress.Activity) -> None:
        while self._news.poll():
            match self._news.recv():
                case logging.LogRecord() as record:
                    progress.log.log(record.levelno, "%s", record.getMessage())
                case int(pid):
                    lifeline.guard(pid)
                    with suppress(psutil.Error):
                        self.process = psutil.Process(pid)
                case (stage, share_done):
                    activity.update(stage, share_done)


class Pool:
    def __init__(self, size: int) -> None:
        self.workers = [_Worker() for _ in range(size)]
        self._idle: LifoQueue[int] = LifoQueue()
        self._stopped = False
        for seat in range(size):
            self._idle.put(seat)

    def start(self, warm_up: Callable[[], None]) -> None:
        """Returns at once, and has each process load what its jobs will need."""
        for worker in self.workers:
            with suppress(RuntimeError):  # The next call replaces it.
                worker.executor.submit(warm_up)

    def call(self, label: str, minutes: float, function: Callable[..., Any], *args: Any) -> Any:
        """Waits for a free process, and then for the result. FitError if it stuck or was killed."""
        seat = self._idle.get()
        try:
            with progress.activity(label) as activity:
                return self._call(seat, activity, minutes, function, args)
        finally:
            self._idle.put(seat)

    def _call(self, seat: int, activity: progress.Activity, minutes: float, *job: Any) -> Any:
        if self._stopped:
            raise KeyboardInterrupt
        worker, future = self.workers[seat], None
        deadline = time.monotonic() + minutes * 60 * (1 + GRACE_SHARE) + GRACE_SECONDS
        worker.pass_on_news(activity)
        if worker.process is None or worker.process.is_running():
            with suppress(RuntimeError):
                future = worker.executor.submit(_carry_out, sys.path, *job)
        if future is None:  # The process ended during or after its last job.
            worker = self.workers[seat] = _Worker()
            future = worker.executor.submit(_carry_out, sys.path, *job)
        while wait([future], 0.1).not_done:
            worker.pass_on_news(activity)
            if time.monotonic() >= deadline:
                worker.executor.shutdown(kill_workers=True)
                raise FitError(
                    f"was stopped at the time limit of {minutes:g} minutes (compute.fit_minutes)"
                )
        worker.pass_on_news(activity)
        died = isinstance(future.exception(), loky.BrokenProcessPool)
        if died and not self._stopped:
            time.sleep(1)  # If the whole command is being stopped, this is no failure.
        if self._stopped:
            raise KeyboardInterrupt
        if died:
            raise FitError("lost its process, perhaps for want of memory")
        return future.result()

    def stop(self) -> None:
        """Kill the processes. Whoever waits for one is interrupted, and so records no failure."""
        self._stopped = True
        _by_size.pop(len(self.workers), None)
        lifeline.kill(worker.process for worker in self.workers if worker.process)
        for worker in self.workers:
            worker.executor.shutdown(kill_workers=True)


_by_size: dict[int, Pool] = {}


def shared(settings: "Compute") -> Pool:
    size = settings.workers or min(loky.cpu_count(), MOST_WORKERS)
    return _by_size.get(size) or _by_size.setdefault(size, Pool(size))


def stop_all() -> None:
    """A worker reports only to the Prefect server that it first met, so it must end with that."""
    for pool in list(_by_size.values()):
        pool.stop()


def _prepare(parent: Connection) -> None:
    turn = threading.Lock()

    def send(news: object) -> None:
        with turn:
            parent.send(news)

    # Ctrl-C and systemd signal every process. A worker that died first would look like a fault.
    for number in lifeline.STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    send(os.getpid())
    os.dup2(2, 1)  # Standard output is for results, whatever a model prints.
    progress.hide_library_warnings()
    progress.listen(lambda *report: send(report))
    progress.log.addHandler(QueueHandler(SimpleNamespace(put_nowait=send)))
    progress.log.setLevel(logging.INFO)
    progress.log.propagate = False
    # The imports make millions of objects that last. Collecting or freeing them takes seconds.
    gc.set_threshold(100_000, 10, 10)
    atexit.register(os._exit, 0)


def _carry_out(path: list[str], function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
    sys.path[:] = path  # A model of the user's own may lie in a folder that was added later.
    return function(*args)
