"""The Prefect tasks. They take paths and self-contained jobs, never connections."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from flows.errors import SettingsError
from flows.forecast import plan
from flows.forecast.refit import Pending
from flows.ingest import intake
from flows.outcome import Outcome
from flows.project_folder import ProjectFolder
from flows.service import workers
from flows.settings.service import Compute
from warehouse.downloads.errors import DownloadError
from warehouse.errors import DataError, WarehouseError

log = logging.getLogger("tundracast")
# The warehouse is our cache, and it knows what is stale.
_task = partial(task, cache_policy=NO_CACHE, persist_result=False)


@_task(name="ingest", task_run_name="ingest {name}")
def ingest(folder: Path, name: str, files: Sequence[Path] | None) -> Outcome:
    log.info("%s: reading", name)
    source = ProjectFolder(folder).settings.sources[name]
    try:
        return Outcome(messages=intake.fetch_and_ingest(folder, name, source, files).lines())
    except (DataError, DownloadError, WarehouseError) as error:
        return Outcome(problems=[f"{name}: {error}"])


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


def carry_out(project: ProjectFolder, steps: Sequence[plan.Step]) -> None:
    settings = project.settings.compute

    def submit(label: str, function: Callable[[Any], Any], job: Any) -> Pending:
        if settings.dask_scheduler:
            return compute.submit(label, partial(function, job))
        pending = workers.submit(settings.workers, function, job)
        return compute.submit(label, pending.result)

    plan.carry_out(
        plan.with_feeders(project, steps), partial(plan.run_step, project, submit=submit)
    )
