"""The unattended service: a Prefect server, and a daily flow that asks what is due.

Prefect schedules only 100 days ahead and can drop a run that falls due while it is down. So the
warehouse, not the scheduler, remembers what has been issued.
"""

import logging
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import httpx

from flows.errors import UsageError
from flows.project_folder import ProjectFolder
from flows.service import caches, lifeline, prefect_setup

log = logging.getLogger("tundracast")
STARTUP_SECONDS = 180


def serve(folder: Path, port: int) -> None:
    project = ProjectFolder(folder)
    own_server = "PREFECT_API_URL" not in os.environ
    caches.provide(project.folder)
    prefect_setup.prepare(project.folder / ".prefect")
    with lifeline.ending_new_children(), _server(port) if own_server else nullcontext():
        from flows.service.daily import serve_daily

        log.info("Serving %s through %s", project.folder, os.environ["PREFECT_API_URL"])
        serve_daily(project)


@contextmanager
def _server(port: int) -> Iterator[None]:
    """The caller ends the server's process."""
    with socket.socket() as probe:
        if probe.connect_ex(("127.0.0.1", port)) == 0:
            raise UsageError(
                f"Port {port} is in use. Choose another with --port, or set PREFECT_API_URL "
                "to use a Prefect server that is already running."
            )
    url = os.environ["PREFECT_API_URL"] = f"http://127.0.0.1:{port}/api"
    command = ["-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", str(port)]
    # In a session of its own, Ctrl-C does not make it complain.
    server = subprocess.Popen(
        [sys.executable, "-P", *command], stdout=subprocess.DEVNULL, start_new_session=True
    )
    try:
        _wait_until_up(server, url)
        yield
    finally:
        del os.environ["PREFECT_API_URL"]


def _wait_until_up(server: subprocess.Popen[bytes], url: str) -> None:
    deadline = time.monotonic() + STARTUP_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        try:
            httpx.get(f"{url}/health", trust_env=False).raise_for_status()
            return
        except httpx.HTTPError:
            time.sleep(0.25)
    raise UsageError(
        f"The Prefect server did not start. If {os.environ['PREFECT_HOME']} is damaged, "
        "delete it: it holds only Prefect's own logs."
    )
