"""The local processes that run fits side by side.

Unlike multiprocessing, loky does not import the caller's script again, so a user's script needs no
`if __name__ == "__main__"`.
"""

import importlib
from concurrent.futures import Executor

import loky

# Each worker may take 2 GB.
MOST_WORKERS = 4
IDLE_SECONDS = 300
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


def pool(workers: int | None) -> Executor:
    """The same processes on every call, so that they keep the models that they have compiled."""
    size = workers or min(loky.cpu_count(), MOST_WORKERS)
    return loky.get_reusable_executor(
        size, timeout=IDLE_SECONDS, initializer=_import_sampler, env=_ONE_THREAD
    )


def warm_up(workers: int | None) -> None:
    """Let the workers import PyMC while Prefect starts."""
    pool(workers).submit(int)


def _import_sampler() -> None:
    importlib.import_module("models.sampling.sampler")
