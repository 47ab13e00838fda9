"""The Prefect tasks, one a stage. Nothing that they are given holds a connection."""

import re
import textwrap
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import copy_context
from dataclasses import asdict
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from prefect import task
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.context import hydrated_context, serialize_context
from prefect.states import State
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from flows.errors import SettingsError
from flows.forecast import fitting, issuing
from flows.forecast.refit import Pending, Submit
from flows.forecast.scoring import score_open_forecasts
from flows.ingest import intake
from flows.outcome import Outcome
from flows.project_folder import ProjectFolder
from flows.service import pool
from flows.settings.mail import MailSettings
from flows.settings.service import Compute
from models.inputs import ModelError
from warehouse.downloads.errors import PortalDownError
from warehouse.rows import select

# The warehouse is our cache, and it knows what is stale.
_task = partial(task, cache_policy=NO_CACHE, persist_result=False)


class Setback(Exception):
    """Shows a task or a flow as failed, and carries its result so that the rest can go on."""

    def __str__(self) -> str:
        return self.args[0]


def result_of(call: Callable[..., Any], *args: Any) -> Any:
    try:
        return call(*args)
    except Setback as setback:
        return setback.args[1]


def checked(outcome: Outcome) -> Outcome:
    if not outcome.ok:
        raise Setback("\n".join(outcome.problems), outcome)
    return outcome


def _portal_was_down(_task: Any, _run: Any, state: State) -> bool:
    return isinstance(state.result(raise_on_failure=False), PortalDownError)


@_task(
    task_run_name="download {folder.name}",
    retries=1,
    retry_delay_seconds=10,
    retry_condition_fn=_portal_was_down,
)
def download(dataset: Any, folder: Path) -> list[Path]:
    """Each request already has its own quick retries. This one starts the data set anew."""
    from warehouse.downloads import fetch

    return fetch.download(dataset, folder)


@_task(task_run_name="ingest {source}")
def ingest(folder: Path, source: str) -> Outcome:
    """Each file is checked as it is read, so that a refused one leaves nothing behind."""
    return checked(intake.ingest_one(folder, source, download=download))


@_task(task_run_name="check")
def check(project: ProjectFolder) -> Outcome:
    """The sources against each other and the settings. It also shows how the files' checks went."""
    outcome = Outcome()
    intake.refresh_if_stale(project, outcome)
    with project.reading() as connection:
        files = select(
            connection,
            """SELECT source, file, status, count(*) AS checks,
                      count(*) FILTER (NOT success) AS failed
               FROM checks WHERE status <> 'superseded' GROUP BY ALL ORDER BY ALL""",
        )
    if files:
        create_table_artifact(files, "data-checks", "The checks of each file")
    return checked(outcome)


STAGES = issuing.Stages(
    load=_task(issuing.load, task_run_name="load {population} {as_of}"),
    score=_task(issuing.score, task_run_name="score {occasion}"),
    forecast=_task(issuing.forecast, task_run_name="forecast {occasion}"),
    issue=_task(issuing.issue, task_run_name="issue {occasion}"),
)


@_task(task_run_name="score {population}")
def score(project: ProjectFolder, population: str, as_of: date | None) -> None:
    """For a population with no forecast to issue, and after the last of a hindcast."""
    with suppress(ModelError):  # Without observations there is nothing to score.
        score_open_forecasts(project, population, as_of)


@_task(task_run_name="fit {label}")
def fit(label: str, work: Callable[[], fitting.FitOutcome]) -> fitting.FitOutcome:
    outcome = work()
    if outcome.diagnostics:
        figures = asdict(outcome.diagnostics).items()
        rows = [{"diagnostic": name, "value": _shown(value)} for name, value in figures]
        key = "-".join(["diagnostics", *re.findall("[a-z0-9]+", _undated(label).lower())])
        create_table_artifact(rows, key, f"Convergence of {label}")
    if outcome.problem:
        raise Setback(f"The model {outcome.problem}", outcome)
    return outcome


def _shown(value: object) -> str:
    return f"{value:.3f}" if isinstance(value, float) else str(value)


def _undated(label: str) -> str:
    """Under one key, the dashboard shows a model's fits as a history."""
    return re.sub(r"\d{4}-\d\d-\d\d", "", label)


@_task(task_run_name="explain {label}")
def explain(label: str, work: Callable[[], Any]) -> Any:
    return work()


@_task(task_run_name="report")
def report(
    project: ProjectFolder, as_of: date, failures: dict[str, str], refusals: list[str], always: bool
) -> Outcome:
    from flows.publish import publishing  # The workers have no use for its libraries.
    from reports import mail

    outcome = Outcome()
    if written := publishing.publish(project, as_of, failures, refusals, outcome, always):
        lines = [*mail.text(written).splitlines(), "", str(outcome.brief), str(outcome.report)]
        # Indented, the user's text is no markup.
        block = [textwrap.indent(textwrap.fill(line, 100), "    ") for line in lines]
        create_markdown_artifact("\n".join(block), "brief", f"The brief of {as_of}")
    return outcome


def _mail_waits(_task: Any, _run: Any, state: State) -> bool:
    from flows.publish.mailing import WAITS

    return WAITS in str(state.result(raise_on_failure=False))


@_task(task_run_name="mail", retries=2, retry_delay_seconds=[2, 10], retry_condition_fn=_mail_waits)
def mail(folder: Path, settings: MailSettings, outcome: Outcome) -> None:
    """Adds to the run's outcome what was sent, and why the rest was not at the last attempt."""
    from flows.publish import mailing, publishing

    outcome.problems = [problem for problem in outcome.problems if mailing.WAITS not in problem]
    earlier = len(outcome.problems)
    publishing.alert_and_send(folder, settings, outcome)
    checked(Outcome(problems=outcome.problems[earlier:]))


def task_runner(settings: Compute) -> TaskRunner[Any]:
    if not settings.dask_scheduler:
        return ThreadPoolTaskRunner()
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise SettingsError(
            'compute.dask_scheduler needs the dask extra: pip install ".[dask]"'
        ) from None
    return DaskTaskRunner(address=settings.dask_scheduler)


@contextmanager
def submitting(settings: Compute) -> Iterator[Submit]:
    """`fit` and `explain` run in other processes. Only this one writes to the warehouse."""
    workers, waiting = pool.shared(settings), ThreadPoolExecutor(64)
    # Started within another task, a job would take all of that task's arguments along.
    in_flow = copy_context()

    def call(label: str, function: Callable[[Any], Any], job: Any) -> Any:
        name = "fit" if function is fitting.fit_and_forecast else "explain"
        work = partial(function, job)  # Prefect would walk through a job's frames.
        if settings.dask_scheduler:
            return result_of(_REMOTE[name].submit(label, work).result)
        context = serialize_context()
        return workers.call(label, settings.fit_minutes, _in_worker, context, name, label, work)

    def submit(label: str, function: Callable[[Any], Any], job: Any) -> Pending:
        return waiting.submit(in_flow.copy().run, call, label, function, job)

    try:
        yield submit
    except BaseException:  # Such as Ctrl-C, or SIGTERM as Prefect raises it.
        workers.stop()
        raise
    finally:
        waiting.shutdown(wait=False)


_REMOTE = {"fit": fit, "explain": explain}


def _in_worker(context: dict[str, Any], name: str, *args: Any) -> Any:
    with hydrated_context(context):
        return result_of(_REMOTE[name], *args)
