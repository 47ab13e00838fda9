"""The Prefect flows: the annual cycle, and hindcasts."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from prefect import flow

from flows.forecast import arrivals, calendar, plan, tidying
from flows.forecast.scoring import score_open_forecasts
from flows.ingest import intake
from flows.outcome import Outcome
from flows.project_folder import ProjectFolder
from flows.publish import publishing
from flows.service import tasks
from models.ensemble import OFFICIAL
from models.inputs import ModelError
from warehouse import forecasts
from warehouse.errors import WarehouseError


@flow(name="tundracast-run", persist_result=False)
def run(folder: Path, as_of: date | None = None, only: str | None = None) -> Outcome:
    """With a date, issue forecasts as of it. Without, issue those that are due today."""
    outcome, project = Outcome(), ProjectFolder(folder)
    today = as_of or project.settings.schedule.today()
    with outcome.noting(WarehouseError), project.alone():
        names = [only] if only else list(project.settings.populations)
        due = dict.fromkeys(names, today) if as_of else _due(project, names, today)
        expecting = [
            name
            for name in names
            if name in due or _asks(arrivals.fresh_count, project, name, today)
        ]
        sources = _sources_to_read(project, names, expecting)
        project = intake.ingest_sources(project, sources, outcome, tasks.ingest)
        refusals = list(outcome.problems)
        ready = (
            names
            if as_of
            else [n for n in names if _is_ready(project, n, due.get(n), today, outcome)]
        )
        steps = [plan.Step(name, "issued", today) for name in ready]
        tasks.carry_out(project, steps)
        _account(steps, outcome)
        for name in set(names) - set(ready):
            _score(project, name, today)
        failures = {step.population: step.failure for step in steps if step.failure}
        publishing.publish(project, today, failures, refusals, outcome, always=bool(ready))
    if project.settings.mail:
        publishing.alert_and_send(project.folder, project.settings.mail, outcome)
    return outcome


@flow(name="tundracast-hindcast", persist_result=False)
def hindcast(
    folder: Path, population: str, first_year: int, last_year: int, models: list[str]
) -> Outcome:
    outcome, project = Outcome(), ProjectFolder(folder)
    with outcome.noting(WarehouseError, ModelError), project.alone():
        sources = project.settings.all_sources(population)
        project = intake.ingest_sources(project, sources, outcome, tasks.ingest)
        outcome.messages.clear()
        years = range(first_year, last_year + 1)
        dates = calendar.hindcast_targets(project, population, years)["issued"].dt.date
        steps = [plan.Step(population, "hindcast", as_of, models) for as_of in dates]
        with tidying.afterwards(project):
            tasks.carry_out(project, steps)
        _account(steps, outcome)
        _score(project, population, None)
    return outcome


def _sources_to_read(project: ProjectFolder, names: list[str], due: Iterable[str]) -> set[str]:
    """Local files are checked every day, so that a bad one shows early. Portals wait for need."""
    settings = project.settings
    local = {n for n, source in settings.sources.items() if not (source.gbif or source.coat)}
    used = {source for name in names for source in settings.all_sources(name)}
    return (used & local).union(*map(settings.all_sources, due))


def _last_issued(project: ProjectFolder, name: str, today: date) -> date | None:
    with project.reading() as connection:
        issued = forecasts.issued_by(connection, name, OFFICIAL, today)
    return issued[-1].issued if issued else None


def _due(project: ProjectFolder, names: list[str], today: date) -> dict[str, date]:
    return {
        name: since
        for name in names
        if (
            since := calendar.due_since(
                project.population(name), _last_issued(project, name, today), today
            )
        )
    }


def _is_ready(
    project: ProjectFolder, name: str, since: date | None, today: date, outcome: Outcome
) -> bool:
    if _asks(arrivals.count_has_come, project, name, today):
        return True
    if not since:
        last = _last_issued(project, name, today)
        outcome.messages.append(f"{name}: nothing is due; the last forecast is from {last}")
        return False
    deadline = since + timedelta(days=project.population(name).wait_days)
    if awaited := today < deadline and _asks(arrivals.awaited, project, name, today):
        lacking = ", ".join(map(str, awaited))
        outcome.messages.append(f"{name}: waiting for {lacking} until {deadline}")
    return not awaited


def _asks(question: Callable[..., Any], project: ProjectFolder, name: str, today: date) -> Any:
    with suppress(*plan.EXPECTED_ERRORS):  # The forecast step reports it.
        return question(project, name, today)
    return None


def _score(project: ProjectFolder, name: str, as_of: date | None) -> None:
    with suppress(ModelError):  # Without observations there is nothing to score.
        score_open_forecasts(project, name, as_of)


def _account(steps: Sequence[plan.Step], outcome: Outcome) -> None:
    for step in steps:
        name = f"{step.population} as of {step.as_of}"
        outcome.problems += [f"{name}: the model {problem}" for problem in step.refused_models]
        if step.failure:
            outcome.problems.append(f"{name}: no forecast: {step.failure}")
        elif step.kind == "issued":
            outcome.messages.append(f"{name}: forecast issued")
