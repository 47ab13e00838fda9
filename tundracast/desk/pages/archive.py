"""Looking back: every report and decision, who changed what, and the tables for Excel."""

from typing import Literal

from fastapi import APIRouter, HTTPException
from starlette.responses import Response

from flows.desk.tables import NAMES
from tundracast.desk.pages import year
from tundracast.desk.visit import Visiting, download

router = APIRouter(prefix="/archive")
_CHANGES_SHOWN = 100
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
# A report's page keeps its own styles and sliders, but is a stranger to the desk and its cookie.
_POLICIES = {
    "page": "sandbox allow-scripts; default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
    "script-src 'unsafe-inline'; frame-ancestors 'none'",
    "brief": "frame-ancestors 'none'",
}
_TYPES = {"page": "text/html", "brief": "application/pdf"}


@router.get("")
def show(visit: Visiting) -> Response:
    return visit.page(
        "archive",
        revisions=year.revisions(visit),
        decisions=visit.recall("decisions", visit.project.decisions)[::-1],
        changes=visit.project.journal.entries()[:_CHANGES_SHOWN],
        tables=NAMES,
    )


@router.get("/tables/{name}.xlsx")
def table(visit: Visiting, name: str) -> Response:
    if name not in NAMES:
        raise HTTPException(404)
    return download(f"{name}.xlsx", visit.project.workbook(name), _XLSX)


@router.get("/{as_of}/{revision}/{part}")
def report(visit: Visiting, as_of: str, revision: int, part: Literal["page", "brief"]) -> Response:
    for one in year.revisions(visit):
        if (str(one["as_of"]), one["revision"]) == (as_of, revision) and one[part]:
            name = f"{part}-{as_of}-{revision}{one[part].suffix}"
            headers = {
                "Content-Security-Policy": _POLICIES[part],
                "Content-Disposition": f'inline; filename="{name}"',
            }
            return Response(one[part].read_bytes(), media_type=_TYPES[part], headers=headers)
    raise HTTPException(404)
