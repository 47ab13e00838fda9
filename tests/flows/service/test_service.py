"""`serve`, against the real Prefect server that it starts."""

import os
import socket
import subprocess
import time
from contextlib import contextmanager
from datetime import date, timedelta

import httpx
import psutil
import pytest

from tests.flows.service.test_record import recorded
from tests.projects import (
    BASELINES_ONLY,
    LAST_DUE_YEAR,
    cli,
    command,
    make_project,
    replace_in_settings,
)

pytestmark = pytest.mark.slow
TOP = """
schedule = { cron = "* * * * *" }
[mail]
sender = "a@example.org"
operator = "ecologist@example.org"
recipients = { "*" = ["manager@example.org"] }
"""
CLEAN = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}


@contextmanager
def serving(project):
    """Yields a function that waits for more daily runs to end, and gives their states."""
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    arguments = command("-C", project.folder, "serve", "--port", port)
    since = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
    ended = {"state": {"type": {"any_": ["COMPLETED", "FAILED"]}}, "start_time": {"after_": since}}
    query = {"flows": {"name": {"any_": ["tundracast-daily"]}}, "flow_runs": ended}

    def wait_for(condition):
        deadline = time.monotonic() + 300
        while time.monotonic() < deadline and service.poll() is None:
            time.sleep(1)
            try:
                url = f"http://127.0.0.1:{port}/api/flow_runs/filter"
                runs = httpx.post(url, json=query, trust_env=False).raise_for_status().json()
            except httpx.HTTPError:
                continue
            if condition(runs):
                return runs
        pytest.fail("the service did not run")

    with subprocess.Popen(arguments, env=CLEAN) as service:
        try:
            yield wait_for
        finally:
            helpers = psutil.Process(service.pid).children(recursive=True)
            service.terminate()
    assert service.returncode == 0
    assert not [h for h in helpers if h.is_running() and h.status() != "zombie"]


def officials(project):
    query = "SELECT population, issued FROM provenance WHERE model = 'official' ORDER BY ALL"
    return list(map(tuple, project.sql(query).to_numpy()))


def run_states(project):
    runs = "FROM flow_run JOIN flow ON flow.id = flow_id WHERE flow.name = 'tundracast-run'"
    return recorded(project, f"SELECT state_name {runs}")


def mails(project, address):
    return sum(f"To: {address}" in f.read_text() for f in (project.folder / "outbox").glob("*.eml"))


def test_a_due_run_starts_by_itself_and_a_missed_one_is_made_up_once(tmp_path):
    today = date.today()
    missed = today - timedelta(days=3)
    missed -= timedelta(days=f"{missed:%m-%d}" == "02-29")
    last_year = missed - timedelta(days=300)
    fox = BASELINES_ONLY.replace("01-15", f"{missed:%m-%d}")
    project = make_project(tmp_path, fox, last_year=LAST_DUE_YEAR, top=TOP)
    assert cli("-C", tmp_path, "run", "--as-of", last_year, env=CLEAN).returncode == 0

    with serving(project) as wait_for:
        wait_for(len)
        assert officials(project) == [("fox", last_year), ("fox", today)]
        # Only the schedule can start the run that finds this new population due.
        replace_in_settings(project, fox, fox + fox.replace("fox", "rabbit"))
        wait_for(lambda _: run_states(project).count("Completed") == 3)
    assert mails(project, "manager@example.org") == 3
    expected = [("fox", last_year), ("fox", today), ("rabbit", today)]
    assert officials(project) == expected

    with serving(project) as wait_for:
        assert {run["state_type"] for run in wait_for(len)} == {"COMPLETED"}
        replace_in_settings(project, 'family = "counts"', 'family = "cuonts"')
        wait_for(lambda runs: any(run["state_type"] == "FAILED" for run in runs))
    assert officials(project) == expected
    states = run_states(project)
    assert (states.count("Completed"), states.count("Idle")) == (3, 1)
    assert (mails(project, "manager@example.org"), mails(project, "ecologist@example.org")) == (
        3,
        1,
    )
