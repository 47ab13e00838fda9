"""An issued forecast comes out again from what was kept, and anything else is told apart."""

import shutil

import pandas as pd
import pytest
from typer.testing import CliRunner

from tests.projects import (
    FOOD_WEB,
    edit,
    ingested,
    issue,
    make_project,
    replace_in_settings,
    stored,
)
from tests.stored.make import ISSUED
from tests.stored.test_stored_projects import EVERY_FAMILY, unpacked
from tundracast import Project, UsageError
from tundracast.cli import app
from warehouse import database

pytestmark = pytest.mark.slow

DAY = "2012-01-15"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A fitted fox that rabbits feed, with weights from a year's scores and a file handed in."""
    project = make_project(tmp_path_factory.mktemp("original"), FOOD_WEB)
    issue(project, "fox", "2011-01-15")
    late = pd.read_csv(project.folder / "counts.csv").query("year == 2011")
    late.assign(count=late["count"] + 3).to_csv(project.folder / "a_recount.csv", index=False)
    assert project.ingest("spotlight", project.folder / "a_recount.csv").ok
    issue(project, "fox", DAY)
    return project


@pytest.fixture
def project(original, tmp_path):
    return Project(shutil.copytree(original.folder, tmp_path / "copy"))


def test_it_is_refitted_from_the_archive_whatever_has_changed_since(project, caplog):
    edit(project.folder / "counts.csv", lambda rows: rows.assign(count=rows["count"] * 3))
    replace_in_settings(project, 'species = "rabbit"', 'species = "fox"')
    issue(project, "fox", DAY)
    ingested(project)
    for gone in project.folder.glob("*.csv"):
        gone.unlink()
    shutil.rmtree(project.folder / "posteriors")
    (project.folder / "tundracast.toml").write_text("seed = 7", "utf-8")
    before = stored(project)
    outcomes = [project.reproduce("fox", DAY, revision) for revision in (1, None)]
    assert [outcome.problems for outcome in outcomes] == [[], []]
    assert "revision 2, agrees within Monte Carlo error" in outcomes[1].messages[-1]
    assert outcomes[0].messages[0] != outcomes[1].messages[0]
    assert stored(project) == before


def test_a_forecast_that_its_inputs_do_not_give_exits_1(project):
    with database.transaction(project.folder / "tundracast.duckdb") as connection:
        connection.execute("UPDATE forecast_summaries SET q50 = q75 WHERE unit = 'East'")
    result = CliRunner().invoke(
        app, ["-C", str(project.folder), "reproduce", "fox", "--as-of", DAY]
    )
    assert result.exit_code == 1
    assert [line[:23] for line in result.output.splitlines() if "DIFFERS" in line] == [
        "forecast for 2012, East"
    ]


def test_a_damaged_archive_and_a_wrong_call_are_explained(project):
    for file in (project.folder / "archive").glob("*.csv"):
        file.write_bytes(file.read_bytes() + b"\n")
    [problem] = project.reproduce("fox", DAY).problems
    assert "Restore archive/" in problem
    for arguments, message in {
        ("foxes", DAY): "Did you mean 'fox'",
        ("fox", "2012-01-16"): f"It has 2011-01-15, {DAY}",
        ("fox", DAY, 2): "no revision 2",
    }.items():
        with pytest.raises(UsageError, match=message):
            project.reproduce(*arguments)


@pytest.mark.parametrize("name", EVERY_FAMILY)
def test_a_forecast_of_an_earlier_release_is_refitted_and_the_release_named(
    name, tmp_path, monkeypatch
):
    monkeypatch.syspath_prepend(tmp_path)
    outcome = unpacked(name, tmp_path).reproduce("snapped", ISSUED)
    assert f"issued by Tundracast {name.split('-')[1]}" in outcome.messages[0]
    assert any(line.startswith("forecast for") for line in outcome.messages)
