"""Prefect's settings and its server. It reads the settings on import, so call `prepare` first."""

import logging
import os
import socket
import sqlite3
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from pathlib import Path

import psutil
from filelock import FileLock
from platformdirs import user_cache_path

from flows.errors import UsageError
from flows.service import lifeline, pool

log = logging.getLogger("tundracast")
RECORD_FOLDER = ".prefect"
STARTUP_SECONDS = 180
DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_LOGGING_LEVEL": "WARNING",
    # We report failures in our own words. Prefect's server still gets its own.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW": "ignore",
}
# An empty home, so that a profile in ~/.prefect for other work sends none of our runs away.
_CLIENT_HOME = "prefect-client"


def prepare() -> None:
    """What the user has set, such as PREFECT_API_URL, is left alone."""
    for name, value in DEFAULTS.items():
        os.environ.setdefault(name, value)
    os.environ.setdefault("PREFECT_HOME", str(user_cache_path("tundracast") / _CLIENT_HOME))
    keep_loopback_from_the_proxy()


def keep_loopback_from_the_proxy() -> None:
    """A proxy set for downloads must not catch the calls to our own server.

    On Windows and macOS, `no_proxy` alone would hide the system's proxy, so that is copied too.
    """
    proxies = urllib.request.getproxies()
    bypass = proxies.pop("no", "")
    if proxies:
        for scheme, address in proxies.items():
            os.environ.setdefault(f"{scheme}_proxy", address)
        if bypass != "*" and not bypass.endswith(loopback := "127.0.0.1,localhost"):
            os.environ["no_proxy"] = ",".join(filter(None, [bypass, loopback]))


@contextmanager
def connected(
    folder: Path, port: int = 0, meanwhile: Callable[[], object] = lambda: None
) -> Iterator[str]:
    """Flows in the block report to the user's server, or else to one on the project's record.

    Given a port, that one also has the dashboard and the scheduler. Yields the API's address.
    """
    prepare()
    home, url = Path(os.environ["PREFECT_HOME"]), os.environ.get("PREFECT_API_URL")
    # Only then can a profile or an outer block name a server, and the import takes a second.
    if home.name != _CLIENT_HOME or "prefect" in sys.modules:
        from prefect.settings import get_current_settings

        url = url or get_current_settings().api.url
    if home.name == _CLIENT_HOME:
        home = folder / RECORD_FOLDER
    if url:
        meanwhile()
    with nullcontext(url) if url else server(home, port, meanwhile) as url:
        from prefect.settings import PREFECT_API_URL, temporary_settings

        with temporary_settings({PREFECT_API_URL: url}):
            yield url


@contextmanager
def server(home: Path, port: int, meanwhile: Callable[[], object]) -> Iterator[str]:
    """`meanwhile` is called during the seconds that it takes to start."""
    options = [] if port else ["--no-ui", "--no-scheduler", "--no-late-runs"]
    port = _free(port)
    command = ["-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", str(port)]
    url, started = f"http://127.0.0.1:{port}/api", []
    try:
        with _opening_record(home), (home / "server.log").open("w") as errors:
            process = psutil.Popen(
                [sys.executable, "-P", *command, *options],
                env=os.environ | {"PREFECT_HOME": str(home), "PREFECT_API_URL": url},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=errors,
                start_new_session=True,  # It outlasts Ctrl-C, to record the interruption.
            )
            started.append(process)
            lifeline.guard(process.pid)
            meanwhile()
            if not _comes_up(process, url):
                raise UsageError(
                    f"Prefect's server did not start; see {errors.name}. Check the free space. If "
                    f"{home} is damaged, delete it: it holds only Prefect's record of the runs."
                )
        yield url
    finally:
        pool.stop_all()
        lifeline.kill(started)
        for process in started:
            process.wait()


def _free(port: int) -> int:
    with socket.socket() as probe:
        if port and probe.connect_ex(("127.0.0.1", port)) == 0:
            raise UsageError(
                f"Port {port} is in use. Choose another with --port, or set PREFECT_API_URL "
                "to use a Prefect server that is already running."
            )
    with socket.create_server(("127.0.0.1", 0)) as spare:
        return port or spare.getsockname()[1]


@contextmanager
def _opening_record(home: Path) -> Iterator[None]:
    """One server at a time makes or upgrades the database. A broken one must stop no forecast."""
    home.mkdir(parents=True, exist_ok=True)
    database, unfinished = home / "prefect.db", home / "being-made"
    with FileLock(home / "starting.lock"):
        if database.exists() and (unfinished.exists() or _is_damaged(database)):
            if not unfinished.exists():
                log.warning("%s is damaged, so Prefect's record starts anew", database)
            for file in list(home.glob("prefect.db*")):
                file.replace(home / f"damaged-{file.name}")
        if not database.exists():
            unfinished.touch()
        yield
        unfinished.unlink(missing_ok=True)


def _is_damaged(database: Path) -> bool:
    try:
        with closing(sqlite3.connect(database)) as connection:
            return connection.execute("PRAGMA quick_check").fetchone() != ("ok",)
    except sqlite3.DatabaseError as error:
        return not isinstance(error, sqlite3.OperationalError)  # As when the disk is full.


def _comes_up(process: psutil.Popen, url: str) -> bool:
    deadline = time.monotonic() + STARTUP_SECONDS
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(OSError), direct.open(f"{url}/health", timeout=5):
            return True
        time.sleep(0.1)
    return False
