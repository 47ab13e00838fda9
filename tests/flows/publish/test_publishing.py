"""What is announced, and how often, when trouble lasts."""

from datetime import date, datetime, timedelta

from flows.outcome import Outcome
from flows.publish import mailing, publishing
from tests.flows.publish.mail_server import A, B, C, alert, changed, outbox, serving
from tests.projects import ingested, make_project
from warehouse import outbox as stored_mail


def test_the_operator_hears_of_a_new_trouble_at_once_and_of_a_lasting_one_weekly(
    tmp_path, settings, monkeypatch
):
    days_mailed = []
    with serving(settings) as inbox:
        for day in range(11):
            now = datetime(2026, 1, 3, 6) + timedelta(days=day, seconds=-day)
            monkeypatch.setattr(stored_mail, "now", lambda now=now: now)
            problems = [f"fox as of {now.date()}: no forecast: R-hat 1.0{day}"]
            problems += ["rain.csv: row 5 is wrong"] * (day in (2, 3))
            publishing.alert_and_send(tmp_path, settings, Outcome(problems=problems))
            days_mailed += [day] * (len(inbox.received) - len(days_mailed))
    assert days_mailed == [0, 2, 9]


def test_a_lasting_failure_adds_no_report(tmp_path):
    project, reports = ingested(make_project(tmp_path)), []
    for day, reason in enumerate(["no counts by {}", "no counts by {}", "another fault"], 1):
        outcome, today = Outcome(), date(2011, 2, day)
        publishing.publish(project, today, {"fox": reason.format(today)}, [], outcome, always=True)
        reports.append(outcome.report)
    assert reports[0] == reports[1] != reports[2]
    assert set(tmp_path.glob("reports/report-*.html")) == set(reports)


def test_the_operator_hears_of_a_rejection_and_can_retry_it(tmp_path, settings):
    settings = changed(settings, recipients={"*": [B, C]})
    alert(tmp_path, settings, B, C)
    with serving(settings) as inbox:
        inbox.replies = dict.fromkeys([B, C], "550 5.1.1 No such user")
        publishing.alert_and_send(tmp_path, settings, Outcome())
        [(address, letter)] = inbox.received
        assert address == A
        assert f"{B} was rejected" in letter.get_content()
        inbox.replies.clear()
        for _ in range(2):
            mailing.review(tmp_path, changed(settings, recipients={"*": [B]}), retry_rejected=True)
            mailing.send(tmp_path, settings)
    assert inbox.addresses() == [A, B]


def test_mail_does_not_wait_for_someone_who_was_taken_off_the_list(tmp_path, settings):
    alert(tmp_path, settings, B)
    with serving(settings) as inbox:
        publishing.alert_and_send(tmp_path, settings, outcome := Outcome())
    assert outcome.ok
    assert not inbox.received
    assert outbox(tmp_path, "status") == [("rejected",)]
