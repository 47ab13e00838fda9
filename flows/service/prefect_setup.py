"""Prefect reads its settings on import, so call `prepare` before importing any flow."""

import atexit
import os
import tempfile
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import psutil

from flows.errors import UsageError
from flows.service import lifeline
from flows.service.children import Child

DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_LOGGING_LEVEL": "WARNING",
    # We report failures in our own words. Prefect's server still gets its own.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW": "ignore",
}
_THROWAWAY = "tundracast-prefect-"
_DATABASE_URLS = ("PREFECT_API_DATABASE_CONNECTION_URL", "PREFECT_SERVER_DATABASE_CONNECTION_URL")


@cache
def prepare(home: Path | None = None) -> None:
    """What the user has set, such as PREFECT_API_URL, is left alone.

    The temporary server gets a throwaway home: the warehouse holds all that matters, and a kill
    then cannot damage a database that the next run needs.
    """
    for name, value in DEFAULTS.items():
        os.environ.setdefault(name, value)
    keep_loopback_from_the_proxy()
    if "PREFECT_HOME" not in os.environ:
        os.environ["PREFECT_HOME"] = str(home or _throwaway_folder())


def keep_loopback_from_the_proxy() -> None:
    """A proxy set for downloads must not catch the calls to our own server.

    On Windows and macOS, `no_proxy` alone would hide the system's proxy, so that is copied too.
    """
    proxies = urllib.request.getproxies()
    bypass = proxies.pop("no", None)
    if proxies:
        for scheme, address in proxies.items():
            os.environ.setdefault(f"{scheme}_proxy", address)
        if bypass != "*":
            os.environ["no_proxy"] = ",".join(filter(None, [bypass, "127.0.0.1,localhost"]))


def start_server() -> None:
    """Returns at once, so that the server starts while this process does other work."""
    prepare()
    if not os.environ.get("PREFECT_API_URL"):
        _server()


@contextmanager
def connected() -> Iterator[None]:
    """Flows in the block report to the user's Prefect server, or else to a temporary one."""
    start_server()
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: PREFECT_API_URL.value() or temporary_url()}):
        yield


def temporary_url() -> str:
    """Waits until the temporary server answers."""
    return _server().url()


class _Server(Child):
    def __init__(self) -> None:
        """A user who names a home or a database for Prefect finds the runs recorded there."""
        home, self._url = Path(os.environ["PREFECT_HOME"]), ""
        named = any(map(os.environ.get, _DATABASE_URLS))
        record_is_kept = named or not home.name.startswith(_THROWAWAY)
        environment = {"PREFECT_UI_ENABLED": "false"}
        if not record_is_kept:
            file = _throwaway_folder() / "prefect.db"
            environment |= dict.fromkeys(_DATABASE_URLS, f"sqlite+aiosqlite:///{file}")
        super().__init__("flows.service.prefect_process", environment)
        self.send(record_is_kept)
        if record_is_kept:
            atexit.register(self._finish_the_record)

    def url(self) -> str:
        if not self._url:
            answer: int | str = "it was killed"
            with suppress(EOFError):
                answer = self.receive()
            if isinstance(answer, str):
                raise UsageError(
                    f"Prefect's temporary server did not start ({answer}). Check the free space "
                    f"and your rights in {os.environ['PREFECT_HOME']}."
                )
            self._url = f"http://127.0.0.1:{answer}/api"
        return self._url

    def _finish_the_record(self) -> None:
        if self._url:
            from prefect.events.worker import EventsWorker

            EventsWorker.drain_all(timeout=2)
            with suppress(EOFError, psutil.Error):
                self.send("end")
                self.process.wait(3)


_servers: list[_Server] = []


def _server() -> _Server:
    if not _servers or not _servers[-1].is_alive():
        _servers[:] = [_Server()]
    return _servers[-1]


def _throwaway_folder() -> Path:
    folder = Path(tempfile.mkdtemp(prefix=_THROWAWAY))
    lifeline.remove_at_end(folder)
    return folder
