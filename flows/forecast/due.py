"""Which populations are due for a forecast today, and which sources to read for them."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta
from typing import Any

from flows.forecast import arrivals, calendar, plan
from flows.outcome import Outcome
from flows.project_folder import ProjectFolder
from models.ensemble import OFFICIAL
from warehouse import forecasts


def since_when(project: ProjectFolder, names: list[str], today: date) -> dict[str, date]:
    """The populations that are due, each with the issue date that has passed."""
    dates = {
        name: calendar.due_since(project.population(name), _last(project, name, today), today)
        for name in names
    }
    return {name: since for name, since in dates.items() if since}


def sources_to_read(
    project: ProjectFolder, names: list[str], due: dict[str, date], today: date
) -> set[str]:
    """Local files are checked every day, so that a bad one shows early. Portals wait for need."""
    settings = project.settings
    local = {n for n, source in settings.sources.items() if not (source.gbif or source.coat)}
    used = {source for name in names for source in settings.all_sources(name)}
    expecting = [n for n in names if n in due or _asks(arrivals.fresh_count, project, n, today)]
    return (used & local).union(*map(settings.all_sources, expecting))


def is_ready(
    project: ProjectFolder, name: str, since: date | None, today: date, outcome: Outcome
) -> bool:
    if _asks(arrivals.count_has_come, project, name, today):
        return True
    if not since:
        last = _last(project, name, today)
        outcome.messages.append(f"{name}: nothing is due; the last forecast is from {last}")
        return False
    deadline = since + timedelta(days=project.population(name).wait_days)
    if awaited := today < deadline and _asks(arrivals.awaited, project, name, today):
        lacking = ", ".join(map(str, awaited))
        outcome.messages.append(f"{name}: waiting for {lacking} until {deadline}")
    return not awaited


def _last(project: ProjectFolder, name: str, today: date) -> date | None:
    with project.reading() as connection:
        issued = forecasts.issued_by(connection, name, OFFICIAL, today)
    return issued[-1].issued if issued else None


def _asks(question: Callable[..., Any], project: ProjectFolder, name: str, today: date) -> Any:
    with suppress(*plan.EXPECTED_ERRORS):  # The forecast step reports it.
        return question(project, name, today)
    return None
