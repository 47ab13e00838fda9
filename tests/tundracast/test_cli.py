import subprocess
import sys

import pytest

from tests.projects import cli, edit, ingested, make_project


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    project = make_project(tmp_path_factory.mktemp("cli"))
    edit(project.folder / "counts.csv", lambda counts: counts.replace("East", "=1+1"))
    return ingested(project).folder


def test_sql_prints_csv_in_which_names_stay_text(folder):
    query = (
        "SELECT region, count(*) AS n, -1.5 AS x, NULL AS y FROM observations GROUP BY 1 ORDER BY 1"
    )
    assert (
        cli("-C", folder, "sql", query).stdout == "region,n,x,y\n'=1+1,39,-1.5,\nVestøy,39,-1.5,\n"
    )


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["sql", "DROP VIEW fits"], 1, "read-only"),
        (["run", "--only", "fox", "--only", "wolf"], 2, "one population"),
        (["run", "--only", "wolf"], 2, "not a population"),
        (["scenario", "fox", "--set", "rain"], 2, "a name and a number"),
        (["frobnicate"], 2, "No such command"),
        (["init", "."], 2, "already holds a project"),
        (["init", "new", "--example", "victoria"], 2, "spotlight_data.csv  (Scroggie"),
        (["-C", "absent", "status"], 2, "tundracast init"),
    ],
)
def test_errors_are_short_and_have_their_exit_code(folder, arguments, code, message):
    result = cli(*arguments, cwd=folder)
    assert (result.returncode, result.stdout) == (code, "")
    assert message in result.stderr
    assert "Traceback" not in result.stderr


def test_a_refused_file_exits_with_1(tmp_path, prefect_environment):
    make_project(tmp_path)
    edit(tmp_path / "rain.csv", lambda rain: rain.assign(value="wet"))
    result = cli("-C", tmp_path, "ingest", env=prefect_environment)
    assert result.returncode == 1
    assert "counts.csv: 468 rows added" in result.stdout
    assert "rain.csv" in result.stderr
    assert "Traceback" not in result.stderr


def test_status_needs_no_heavy_import(folder):
    arguments = [sys.executable, "-X", "importtime", "-m", "tundracast", "-C", folder, "status"]
    result = subprocess.run(arguments, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "duckdb" in imported
    assert not imported & {"pandas", "prefect", "pymc", "matplotlib", "great_expectations"}
    assert result.stdout.split("Observations:")[1].split()[6:11] == [
        "fox",
        "6",
        "2000",
        "2012",
        "78",
    ]
