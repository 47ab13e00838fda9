"""Projects as released versions stored them must open whole, and carry on."""

import io
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.projects import issue, one
from tundracast import Project

RELEASES = ["0.1.0"]


@pytest.fixture(params=RELEASES)
def project(request, tmp_path):
    shutil.unpack_archive(Path(__file__).parent / f"project-{request.param}.zip", tmp_path)
    return Project(tmp_path)


def test_every_view_holds_what_it_held(project):
    files = sorted((project.folder / "expected").glob("*.csv"))
    assert len(files) >= 4
    for file in files:
        expected = pd.read_csv(file)
        rows = project.sql(f"SELECT {', '.join(expected)} FROM {file.stem} ORDER BY ALL")
        pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(rows.to_csv(index=False))), expected)


def test_it_reports_exports_and_mails_nothing_again(project):
    assert "Cull as before" in project.report().report.read_text("utf-8")
    names = {path.name for path in project.export(project.folder / "efi")}
    assert "fox-2012-01-15-gompertz.csv.gz" in names
    assert project.send().messages == []


def test_the_next_year_starts_from_the_stored_posterior_and_scores_the_stored_forecast(project):
    assert issue(project, "fox", "2013-01-15").failure is None
    assert one(project, "SELECT warm_start AND passed FROM fits WHERE through_year = 2012")
    assert one(project, "SELECT count(*) FROM scores WHERE population = 'fox' AND year = 2012") > 0
