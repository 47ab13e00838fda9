"""The track record is what went out at the time."""

import re

import pandas as pd
import pytest

from tests import programmes
from tests.projects import edit, first_screen, ingested, issue, make_project, replace_in_settings

MAIL = """
[mail]
sender = "forecasts@example.org"
recipients = { fox = ["manager@example.org"] }
"""


def check_of(project):
    return re.search(r"For \d+ we forecast .*? the range\.", first_screen(project))[0]


@pytest.mark.slow
def test_a_correction_of_the_past_is_marked_unmailed_and_does_not_improve_the_record(tmp_path):
    project = make_project(tmp_path, top=MAIL)
    right = (tmp_path / "counts.csv").read_bytes()
    edit(
        tmp_path / "counts.csv", lambda c: c.assign(count=c["count"] * (1 + 9 * (c["year"] < 2011)))
    )
    first = project.run("2011-01-15").report
    project.run("2012-01-15")
    went_out, page = check_of(project), first.read_bytes()
    assert "below the range" in went_out

    (tmp_path / "counts.csv").write_bytes(right)
    again = project.run("2011-01-15")
    assert "Backdated: this was made on" in again.report.read_text("utf-8")
    assert first.read_bytes() == page
    assert check_of(project) == went_out
    assert "That forecast was corrected later" in first_screen(project)
    runs = project.sql(
        "SELECT backdated FROM provenance WHERE model = 'official' ORDER BY recorded_at"
    )
    assert list(runs["backdated"]) == [False, False, True]
    assert len(list((tmp_path / "outbox").glob("*.eml"))) == 2
    project.send(as_of="2011-01-15")
    assert len(list((tmp_path / "outbox").glob("*.eml"))) == 3


def test_a_date_that_was_filled_in_afterwards_counts_as_a_hindcast(tmp_path):
    project = make_project(tmp_path)
    issue(project, "fox", "2013-01-15")
    issue(project, "fox", "2012-01-15")
    issue(project, "fox", "2013-01-15")
    text = first_screen(project)
    assert "No earlier forecast has been checked" in text
    assert "In tests made afterwards on 1 season" in text
    assert "of issued forecasts" not in text


def test_old_forecasts_keep_the_definition_that_they_were_issued_under(tmp_path):
    project = programmes.make(tmp_path, ["ptarmigan"])
    issue(project, "ptarmigan", "2011-07-15")
    issue(project, "ptarmigan", "2012-07-15")
    query = "SELECT * FROM scores WHERE year = 2011 ORDER BY ALL"
    scores, check, birds = project.sql(query), check_of(project), project.sql("FROM observations")
    replace_in_settings(project, "models = []", "models = []\noptions.truncation_m = 100")
    ingested(project)
    assert project.sql("FROM observations")["count"].sum() < birds["count"].sum()
    assert check_of(project) == check
    issue(project, "ptarmigan", "2012-08-01")
    pd.testing.assert_frame_equal(project.sql(query), scores)
    assert check_of(project) == check
    assert "made with other settings (truncation_m)" in first_screen(project)
