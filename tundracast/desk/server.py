"""Listening for browsers."""

import logging
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from urllib.parse import urlsplit

import uvicorn

from flows.errors import UsageError
from tundracast.api import Project
from tundracast.desk import app, guard

log = logging.getLogger("tundracast")
FIRST_USER = "ecologist"
_CLOSING_SECONDS = 2


@dataclass(frozen=True)
class OpenDesk:
    """`lines` are what to tell whoever started it."""

    port: int
    address: str
    lines: list[str]


@contextmanager
def serving(project: Project, port: int, host: str, url: str | None) -> Iterator[OpenDesk]:
    """The desk is open for as long as the block lasts."""
    _check(host, url)
    with _listening(host, port) as listener:
        port = listener.getsockname()[1]
        local = "127.0.0.1" if host in ("0.0.0.0", "localhost") else host
        local = f"[{local}]" if ":" in local else local
        address = guard.origin_of(url or f"http://{local}:{port}")
        application = app.create_app(project, [address])
        app.prepare(application)
        project.users.set_address(address)
        config = uvicorn.Config(
            application,
            lifespan="off",
            ws="none",
            access_log=False,  # It would hold the secrets of the sign-in links.
            log_level="warning",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=_CLOSING_SECONDS,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        # A thread that reads a file would else keep each page waiting 5 ms at every step.
        interval = sys.getswitchinterval()
        sys.setswitchinterval(0.0005)
        thread.start()
        try:
            lines = [f"The desk is open at {address}", *_welcome(project, address)]
            yield OpenDesk(port, address, lines)
        finally:
            server.should_exit = True
            with suppress(KeyboardInterrupt):
                thread.join(_CLOSING_SECONDS + 1)
            application.state.memory.close()
            sys.setswitchinterval(interval)


def _welcome(project: Project, address: str) -> list[str]:
    parts = urlsplit(address)
    if parts.scheme == "http" and parts.hostname not in guard.LOOPBACK:
        log.warning("Links and pages travel unencrypted. Put the desk behind a TLS proxy.")
    if project.users.list():
        return ["Sign in with your link. For a new one: tundracast user add NAME --role editor"]
    link = project.users.add(FIRST_USER, "editor")
    return [f"Sign in as {FIRST_USER} with this link. Keep it, and do not share it:", link]


def _check(host: str, url: str | None) -> None:
    if not url and host in ("0.0.0.0", "::", ""):
        raise UsageError(f"With --host {host}, also give --url: the address that people will type.")
    parts = urlsplit(url or "http://localhost")
    is_plain = parts.hostname and not (parts.path.strip("/") or parts.query or parts.username)
    if parts.scheme not in ("http", "https") or not is_plain:
        raise UsageError(f"{url!r} is not a host's address. Write it as https://desk.example.org")


def _listening(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise UsageError(
            f"The desk cannot listen on {host}, port {port}: {cause}. Choose another port."
        ) from None
