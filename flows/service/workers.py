"""The local processes that run fits side by side."""

import importlib
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import cache
from typing import Any

import loky

# Each worker may take 2 GB.
MOST_WORKERS = 4
_lock = threading.Lock()


def submit(workers: int | None, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
    """The same processes serve every call, so they keep the models that they have compiled."""
    with _lock:
        try:
            return _pool(_size(workers)).submit(function, *arguments)
        except BrokenProcessPool:  # A worker was killed, perhaps for want of memory.
            _pool.cache_clear()
            return _pool(_size(workers)).submit(function, *arguments)


def warm_up(workers: int | None) -> None:
    """Let the workers import PyMC while Prefect starts."""
    for _ in range(_size(workers)):
        submit(workers, _import_sampler)


def _size(workers: int | None) -> int:
    return workers or min(loky.cpu_count(), MOST_WORKERS)


@cache
def _pool(size: int) -> ProcessPoolExecutor:
    # Unlike multiprocessing's own, loky's processes do not run the caller's script again, so a
    # user's script needs no `if __name__ == "__main__"`.
    return ProcessPoolExecutor(size, mp_context=loky.backend.get_context("loky"))


def _import_sampler() -> None:
    importlib.import_module("models.sampling.sampler")
