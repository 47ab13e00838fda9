"""What was written stays as it was, and the index leads to all of it."""

import re
import shutil
from urllib.parse import unquote

import pytest
from typer.testing import CliRunner

from tests.flows.publish.cycle import DAY, NEXT, correct_foxes, plain_reports, run, with_mail
from tests.flows.publish.mail_server import Inbox, serving
from tests.projects import edit, replace_in_settings
from tundracast import Project, UsageError
from tundracast.cli import app


def kept_files(project):
    files = (project.folder / "reports").rglob("*.*")
    return {path: path.read_bytes() for path in files if path.name != "index.html"}


def index_of(project):
    return (project.folder / "reports" / "index.html").read_text("utf-8")


def linked(project):
    addresses = re.findall('href="([^"]+)"', index_of(project))
    return {(project.folder / "reports" / unquote(one)).resolve() for one in addresses}


def test_a_correction_overwrites_nothing_and_says_what_changed(issued, tmp_path, settings):
    class Raw(Inbox):
        async def handle_DATA(self, server, session, envelope):
            wire.append(envelope.content)
            return await super().handle_DATA(server, session, envelope)

    project, wire = with_mail(issued, tmp_path, settings, "never"), []
    with serving(settings, Raw()):
        first = run(project)
        before = kept_files(project)
        assert run(project).report == first.report  # The same content gives the same bytes.
        correct_foxes(project)
        second = run(project, "fox")
    assert before.items() < kept_files(project).items()
    assert (second.report.name, second.brief.name) == (
        f"report-{DAY}-r2.html",
        f"brief-{DAY}-r2.pdf",
    )
    revisions = project.revisions()
    assert [one["kind"] for one in revisions] == ["first", "correction"]
    assert [path.read_bytes() for one in revisions for path in one["mails"]] == wire
    assert linked(project) == set(kept_files(project))


def test_an_old_report_stands_whatever_comes_later_and_is_put_back_if_lost(
    issued, tmp_path, monkeypatch
):
    plain_reports(monkeypatch)
    project = with_mail(issued, tmp_path, approval="never")
    first = run(project)
    edit(tmp_path / "counts.csv", lambda rows: rows[rows["year"] > 2002])
    run(project, "fox", as_of=NEXT)
    before = kept_files(project)
    monkeypatch.setattr("reports.page.render", lambda report: "As a later release has it")
    assert project.report(DAY).report == first.report
    assert kept_files(project) == before

    first.brief.write_bytes(b"with notes in the margin")
    project.report(DAY)
    [aside] = kept_files(project).keys() - before.keys()
    assert aside.read_bytes() == b"with notes in the margin"
    assert before.items() < kept_files(project).items()
    shutil.rmtree(tmp_path / "reports")
    project.revisions()
    assert kept_files(project) == before

    replace_in_settings(project, "[sources.spotlight]", 'language = "nb"\n[sources.spotlight]')
    assert project.report(DAY).report.name == f"report-{DAY}-r2.html"
    assert [one["language"] for one in project.revisions()] == ["en", "nb", "en"]
    assert "Tellingen i 2011 lå" in index_of(project)
    assert len(list(tmp_path.rglob("*.eml"))) == 4


def test_a_decision_has_who_and_when_and_is_withdrawn_but_not_erased(issued, tmp_path, monkeypatch):
    plain_reports(monkeypatch)
    project = Project(shutil.copytree(issued.folder, tmp_path / "copy"))
    run(project)
    made = {"region": "East", "on": "2011-02-01", "by": "the <b>board</b>"}
    ids = [project.decide("fox", "Cull {0}", bag=bag, **made) for bag in (400, 400, 300, 400)]
    assert ids == [1, 1, 2, 3]
    arguments = ["-C", str(project.folder), "withdraw", "3", "--by", "director"]
    assert CliRunner().invoke(app, arguments).exit_code == 0
    project.withdraw(3, by="someone else")
    rows = project.decisions("fox")
    assert [one["withdrawn_by"] for one in rows] == [None, None, "director"]
    assert all(one["recorded_at"] and one["decided_by"] == made["by"] for one in rows)
    assert project.decisions("rabbit") == []
    assert "director" in CliRunner().invoke(app, [*arguments[:2], "decisions"]).output

    seen = []
    monkeypatch.setattr("reports.page.render", lambda report: seen.append(report) or "")
    project.report("2011-03-01")
    assert list(seen[0].populations[0].decisions_taken["bag"]) == [400, 300]
    index = index_of(project)
    assert re.search(r"<s>No\. 3.*400\. Cull \{0\}</s> <strong>Withdrawn by director", index)
    assert "Decided by the &lt;b&gt;board" in index
    with pytest.raises(UsageError, match="no decision 4"):
        project.withdraw(4, by="director")
    with pytest.raises(UsageError, match="not a population"):
        project.decisions("foxes")
