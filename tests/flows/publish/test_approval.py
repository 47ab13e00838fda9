"""Recipients get what was approved, once, and nothing before."""

import itertools
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import date, datetime, timedelta

import pytest
from typer.testing import CliRunner

from flows.project_folder import ProjectFolder
from flows.publish import corrections, keeping, publishing, report_content
from tests.flows.publish.cycle import DAY, NEXT, correct_foxes, plain_reports, run, with_mail
from tests.flows.publish.mail_server import A, B, C, Inbox, serving
from tests.projects import command, edit, issue, one, replace_in_settings
from tundracast import Project, UsageError
from tundracast.cli import app
from warehouse import database, outbox


@pytest.fixture(autouse=True)
def _plain(monkeypatch):
    plain_reports(monkeypatch)


@pytest.fixture
def inbox(settings):
    with serving(settings) as inbox:
        yield inbox


@pytest.fixture
def project(issued, tmp_path, settings, inbox):
    project = with_mail(issued, tmp_path / "project", settings)
    run(project)
    return project


def brief_of(letter):
    return next(part for part in letter.iter_attachments()).get_content()


def states(project):
    return [row["mail"] for row in project.revisions()]


def test_the_operator_gets_the_draft_and_the_recipients_that_very_brief_once(project, inbox):
    assert "waits for approval" in project.send().messages[0]
    run(project, "fox")
    [(address, draft)] = inbox.received
    assert (address, states(project)) == (A, ["held"])
    assert "draft" in draft["Subject"].lower()
    assert f"approve --as-of {DAY} --revision 1" in draft.get_body(["plain"]).get_content()

    correct_foxes(project)  # What comes in meanwhile is not what was read.
    assert project.ingest().ok
    with ProjectFolder(project.folder).alone(), ThreadPoolExecutor(2) as pool:  # As during a fit.
        outcomes = list(pool.map(lambda by: project.approve(by=by), ["ecologist"] * 2))
    assert all(outcome.ok for outcome in outcomes)
    assert "already approved by ecologist" in project.approve(DAY, by="director").messages[0]
    project.send()
    assert inbox.addresses() == [A, B, C]
    [kept] = project.revisions()
    assert (kept["mail"], kept["approved_by"], kept["held_for"]) == ("sent", "ecologist", "always")
    letter = inbox.received[1][1]
    assert brief_of(letter) == brief_of(draft) == kept["brief"].read_bytes()
    assert "draft" not in letter["Subject"].lower()
    assert len(letter.get_all("Date")) == 1


def test_a_correction_takes_the_drafts_place_and_is_no_correction_to_the_recipients(project, inbox):
    correct_foxes(project)
    issue(project, "fox", DAY)
    with pytest.raises(UsageError, match="fox has been corrected since"):
        project.approve(by="ecologist")
    run(project)
    with pytest.raises(UsageError, match=r"(?s)revision 1, was replaced.*--revision 2"):
        project.approve(DAY, by="ecologist", revision=1)
    assert inbox.addresses() == [A, A]
    project.approve(DAY, by="ecologist", revision=2)
    assert (inbox.addresses(), states(project)) == ([A, A, B, C], ["superseded", "sent"])
    letter = inbox.received[2][1]
    assert brief_of(letter) == project.revisions()[1]["brief"].read_bytes()
    assert b"rabbit" in brief_of(letter)
    folder = ProjectFolder(project.folder)
    assert corrections.of(folder, report_content.latest_officials(folder, date.max)["fox"]) == []
    first_out = "SELECT max(revision) FROM provenance JOIN first_out USING (forecast_id)"
    assert one(project, f"{first_out} WHERE model = 'climatology'") == 2


@pytest.mark.slow
def test_drafts_of_several_dates_are_approved_one_by_one_and_stale_advice_never_goes(
    issued, tmp_path, settings, inbox
):
    project = with_mail(issued, tmp_path, settings)
    run(project)
    run(project, "rabbit", as_of=NEXT)  # The foxes are carried over to this draft.
    assert states(project) == ["superseded", "held"]
    project.approve(by="ecologist")
    assert inbox.addresses() == [A, A, B, C]

    run(project, "fox", as_of="2012-02-01")
    run(project, "rabbit", as_of="2012-03-01")
    with pytest.raises(UsageError, match=r"(?s)Several.*2012-02-01.*2012-03-01"):
        project.approve(by="ecologist")
    project.approve("2012-03-01", by="ecologist")
    assert (inbox.addresses()[4:], states(project)[2:]) == ([A, A, B], ["held", "sent"])


def test_a_draft_goes_to_those_who_are_recipients_when_it_is_approved(project, inbox):
    replace_in_settings(project, f'fox = ["{C}"]', f'rabbit = ["{C}", "d@example.org"]')
    replace_in_settings(project, '"always"', '"never"')
    project.send()
    assert inbox.addresses() == [A]
    project.approve(by="ecologist")
    assert sorted(inbox.addresses()) == [A, B, C, "d@example.org"]
    assert b"fox" not in brief_of(dict(inbox.received)[C])


