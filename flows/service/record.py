"""Keeps Prefect's lasting record true and short. The caller holds `project.alone()`."""

import logging
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas import FlowRun, TaskRun
from prefect.client.schemas.filters import FlowFilter, FlowRunFilter, TaskRunFilter
from prefect.exceptions import ObjectNotFound
from prefect.logging.handlers import APILogHandler
from prefect.states import Crashed

from flows import progress

RUN, HINDCAST, DAILY = "tundracast-run", "tundracast-hindcast", "tundracast-daily"
# The state of a run that found nothing due and nothing wrong.
IDLE = "Idle"
SETTLING_SECONDS = 5


def tidy(folder: Path) -> None:
    """Deletes the idle days, and says of a killed or stopped run's tasks that they crashed."""
    with get_client(sync_client=True) as client:

        def runs(flow: str, state: str) -> list[FlowRun]:
            found = client.read_flow_runs(
                flow_filter=FlowFilter.model_validate({"name": {"any_": [flow]}}),
                flow_run_filter=FlowRunFilter.model_validate(_in_state(state)),
            )
            return [run for run in found if run.parameters.get("folder") == str(folder)]

        # A daily flow only starts a run, which is kept without it.
        for run in [*runs(RUN, IDLE), *runs(DAILY, "Completed")]:
            with suppress(ObjectNotFound):
                client.delete_flow_run(run.id)
        for run in [*runs(RUN, "Running"), *runs(HINDCAST, "Running")]:
            # The lock says nothing of other machines.
            if run.parameters.get("machine") == socket.gethostname():
                client.set_flow_run_state(run.id, Crashed(message="It was killed."), force=True)
        for run in [*runs(RUN, "Crashed"), *runs(HINDCAST, "Crashed")]:
            _end_unfinished_tasks(client, run.id)


@contextmanager
def recording() -> Iterator[None]:
    """A flow in the block is recorded with our log lines."""
    handlers: list[logging.Handler] = [APILogHandler()]
    # Prefect's handlers would silence our warnings for a script that has not set up logging.
    present = [*progress.log.handlers, *logging.root.handlers]
    if all(type(one).__module__.startswith("prefect") for one in present):
        handlers += filter(None, [logging.lastResort])
    for handler in handlers:
        progress.log.addHandler(handler)
    try:
        yield
    finally:
        for handler in handlers:
            progress.log.removeHandler(handler)
    handlers[0].flush()


def settle(flow_run: UUID, last_task: str) -> None:
    """Tasks report in the background, so wait for the last before the server may be stopped."""
    deadline = time.monotonic() + SETTLING_SECONDS
    ended = {"name": {"any_": [last_task]}} | _in_state("Completed", "Failed")
    with get_client(sync_client=True) as client:
        while not _tasks(client, flow_run, ended):
            if time.monotonic() > deadline:
                return
            time.sleep(0.05)
        _end_unfinished_tasks(client, flow_run)


def _end_unfinished_tasks(client: SyncPrefectClient, flow_run: UUID) -> None:
    for task in _tasks(client, flow_run, _in_state("Pending", "Running")):
        client.set_task_run_state(task.id, Crashed(message="Its process was ended."), force=True)


def _tasks(client: SyncPrefectClient, flow_run: UUID, conditions: dict[str, Any]) -> list[TaskRun]:
    chosen = TaskRunFilter.model_validate(conditions | {"flow_run_id": {"any_": [flow_run]}})
    return client.read_task_runs(task_run_filter=chosen)


def _in_state(*names: str) -> dict[str, Any]:
    return {"state": {"name": {"any_": names}}}
