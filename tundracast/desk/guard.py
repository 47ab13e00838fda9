"""What every request must pass before it reaches a page. A new page is closed by default."""

import hashlib
from collections.abc import Callable, Collection
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tundracast.api import Project

UPLOAD_PATH = "/files"
UPLOAD_BYTES = 100_000_000
FORM_BYTES = 1_000_000
LOOPBACK = ("127.0.0.1", "localhost", "::1")
_OPEN_TO_ALL = ("/sign-in", "/static/desk.css", "/static/desk.js")
_OPEN_TO_VIEWERS = ("/sign-out",)
_READING = ("GET", "HEAD")
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; "
    "connect-src 'self'; img-src data:; form-action 'self'; frame-ancestors 'none'; "
    "base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def cookie_name(project: Project) -> str:
    """A browser sends a host's cookies to all its ports, where other projects may be."""
    return f"desk-{hashlib.sha256(bytes(project.folder)).hexdigest()[:8]}"


def form_token(session: str) -> str:
    return hashlib.sha256(f"form {session}".encode(errors="replace")).hexdigest()[:32]


def origin_of(url: str) -> str:
    """As a browser writes it."""
    parts = urlsplit(url.lower())
    usual_port = ":443" if parts.scheme == "https" else ":80"
    return f"{parts.scheme}://{parts.netloc.removesuffix(usual_port)}"


class Guard:
    """`urls` are the addresses at which the desk may be reached, besides loopback."""

    def __init__(
        self,
        app: ASGIApp,
        project: Project,
        urls: Collection[str],
        refusal: Callable[[Request, int, str], Response],
    ) -> None:
        self.app, self.project, self.refusal = app, project, refusal
        self.origins, self.cookie = set(map(origin_of, urls)), cookie_name(project)
        self.hosts = {*LOOPBACK, *(urlsplit(url).hostname for url in urls)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        request, received = Request(scope), 0
        limit = UPLOAD_BYTES if scope["path"] == UPLOAD_PATH else FORM_BYTES

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise HTTPException(413)
            return message

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        await (self._refused(request, limit) or self.app)(scope, counted, with_headers)

    def _refused(self, request: Request, limit: int) -> Response | None:
        path, headers = request.scope["path"], request.headers
        request.state.user = None
        if not self._is_ours(headers.get("host", "")):
            return PlainTextResponse("This is not the desk's address. Start it with --url.", 400)
        if self._is_from_elsewhere(request):
            return self.refusal(request, 403, "other_site")
        session = request.state.session = request.cookies.get(self.cookie, "")
        user = request.state.user = self.project.users.signed_in(session) if session else None
        if not user and not (path in _OPEN_TO_ALL and request.method in _READING):
            return self.refusal(request, 401, "not_signed_in")
        is_change = request.method not in _READING and path not in _OPEN_TO_VIEWERS
        if is_change and not (user and user.may_edit):
            return self.refusal(request, 403, "viewer")
        if int(headers.get("content-length", 0)) > limit:
            return self.refusal(request, 413, "too_large")
        return None

    def _is_ours(self, host: str) -> bool:
        """A name that someone has pointed at this machine must not get its pages."""
        name, _, port = host.lower().rpartition(":")
        name = name if port.isdigit() else host.lower()
        return name.removeprefix("[").removesuffix("]") in self.hosts

    def _is_from_elsewhere(self, request: Request) -> bool:
        """Another site, or a mail, may link to a page. It may not send, frame or fetch one."""
        headers = request.headers
        host = headers["host"].lower()
        own = self.origins | (set() if f"https://{host}" in self.origins else {f"http://{host}"})
        if "origin" in headers and headers["origin"] not in own:
            return True
        is_a_link = request.method in _READING and headers.get("sec-fetch-dest") == "document"
        return (
            headers.get("sec-fetch-site", "none") not in ("none", "same-origin") and not is_a_link
        )
