"""Whatever interrupts a run, the next one stores what an undisturbed run stores."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from tests.projects import FOOD_WEB, cli, command, make_project, stored
from warehouse import database
from warehouse.errors import WarehouseError

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform == "win32", reason="needs signals")]
MAIL = '[mail]\nsender = "a@example.org"\nrecipients = { "*" = ["b@example.org"] }\n'
RUN = ("run", "--as-of", "2011-01-15")


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory, prefect_environment):
    project = make_project(tmp_path_factory.mktemp("undisturbed"), FOOD_WEB, top=MAIL)
    assert project.run(RUN[-1]).ok
    return stored(project)


@pytest.fixture
def project(tmp_path):
    return make_project(tmp_path, FOOD_WEB, top=MAIL)


def assert_recovers(project, undisturbed):
    assert project.run(RUN[-1]).ok
    assert stored(project) == undisturbed
    assert len(list((project.folder / "outbox").glob("*.eml"))) == 1


def start(project, environment, **options):
    arguments = command("-C", project.folder, *RUN)
    return subprocess.Popen(
        arguments, env=environment, stderr=subprocess.PIPE, text=True, **options
    )


@pytest.mark.parametrize(
    "stage", ["rain: reading", "regression: fitting", "regression: cold fit", "Writing the report"]
)
def test_kill_9(project, undisturbed, prefect_environment, stage):
    with start(project, prefect_environment) as run:
        assert any(stage in line for line in run.stderr)
        helpers = psutil.Process(run.pid).children(recursive=True)
        run.kill()
    assert run.returncode == -signal.SIGKILL
    assert_recovers(project, undisturbed)
    deadline = time.monotonic() + 30
    while left := [h for h in helpers if h.is_running() and h.status() != "zombie"]:
        assert time.monotonic() < deadline, f"still running: {[h.cmdline() for h in left]}"
        time.sleep(0.2)


@pytest.mark.parametrize(
    ("number", "stage"),
    [
        (signal.SIGINT, "rain: reading"),
        (signal.SIGINT, "regression: fitting"),
        (signal.SIGTERM, "regression: fitting"),
    ],
)
def test_a_stop_signal_to_every_process(project, undisturbed, number, stage):
    own_server = {name: value for name, value in os.environ.items() if "PREFECT" not in name}
    with start(project, own_server, start_new_session=True) as run:
        assert any(stage in line for line in run.stderr)
        helpers = psutil.Process(run.pid).children(recursive=True)
        os.killpg(run.pid, number)
        last_words = run.stderr.read()
    assert run.returncode == 128 + number
    assert "Traceback" not in last_words
    assert not [h for h in helpers if h.is_running() and h.status() != "zombie"]
    assert_recovers(project, undisturbed)


def test_two_runs_at_once(project, undisturbed, prefect_environment):
    runs = [start(project, prefect_environment) for _ in range(2)]
    logs = [run.communicate()[1] for run in runs]
    assert [run.returncode for run in runs] == [0, 0]
    assert sum("regression: fitting" in log for log in logs) == 1
    assert_recovers(project, undisturbed)


def test_a_full_disk(project, undisturbed, prefect_environment):
    import resource

    def no_room():
        """Writing past this size fails as it does on a full disk."""
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    assert project.ingest().ok
    refused = cli("-C", project.folder, *RUN, env=prefect_environment, preexec_fn=no_room)
    assert refused.returncode == 1
    assert "disk is full" in refused.stderr
    assert_recovers(project, undisturbed)


def test_a_warehouse_held_open_by_another_program(project, undisturbed, monkeypatch):
    assert project.ingest().ok
    monkeypatch.setattr(database, "LOCK_WAIT_SECONDS", 0.5)
    hold = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); input()"
    arguments = [sys.executable, "-c", hold, project.folder / "tundracast.duckdb"]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        with pytest.raises(WarehouseError, match="another program has it open"):
            project.run(RUN[-1])
        other.communicate(b"\n")
    assert_recovers(project, undisturbed)
