"""Projects as released versions stored them must open whole, and carry on."""

import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.flows.publish.cycle import plain_reports
from tests.projects import issue, one, stored
from tests.stored.make import ISSUED
from tundracast import Project

HERE = Path(__file__).parent
EVERY_FAMILY = sorted(path.stem for path in HERE.glob("*-every-family.zip"))


def unpacked(name, folder):
    shutil.unpack_archive(HERE / f"{name}.zip", folder)
    return Project(folder)


@pytest.fixture(params=EVERY_FAMILY)
def project(request, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    return unpacked(request.param, tmp_path)


@pytest.mark.parametrize("name", ["project-0.1.0", *EVERY_FAMILY])
def test_every_view_holds_what_it_held(name, tmp_path):
    project = unpacked(name, tmp_path)
    files = sorted((project.folder / "expected").glob("*.csv"))
    assert len(files) >= 4
    for file in files:
        expected = pd.read_csv(file)
        rows = project.sql(f"SELECT {', '.join(expected)} FROM {file.stem} ORDER BY ALL")
        pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(rows.to_csv(index=False))), expected)


def test_it_reports_exports_and_mails_nothing_again(project):
    page = project.report().report.read_text("utf-8")
    assert "Cull as before" in page
    assert page.count('<div class="decision">') == len(list(project.folder.glob("scenarios/*.csv")))
    names = {path.name for path in project.export(project.folder / "efi")}
    assert f"spotlit-{ISSUED}-site_means.csv.gz" in names
    assert project.send().messages == []


@pytest.mark.parametrize("name", EVERY_FAMILY)
def test_old_reports_are_listed_and_never_overwritten(name, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    plain_reports(monkeypatch)
    [mailed] = unpacked(name, tmp_path / "deleted").revisions()  # The mail still had the files.
    assert (mailed["page"].name, mailed["mail"]) == (f"report-{ISSUED}.html", "written")
    assert mailed["brief"].read_bytes().startswith(b"%PDF")

    project, reports = unpacked(name, tmp_path), tmp_path / "reports"
    reports.mkdir()
    old = {one.name: one.read_bytes() + b"\n" for one in (mailed["page"], mailed["brief"])}
    old["report-2012-06-01-backdated.html"] = b'<html lang="nb">'
    for file, content in old.items():
        (reports / file).write_bytes(content)
    assert project.report().report.name == f"report-{ISSUED}-r2.html"
    assert {file: (reports / file).read_bytes() for file in old} == old
    listed = [(one["revision"], one["language"], one["mail"]) for one in project.revisions()]
    assert listed == [(1, "nb", "none"), (1, "en", "written"), (2, "en", "none")]
    index = (reports / "index.html").read_text("utf-8")
    assert all(text in index for text in [*old, "Cull as before"])


@pytest.mark.slow
def test_running_the_same_date_again_issues_nothing_new(project):
    before = stored(project, ["forecast_runs", "fits"])
    assert project.run(ISSUED).ok
    assert stored(project, ["forecast_runs", "fits"]) == before


@pytest.mark.slow
def test_the_next_year_starts_from_the_stored_posterior_and_scores_the_stored_forecast(tmp_path):
    project = unpacked("project-0.1.0", tmp_path)
    assert project.scenario("fox", years=1)["q50"].gt(0).all()
    assert issue(project, "fox", "2013-01-15").failure is None
    assert one(project, "SELECT bool_and(passed) FROM fits WHERE through_year = 2012")
    assert one(project, "SELECT bool_or(warm_start) FROM fits WHERE through_year = 2012")
    assert one(project, "SELECT count(*) FROM scores WHERE population = 'fox' AND year = 2012") > 0


@pytest.mark.slow
def test_every_family_answers_its_scenario_refits_warm_and_is_scored(project):
    before = stored(project, ["forecast_runs"])
    for file in sorted((project.folder / "scenarios").glob("*.csv")):
        expected = pd.read_csv(file)
        what_if = {"harvest": 0.5} if file.stem in ("fox", "ptarmigan") else {}
        table = project.scenario(file.stem, years=3, **what_if).merge(
            expected, on=["option", "year", "season", "level", "unit"], suffixes=("", "_then")
        )
        assert len(table) == len(expected)
        # The draws may differ, but by little beside the width of the interval.
        assert table["q50"].isna().equals(table["q50_then"].isna())  # site_means has no abundance.
        table = table.dropna(subset="q50")
        width = table["q95_then"] - table["q05_then"]
        assert (np.abs(table["q50"] - table["q50_then"]) < 0.1 * width).all(), file.stem
    assert stored(project, ["forecast_runs"]) == before

    assert project.run("2013-07-15").ok
    populations = set(project.sql("SELECT population FROM observations")["population"])
    refits = project.sql("SELECT * FROM fits WHERE as_of = '2013-07-15' AND warm_start AND passed")
    assert set(refits["population"]) == populations
    scored = project.sql(f"SELECT population FROM scores WHERE issued = '{ISSUED}'")
    assert set(scored["population"]) == populations