def test_only_a_serious_doubt_holds_the_mail_and_accepting_it_frees_the_next(
    issued, tmp_path, settings, inbox
):
    project = with_mail(issued, tmp_path, settings, "doubts")
    run(project)
    assert inbox.addresses() == [B, C]

    def slip(rows):
        is_last = (rows["year"] == 2011) & (rows["species"] == "fox")
        return rows.assign(count=rows["count"].mask(rows.index == rows.index[is_last][0], 9000))

    edit(tmp_path / "counts.csv", slip)
    run(project, "fox", as_of=NEXT)
    serious = [doubt["doubt_id"] for doubt in project.doubts() if doubt["serious"]]
    project.accept(*serious, by="ecologist")
    project.send()
    assert (inbox.addresses(), states(project)) == ([B, C, A], ["sent", "held"])
    run(project, "fox", as_of=NEXT)
    assert inbox.addresses() == [B, C, A, B, C]
    assert states(project) == ["sent", "superseded", "sent"]


def test_the_operator_is_reminded_every_third_day_until_it_is_approved(project, inbox, monkeypatch):
    mail, start, days = ProjectFolder(project.folder).settings.mail, outbox.now(), []
    for day in range(1, 11):
        monkeypatch.setattr(outbox, "now", lambda day=day: start + timedelta(days=day))
        if day == 8:
            project.approve(by="ecologist")
        publishing.alert_and_send(project.folder, mail, publishing.Outcome())
        days += [day] * (inbox.addresses().count(A) - 1 - len(days))
    assert days == [3, 6]
    assert inbox.received[1][1]["Subject"].startswith("Reminder: the report of 15 January 2011")
    assert isinstance(project.revisions()[0]["approved_at"], datetime)


def test_with_no_operator_and_no_server_the_run_says_what_waits(issued, tmp_path):
    def approve(folder, *more):
        return CliRunner().invoke(app, ["-C", str(folder), "approve", "--by", *more])

    with pytest.raises(UsageError, match=r"no \[mail\] table"):
        issued.approve(by="ecologist")
    project = with_mail(issued, tmp_path, operator=None)
    with pytest.raises(UsageError, match="No mail waits"):
        project.approve(by="ecologist")
    assert "No mail.operator is set" in project.send().messages[0]
    assert not list(tmp_path.rglob("*.eml"))
    with pytest.raises(UsageError, match="name is empty"):
        project.approve(by=" ")
    with pytest.raises(UsageError, match="No such draft"):
        project.approve(NEXT, by="ecologist")
    assert approve(tmp_path, "the board").exit_code == 0
    assert len(list(tmp_path.rglob("*.eml"))) == 2


class Killed(BaseException):
    pass


@contextmanager
def killed_at(point):
    """Stops the block just before or after its nth lasting change. Says whether it got that far."""
    points, fate, transaction = itertools.count(), [], database.transaction

    def passing():
        if next(points) == point:
            fate.append(point)
            raise Killed

    @contextmanager
    def stopping(path):
        with transaction(path) as connection:
            yield connection
            passing()
        passing()

    def writing(path, data, write=keeping.write_atomically):
        write(path, data)
        passing()

    with pytest.MonkeyPatch.context() as patch, suppress(Killed):
        patch.setattr(database, "transaction", stopping)
        patch.setattr(keeping, "write_atomically", writing)
        yield fate


def assert_each_has_it(project, inbox, addresses):
    """At most one message came twice, and then with the same Message-ID."""
    distinct = {(address, letter["Message-ID"]) for address, letter in inbox.received}
    assert sorted(address for address, _ in distinct) == addresses
    assert len(inbox.received) <= len(addresses) + 1
    [kept] = project.revisions()
    assert (kept["mail"], len(kept["mails"])) == ("sent", 2)
    assert brief_of(dict(inbox.received)[B]) == kept["brief"].read_bytes()


@pytest.mark.slow
def test_a_kill_at_any_point_of_approving_loses_nothing(project, tmp_path, inbox):
    twice = 0
    for point in itertools.count():
        copy = Project(shutil.copytree(project.folder, tmp_path / str(point)))
        inbox.received.clear()
        with killed_at(point) as was_killed:
            copy.approve(by="ecologist")
        assert states(copy) != ["held"] or not inbox.received
        assert copy.approve(by="ecologist").ok
        assert_each_has_it(copy, inbox, [B, C])
        twice += len(inbox.received) - 2
        if not was_killed:
            break
    assert point > 6
    assert twice == 2  # Only between the server's acceptance and our note of it.


@pytest.mark.slow
def test_a_kill_at_any_point_of_writing_and_holding_loses_nothing(
    issued, tmp_path, settings, inbox
):
    for point in itertools.count():
        project = with_mail(issued, tmp_path / str(point), settings)
        inbox.received.clear()
        with killed_at(point) as was_killed:
            run(project)
        run(project)
        assert set(inbox.addresses()) == {A}
        project.approve(by="ecologist")
        assert_each_has_it(project, inbox, [A, B, C])
        if not was_killed:
            break
    assert point > 6


@pytest.mark.slow
def test_a_real_kill_as_the_server_accepts_repeats_only_that_message(issued, tmp_path, settings):
    class Killer(Inbox):
        victim = None

        async def handle_DATA(self, server, session, envelope):
            reply = await super().handle_DATA(server, session, envelope)
            if self.victim and self.addresses()[-1] == C:
                self.victim.kill()
                self.victim.wait()
                self.victim = None
            return reply

    project = with_mail(issued, tmp_path, settings)
    with serving(settings, Killer()) as inbox:
        run(project)
        with subprocess.Popen(command("-C", tmp_path, "approve", "--by", "ecologist")) as approving:
            inbox.victim = approving
        assert approving.returncode != 0
        assert project.send().ok
    assert inbox.addresses() == [A, B, C, C]
    assert_each_has_it(project, inbox, [A, B, C])
