"""The web application: its pages, signing in and out, and what is said when something fails."""

import logging
import os
from collections.abc import Collection
from importlib.resources import files

from fastapi import APIRouter, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.responses import RedirectResponse, Response

from flows.desk.shelf import BusyError, ChangedMeanwhileError
from flows.desk.users import SESSION_SECONDS
from flows.errors import FitError, SettingsError, UsageError
from tundracast.api import Project
from tundracast.desk import guard
from tundracast.desk.memory import Memory
from tundracast.desk.pages import archive, handing_in, meeting, review, running, settings, year
from tundracast.desk.visit import EVERY_VISIT, Visit, Visiting
from warehouse.errors import DataError, WarehouseError

log = logging.getLogger("tundracast")
router = APIRouter()
PAGES = (year, handing_in, settings, running, review, meeting, archive)
_STATIC = {"desk.css": "text/css", "desk.js": "text/javascript"}
_REASONS = {403: "old_form", 404: "not_found", 405: "not_found", 413: "too_large"}
# The first that fits is used. Each has its status, its words, and whether to add the error's own.
_FAILURES: list[tuple[type[Exception], int, str, bool]] = [
    (BusyError, 409, "busy", False),
    (ChangedMeanwhileError, 409, "changed_meanwhile", False),
    (SettingsError, 409, "settings", True),
    (UsageError, 400, "not_done", True),
    (DataError, 400, "not_done", True),
    (FitError, 400, "not_done", True),
    (WarehouseError, 503, "storage", True),
    (OSError, 503, "storage", True),
    (RequestValidationError, 404, "not_found", False),
]


def create_app(project: Project, urls: Collection[str] = ()) -> FastAPI:
    app = FastAPI(openapi_url=None, dependencies=[EVERY_VISIT], redirect_slashes=False)
    app.state.project, app.state.memory, app.state.language = project, Memory(), "en"
    app.state.secure_hosts = {guard.origin_of(url)[8:] for url in urls if url.startswith("https:")}
    for one in (router, *(page.router for page in PAGES)):
        app.include_router(one)
    app.add_exception_handler(HTTPException, _failed)
    for kind, *_ in _FAILURES:
        app.add_exception_handler(kind, _failed)
    app.add_middleware(guard.Guard, project=project, urls=urls, refusal=_refusal)
    return app


def prepare(app: FastAPI) -> None:
    """Start reading what the pages show, so that the first visitor need not wait."""
    project, memory = app.state.project, app.state.memory
    stamp = project.stamp()
    standing, _ = memory.recall("year", project.standing, stamp, 0)
    app.state.language = standing.language
    for page in (year, meeting, settings):
        for key, read in page.readings(project, standing).items():
            memory.prepare(key, read, stamp)


@router.get("/sign-in")
def sign_in(visit: Visiting, key: str = "") -> Response:
    if not (session := visit.project.users.sign_in(key)):
        return _refusal(visit.request, 401, "wrong_link" if key else "not_signed_in")
    request, response = visit.request, RedirectResponse("/", 303)
    response.set_cookie(
        guard.cookie_name(visit.project),
        session,
        SESSION_SECONDS,
        httponly=True,
        samesite="lax",
        secure=request.headers["host"].lower() in request.app.state.secure_hosts,
    )
    return response


@router.post("/sign-out")
def sign_out(visit: Visiting) -> Response:
    visit.project.users.sign_out(visit.request.state.session)
    response = RedirectResponse("/", 303)
    response.delete_cookie(guard.cookie_name(visit.project))
    return response


@router.get("/static/{name}")
async def static(name: str) -> Response:
    if name not in _STATIC:
        raise HTTPException(404)
    content = (files("tundracast.desk") / "static" / name).read_bytes()
    return Response(content, media_type=_STATIC[name], headers={"Cache-Control": "max-age=600"})


def _refusal(request: Request, status: int, reason: str, cause: str = "") -> Response:
    limit_mb = guard.UPLOAD_BYTES // 10**6
    return Visit(request).page("refusal", status, reason=reason, cause=cause, limit_mb=limit_mb)


def _failed(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return _refusal(request, error.status_code, _REASONS.get(error.status_code, "not_done"))
    _, status, reason, says = next(one for one in _FAILURES if isinstance(error, one[0]))
    cause = str(error).replace(f"{request.app.state.project.folder}{os.sep}", "")
    return _refusal(request, status, reason, cause if says else "")
