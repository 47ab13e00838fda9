"""Reviewing a draft: its doubts, approving it, and its mail."""

from functools import partial

from fastapi import APIRouter
from starlette.responses import Response

from flows.desk.shelf import BusyError
from flows.outcome import Outcome
from tundracast.desk.pages import year
from tundracast.desk.visit import Visit, Visiting

router = APIRouter(prefix="/review")


@router.get("")
def show(visit: Visiting) -> Response:
    revisions, language, overview = year.revisions(visit), visit.words.language, None
    if revisions:
        overview = visit.recall(("overview", language), partial(visit.project.overview, language))
    return visit.page(
        "review", revisions=revisions, overview=overview, has_news=year.has_news(visit)
    )


@router.post("/accept")
def accept(visit: Visiting) -> Response:
    visit.project.accept(visit.field("doubt"), by=visit.by)
    visit.project.journal.note(visit.by, "doubt_accepted", visit.field("doubt"))
    return visit.then("/review", "accepted")


@router.post("/{as_of}/{revision}/approve")
def approve(visit: Visiting, as_of: str, revision: int) -> Response:
    outcome = visit.project.approve(as_of, by=visit.by, revision=revision)
    visit.project.journal.note(visit.by, "approved", f"{as_of}, r{revision}")
    return _after_mailing(visit, outcome, "approved")


@router.post("/send")
def send(visit: Visiting) -> Response:
    if visit.project.stamp().is_busy:
        raise BusyError
    outcome = visit.project.send(retry=True)
    visit.project.journal.note(visit.by, "mail_sent")
    return _after_mailing(visit, outcome, "sent")


def _after_mailing(visit: Visit, outcome: Outcome, done: str) -> Response:
    if outcome.ok:
        return visit.then("/review", done)
    return visit.page("refusal", 502, reason="mail", cause="\n".join(outcome.problems), limit_mb=0)
