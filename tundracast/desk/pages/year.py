"""Where the year stands."""

from collections.abc import Callable, Hashable
from datetime import UTC
from functools import partial
from typing import Any

from fastapi import APIRouter
from starlette.responses import Response

from flows.desk.year import YearStanding
from tundracast.api import Project
from tundracast.desk.visit import LANGUAGES, Visit, Visiting

router = APIRouter()
Readings = dict[Hashable, Callable[[], Any]]


def readings(project: Project, standing: YearStanding) -> Readings:
    overviews: Readings = {("overview", one): partial(project.overview, one) for one in LANGUAGES}
    has_forecasts = any(one.last_issued for one in standing.populations.values())
    return {"revisions": project.revisions} | (overviews if has_forecasts else {})


def revisions(visit: Visit) -> list[dict[str, Any]]:
    """The newest first."""
    return visit.recall("revisions", visit.project.revisions)[::-1]


def has_news(visit: Visit) -> bool:
    """Whether something was changed at the desk that no report has taken in yet."""
    moments = [one["made_at"].replace(tzinfo=UTC) for one in revisions(visit)]
    if (run := visit.project.runs.latest()) and run.state == "done":
        moments.append(run.began)
    return bool(moments) and visit.project.journal.bears_on_forecasts(since=max(moments))


@router.get("/")
def show(visit: Visiting) -> Response:
    project, language, overview = visit.project, visit.words.language, None
    if any(one.last_issued for one in visit.year.populations.values()):
        overview = visit.recall(("overview", language), partial(project.overview, language))
    return visit.page(
        "year",
        overview=overview,
        revisions=revisions(visit),
        staged=project.staging.waiting(),
        run=project.runs.latest(),
        has_news=has_news(visit),
    )
