"""A whole ingest by hand: the checks' evidence, and what an unchanged project costs."""

import json
import subprocess
import sys

import pytest

from flows.ingest import intake
from tests.projects import replace_in_settings
from tundracast import Project

SETTINGS = """
[sources.tallies]
format = "counts"
files = "tallies.csv"
columns = { site = "Rute", year = "År", species = "Art", count = "Antall" }

[populations.hare]
family = "counts"
sources = ["tallies"]
options = { species = "hare" }
"""
TALLIES = "Rute;År;Art;Antall\nA;2021;hare;4\nA;2022;hare;9999\nA;2022;crow;2\nA;2021;crow;1\n"


@pytest.fixture
def project(tmp_path):
    (tmp_path / "tundracast.toml").write_text(SETTINGS, "utf-8")
    (tmp_path / "tallies.csv").write_text(TALLIES, "utf-8")
    assert intake.ingest(tmp_path).ok
    return Project(tmp_path)


def test_results_are_kept_under_the_files_own_headers(project):
    checks = project.sql("SELECT * FROM checks")
    assert set(checks["status"]) == {"in use"}
    assert {"Rute", "År", "Art", "Antall"} <= set(checks["column_name"])
    [odd] = checks[~checks["success"]].itertuples()
    assert (odd.column_name, odd.field, odd.severity) == ("Antall", "count", "warning")
    assert (odd.n_checked, odd.n_failed, odd.file_rows) == (4, 1, [3])
    seen = {json.loads(r)["expectation_config"]["kwargs"]["column"] for r in checks["result"]}
    assert {"Rute", "År", "Art", "Antall"} <= seen


@pytest.mark.parametrize(
    ("cell", "expectation"), [("-4", "expect_column_values_to_be_between"), ("few", "readable")]
)
def test_a_refusal_is_kept_once_and_changes_no_record(project, cell, expectation):
    (project.folder / "tallies.csv").write_text(TALLIES.replace("hare;4", f"hare;{cell}"), "utf-8")
    for _ in range(2):
        assert not intake.ingest(project.folder).ok
    errors = project.sql("SELECT * FROM checks WHERE NOT success AND severity = 'error'")
    assert errors[["status", "expectation"]].to_numpy().tolist() == [["refused", expectation]]
    assert "row 2" in errors.at[0, "message"]
    assert project.sql("SELECT count FROM observations ORDER BY year")["count"][0] == 4


def test_unchanged_files_are_neither_checked_nor_rebuilt(project):
    code = (
        "import pathlib, sys; from flows.ingest import intake; intake.refresh = None\n"
        "assert intake.ingest(pathlib.Path(sys.argv[1])).ok\n"
        "assert not {'great_expectations', 'prefect'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, project.folder]).returncode == 0


def test_observations_follow_a_change_of_settings_and_back(project):
    for old, new, total in (("hare", "crow", 3), ("crow", "hare", 10003)):
        replace_in_settings(project, f'species = "{old}"', f'species = "{new}"')
        assert intake.ingest(project.folder).ok
        assert project.sql("SELECT sum(count) AS n FROM observations")["n"][0] == total
