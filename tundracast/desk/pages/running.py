"""Starting, watching and stopping a run."""

from fastapi import APIRouter
from starlette.responses import Response

from tundracast.desk.visit import Visiting

router = APIRouter(prefix="/run")


@router.get("")
def show(visit: Visiting) -> Response:
    run = visit.project.runs.latest()
    return visit.page("run", run=run, log=visit.project.runs.log(run.number) if run else [])


@router.post("")
def start(visit: Visiting) -> Response:
    visit.project.runs.start(visit.day("as_of"), visit.field("only") or None, by=visit.by)
    return visit.then("/run")


@router.post("/{number}/stop")
def stop(visit: Visiting, number: int) -> Response:
    visit.project.runs.stop(number, by=visit.by)
    return visit.then("/run")
