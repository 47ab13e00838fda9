"""The Prefect flows: the annual cycle, and hindcasts."""

import socket
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from prefect import Flow, flow
from prefect.states import Completed, State

from flows import progress
from flows.forecast import calendar, due, plan, self_test, tidying
from flows.ingest import intake
from flows.outcome import Outcome
from flows.project_folder import ProjectFolder
from flows.service import record, tasks
from flows.service.tasks import result_of
from models.inputs import ModelError
from warehouse.errors import WarehouseError


@flow(name=record.RUN, flow_run_name="{folder.name} {today}", persist_result=False)
def run(
    folder: Path, today: date, only: str | None, due_or_not: bool, machine: str
) -> Outcome | State:
    """Issues the forecasts as of a date, then reports and mails them."""
    outcome, project = Outcome(), ProjectFolder(folder)
    names = ready = [only] if only else list(project.settings.populations)
    with outcome.noting(WarehouseError):
        since = dict.fromkeys(names, today) if due_or_not else due.since_when(project, names, today)
        project = _ingest(project, due.sources_to_read(project, names, since, today), outcome)
        refusals = list(outcome.problems)
        if not due_or_not:
            ready = [n for n in names if due.is_ready(project, n, since.get(n), today, outcome)]
        steps = [plan.Step(name, "issued", today) for name in ready]
        tests = [step for name in ready for step in self_test.steps(project, name, today)]
        with tidying.afterwards(project) if tests else nullcontext():
            _forecast(project, steps, outcome, tests)
        for name in sorted(set(names) - set(ready)):
            tasks.score(project, name, today)
        failures = {step.population: step.failure for step in steps if step.failure}
        published = tasks.report(project, today, failures, refusals, always=bool(ready))
        outcome.include(published)
        outcome.report, outcome.brief = published.report, published.brief
    before_mail = len(outcome.messages)
    if project.settings.mail:
        result_of(tasks.mail, folder, project.settings.mail, outcome)
    if outcome.ok and not (since or ready or outcome.report or outcome.messages[before_mail:]):
        return Completed(name=record.IDLE, data=outcome)
    return tasks.checked(outcome)


@flow(name=record.HINDCAST, flow_run_name="{population} {first}-{last}", persist_result=False)
def hindcast(
    folder: Path, population: str, first: int, last: int, models: list[str], machine: str
) -> Outcome:
    """Forecasts past years, each from what was known before it, and scores them."""
    outcome, project = Outcome(), ProjectFolder(folder)
    with outcome.noting(WarehouseError, ModelError):
        project = _ingest(project, project.settings.all_sources(population), outcome)
        outcome.messages.clear()
        dates = calendar.hindcast_targets(project, population, range(first, last + 1))["issued"]
        steps = [plan.Step(population, "hindcast", as_of, models) for as_of in dates.dt.date]
        with tidying.afterwards(project):
            _forecast(project, steps, outcome)
        tasks.score(project, population, None)
    return tasks.checked(outcome)


def carry_out(chosen: Flow, project: ProjectFolder, last_task: str, *args: Any) -> Outcome:
    """Runs one of the flows when its turn comes, and waits until the record has all of it."""
    chosen = chosen.with_options(task_runner=tasks.task_runner(project.settings.compute))
    with project.alone(), record.recording():
        record.tidy(project.folder)
        # Not as a tag, which would make every task ask the server for a slot.
        state = chosen(project.folder, *args, machine=socket.gethostname(), return_state=True)
        record.settle(state.state_details.flow_run_id, last_task)
    return result_of(state.result)


def _ingest(project: ProjectFolder, sources: Iterable[str], outcome: Outcome) -> ProjectFolder:
    """Returns the project as it stands afterwards."""
    for source in intake.in_ingest_order(project.settings, sources):
        outcome.include(result_of(tasks.ingest, project.folder, source))
    project = ProjectFolder(project.folder)
    outcome.include(result_of(tasks.check, project))
    return project


def _forecast(
    project: ProjectFolder,
    asked: Sequence[plan.Step],
    outcome: Outcome,
    tests: Sequence[plan.Step] = (),
) -> None:
    """A year of the self-test that cannot be forecast only goes unscored."""
    steps = plan.with_feeders(project, [*tests, *asked])
    with (
        progress.activity("Forecasts") as activity,
        tasks.submitting(project.settings.compute) as submit,
    ):

        def count(_finished: object = None) -> None:
            made = sum(step.official.done() for step in steps)
            activity.update(f"{made} of {len(steps)} made", plan.share_made(steps), same_scale=True)

        count()
        for step in steps:
            step.official.add_done_callback(count)
        plan.carry_out(steps, partial(plan.run_step, project, submit=submit, stages=tasks.STAGES))
    for step in tests:
        for problem in filter(None, [step.failure, *step.refused_models]):
            outcome.messages.append(f"{step.population}: self-test as of {step.as_of}: {problem}")
    for step in asked:
        name = f"{step.population} as of {step.as_of}"
        outcome.problems += [f"{name}: the model {problem}" for problem in step.refused_models]
        if step.failure:
            outcome.problems.append(f"{name}: no forecast: {step.failure}")
        elif step.kind == "issued":
            outcome.messages.append(f"{name}: forecast issued")
