import json
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date

import psutil
import pytest

from flows.desk.shelf import BusyError
from flows.project_folder import ProjectFolder
from tests.desks import Person, goose_project, until
from tests.projects import command

DAY = date(2023, 9, 1)
MORE = 'models = []\n[mail]\nrecipients = { "*" = "board@example.org" }\n'


@pytest.fixture
def project(tmp_path):
    return goose_project(tmp_path / "geese", MORE)


@contextmanager
def desk_command(project, environment):
    arguments = command("-C", project.folder, "desk", "--port", 0)
    with subprocess.Popen(arguments, env=environment, stdout=subprocess.PIPE, text=True) as desk:
        try:
            assert desk.stdout.readline().startswith("The desk is open at http://127.0.0.1:")
            with Person(project.users.add("warden", "editor")) as warden:
                yield warden
        finally:
            desk.terminate()
    assert desk.returncode == 0


def test_a_run_can_be_stopped_and_a_killed_one_says_so(project):
    with ProjectFolder(project.folder).alone():  # So neither can finish first.
        run = project.runs.start(DAY, by="warden")
        with pytest.raises(BusyError, match="by warden"):
            project.runs.start(by="the board")
        project.runs.stop(run.number, by="the board")
        assert (project.runs.latest().state, project.runs.latest().stopped_by) == (
            "stopped",
            "the board",
        )
        project.runs.start(DAY, by="warden")
        asked = json.loads((project.folder / "desk/runs/2/asked.json").read_bytes())
        psutil.Process(asked["pid"]).kill()
        until(lambda: project.runs.latest().state == "interrupted", 30)


@pytest.mark.slow
def test_a_double_click_a_restart_and_a_scheduled_run_issue_and_mail_once(
    project, prefect_environment
):
    with (
        ProjectFolder(project.folder).alone(),
        desk_command(project, prefect_environment) as warden,
    ):
        with ThreadPoolExecutor(2) as pool:
            clicks = list(pool.map(lambda _: warden.submit("/run", {"as_of": DAY}), "12"))
        assert all("The forecast is running" in click.text for click in clicks)
        until(lambda: any("waiting for it" in line for line in project.runs.log(1)))
    assert project.runs.latest().state == "running"
    assert project.run(DAY).ok  # As `serve` would, while the desk's run is at work.
    with desk_command(project, prefect_environment) as warden:
        until(lambda: not project.runs.latest().is_going)
        assert "The run is finished" in warden.reads("/run")
        assert "1 September 2023" in warden.reads("/archive")
    assert project.runs.latest().number == 1 and len(project.revisions()) == 1
    assert len(list((project.folder / "outbox").glob("*.eml"))) == 1
