"""The Prefect tasks. They take paths and self-contained jobs, never connections."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from flows import progress
from flows.errors import SettingsError
from flows.forecast import plan
from flows.forecast.refit import Pending
from flows.ingest import intake
from flows.outcome import Outcome
from flows.project_folder import ProjectFolder
from flows.service import workers
from flows.settings.service import Compute

# The warehouse is our cache, and it knows what is stale.
_task = partial(task, cache_policy=NO_CACHE, persist_result=False)


@_task(name="ingest", task_run_name="ingest {name}")
def ingest(folder: Path, name: str, files: Sequence[Path] | None = None) -> Outcome:
    return intake.ingest_one(folder, name, files)


@_task(name="compute", task_run_name="{label}")
def compute(label: str, work: Callable[[], Any]) -> Any:
    """`work` is a closure so that Prefect does not walk through the frames inside it."""
    return work()


def task_runner(settings: Compute) -> TaskRunner[Any]:
    """Only `compute` is submitted to the runner, so only this process writes to the warehouse."""
    if not settings.dask_scheduler:
        return ThreadPoolTaskRunner(max_workers=64)
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise SettingsError(
            'compute.dask_scheduler needs the dask extra: pip install ".[dask]"'
        ) from None
    return DaskTaskRunner(address=settings.dask_scheduler)


class _LocalJob:
    """A worker's job, and the task that stands for it in Prefect."""

    def __init__(self, label: str, future: "Future[Any]") -> None:
        self._future = future
        self._task = compute.submit(label, lambda: self._mirror())

    def _mirror(self) -> None:
        if isinstance(error := self._future.exception(), Exception):
            raise error

    def result(self) -> Any:
        self._task.wait()
        return self._future.result()


def _share_made(steps: Sequence[plan.Step]) -> float:
    return sum(step.official.done() for step in steps) / len(steps)


def carry_out(project: ProjectFolder, steps: Sequence[plan.Step]) -> None:
    settings = project.settings.compute

    def submit(label: str, function: Callable[[Any], Any], job: Any) -> Pending:
        if settings.dask_scheduler:
            return compute.submit(label, partial(function, job))
        future = workers.pool(settings).submit(label, settings.fit_minutes, function, job)
        return _LocalJob(label, future)

    steps = plan.with_feeders(project, steps)
    populations = {step.population for step in steps}
    chains = [[step for step in steps if step.population == name] for name in populations]
    with progress.activity("Forecasts") as activity:

        def count(_finished: object = None) -> None:
            made = sum(step.official.done() for step in steps)
            # The populations go side by side, so the slowest sets the time left.
            share_done = min(map(_share_made, chains), default=1.0)
            activity.update(f"{made} of {len(steps)} made", share_done, same_scale=True)

        count()
        for step in steps:
            step.official.add_done_callback(count)
        try:
            plan.carry_out(steps, partial(plan.run_step, project, submit=submit))
        except BaseException as error:
            if not isinstance(error, Exception):  # Ctrl-C, or SIGTERM as Prefect raises it.
                workers.stop()
            raise
