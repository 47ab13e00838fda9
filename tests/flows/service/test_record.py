"""What Prefect's own record says of a run, and that no state of it stops a forecast."""

import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from datetime import date

import pytest

from flows.service import setup
from tests.flows.service.test_flows import MAIL
from tests.projects import FOOD_WEB, cli, command, edit, make_project, one

WITHOUT_PREFECT = {name: value for name, value in os.environ.items() if "PREFECT" not in name}


@contextmanager
def client_of(project):
    with setup.connected(project.folder):
        from prefect import get_client

        with get_client(sync_client=True) as client:
            yield client


def runs_of(project):
    with client_of(project) as client:
        runs = [r for r in client.read_flow_runs() if r.parameters["folder"] == str(project.folder)]
    return sorted(runs, key=lambda run: run.start_time)


def last_run(project):
    """Its tasks by name, its artifacts by key, and its log."""
    run_id = runs_of(project)[-1].id
    with client_of(project) as client:
        from prefect.client.schemas.filters import ArtifactFilter, FlowRunFilter, LogFilter

        chosen = {"any_": [run_id]}
        tasks = client.read_task_runs(flow_run_filter=FlowRunFilter(id=chosen))
        artifacts = client.read_artifacts(artifact_filter=ArtifactFilter(flow_run_id=chosen))
        lines = [log.message for log in client.read_logs(LogFilter(flow_run_id=chosen))]
    return {task.name: task for task in tasks}, {a.key: a.data for a in artifacts}, lines


def test_every_stage_is_a_task_with_its_artifacts(tmp_path, caplog):
    caplog.set_level("INFO", "tundracast")
    project = make_project(tmp_path, FOOD_WEB, top=MAIL)
    outcome = project.run("2011-01-15", only="fox")
    tasks, artifacts, lines = last_run(project)
    assert {task.state_name for task in tasks.values()} == {"Completed"}
    assert set(tasks) >= {
        *("ingest spotlight", "ingest rain", "check", "report", "mail"),
        *(f"{stage} fox 2011-01-15" for stage in ("load", "score", "forecast", "issue")),
        "fit fox 2011-01-15 regression",
    }
    members = tasks["issue fox 2011-01-15"].task_inputs["members"]
    assert tasks["forecast fox 2011-01-15"].id in {source.id for source in members}
    rows = json.loads(artifacts["diagnostics-fox-regression"])
    shown = {row["diagnostic"]: row["value"] for row in rows}
    assert shown["max_rhat"] == f"{one(project, 'SELECT max_rhat FROM fits'):.3f}"
    assert {row["file"] for row in json.loads(artifacts["data-checks"])} == {
        "counts.csv",
        "rain.csv",
    }
    assert "simulated" in artifacts["brief"].lower()
    assert str(outcome.brief) in artifacts["brief"]
    assert any("regression: cold fit" in line for line in lines)


def test_idle_days_are_pruned_and_those_with_work_or_trouble_stay(tmp_path):
    project = make_project(tmp_path)
    assert project.run(date.today()).ok
    for _ in range(2):
        assert project.run().ok
    assert [run.state_name for run in runs_of(project)] == ["Completed", "Idle"]
    edit(tmp_path / "counts.csv", lambda counts: counts.assign(count=-1))
    [problem] = project.run().problems
    worked, failed = runs_of(project)
    assert (worked.state_name, failed.state_name) == ("Completed", "Failed")
    assert problem in failed.state.message
    tasks, _, _ = last_run(project)
    assert tasks["ingest spotlight"].state_name == "Failed"


def recorded(project, query):
    with closing(sqlite3.connect(project.folder / ".prefect" / "prefect.db")) as connection:
        return [value for (value,) in connection.execute(query)]


@pytest.mark.slow
def test_the_record_lasts_through_damage_a_kill_and_two_commands_at_once(tmp_path):
    project, run = make_project(tmp_path), ("-C", tmp_path, "run", "--as-of")
    (tmp_path / ".prefect").mkdir()
    (tmp_path / ".prefect" / "prefect.db").write_text("Not a database. " * 100)
    both = [
        subprocess.Popen(command(*run, day), env=WITHOUT_PREFECT)
        for day in ("2009-01-15", "2010-01-15")
    ]
    assert [process.wait() for process in both] == [0, 0]
    options = {"env": WITHOUT_PREFECT, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command(*run, "2011-01-15"), **options) as killed:
        assert any("Writing the report" in line for line in killed.stderr)
        killed.kill()
    assert cli(*run, "2011-01-15", env=WITHOUT_PREFECT).returncode == 0
    states = recorded(project, "SELECT state_name FROM flow_run ORDER BY start_time")
    assert states == ["Completed", "Completed", "Crashed", "Completed"]
    assert set(recorded(project, "SELECT state_name FROM task_run")) <= {"Completed", "Crashed"}
    assert recorded(project, "SELECT count(*) FROM artifact WHERE key = 'brief'") == [3]


def test_a_database_whose_making_was_cut_short_is_made_anew(tmp_path):
    database = tmp_path / "prefect.db"

    def start(interrupted):
        with setup._opening_record(tmp_path):
            found = database.exists()
            database.touch()
            if interrupted:
                raise KeyboardInterrupt
        return found

    with pytest.raises(KeyboardInterrupt):
        start(interrupted=True)
    assert [start(interrupted=False) for _ in range(2)] == [False, True]


@pytest.mark.slow
def test_one_script_runs_two_projects_and_each_has_its_own_record(tmp_path):
    folders = [make_project(tmp_path / name, FOOD_WEB).folder for name in "ab"]
    script = """import sqlite3, sys, tundracast
for folder in sys.argv[1:]:
    print(tundracast.Project(folder).run("2011-01-15", only="fox").problems)
    record = sqlite3.connect(f"{folder}/.prefect/prefect.db")
    fits = "SELECT DISTINCT state_name FROM task_run WHERE name LIKE 'fit %'"
    print(record.execute(fits).fetchall())"""
    call = [sys.executable, "-c", script, *folders]
    said = subprocess.check_output(call, env=WITHOUT_PREFECT, encoding="utf-8", timeout=600)
    assert said.split() == ["[]", "[('Completed',)]"] * 2


@pytest.mark.slow
def test_a_stopped_run_leaves_no_task_running_after_the_next(tmp_path):
    project, run = make_project(tmp_path), ("-C", tmp_path, "run", "--as-of", "2011-01-15")
    assert cli(*run, env=WITHOUT_PREFECT).returncode == 0
    # As Ctrl-C leaves it: the run has crashed, and its workers never reported.
    with closing(sqlite3.connect(tmp_path / ".prefect" / "prefect.db")) as connection, connection:
        connection.execute("UPDATE flow_run SET state_name = 'Crashed', state_type = 'CRASHED'")
        connection.execute("UPDATE task_run SET state_name = 'Running', state_type = 'RUNNING'")
    assert cli(*run, env=WITHOUT_PREFECT).returncode == 0
    assert set(recorded(project, "SELECT state_name FROM task_run")) == {"Completed", "Crashed"}
