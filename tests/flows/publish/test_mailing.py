import logging
import re
import ssl
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date

import pytest
import trustme
from aiosmtpd.smtp import AuthResult

from flows.layout import warehouse_path
from flows.outcome import Outcome
from flows.project_folder import ProjectFolder
from flows.publish import mailing, publishing
from flows.publish.mailing import MailSettings
from reports import mail
from tests.flows.publish.cycle import DAY, plain_reports, run, with_mail
from tests.flows.publish.mail_server import (
    LOOPBACK,
    PASSWORD,
    A,
    B,
    C,
    Inbox,
    alert,
    changed,
    outbox,
    parse,
    serving,
)
from tests.reports import samples
from warehouse import database
from warehouse import outbox as stored_mail

pytestmark = pytest.mark.filterwarnings("ignore:.*(login_data|Requiring AUTH)")


def test_each_reader_gets_their_populations_once_also_after_an_outage(issued, tmp_path, settings):
    project = with_mail(issued, tmp_path, settings, "never", operator=None)
    assert len(run(project).problems) == 1  # Nothing listens yet.
    assert outbox(tmp_path, "recipient, status") == [(B, "waiting"), (C, "waiting")]
    queued_ids = {f"<{one}>" for (one,) in outbox(tmp_path, "message_id")}

    with serving(settings) as inbox:
        for _ in range(2):
            assert project.send().ok

    assert inbox.addresses() == [B, C]
    assert {letter["Message-ID"] for _, letter in inbox.received} == queued_ids
    for (address, letter), gets_rabbits in zip(inbox.received, [True, False], strict=True):
        assert (letter["To"], letter["From"]) == (address, "forecasts@example.org")
        pdf, page = (part.get_content() for part in letter.iter_attachments())
        bodies = [letter.get_body([kind]).get_content() for kind in ("plain", "html")]
        page = re.sub(r"base64,[^\"')]*", "", page)
        for text in [letter["Subject"], *bodies, page, samples.pdf_pages(pdf)[0]]:
            assert "fox" in text.lower()
            assert ("rabbit" in text.lower()) == gets_rabbits
        charts = [part["Content-ID"] for part in letter.walk() if part["Content-ID"]]
        assert len(charts) == 1 + gets_rabbits
        assert all(f"cid:{chart.strip('<>')}" in bodies[1] for chart in charts)


def test_a_repaired_population_is_mailed_without_the_others(issued, tmp_path, monkeypatch):
    plain_reports(monkeypatch)
    project = ProjectFolder(with_mail(issued, tmp_path, approval="never").folder)
    for failures in ({"fox": "No data."}, {}, {}):
        publishing.publish(project, date.fromisoformat(DAY), failures, [], Outcome(), always=True)
    query = "SELECT recipient, topics FROM outbox_messages ORDER BY queued_at"
    assert database.query(project.warehouse, query)[1] == [
        (B, ["fox failed", "rabbit"]),
        (C, ["fox failed"]),
        (B, ["fox"]),
        (C, ["fox"]),
    ]


@pytest.mark.parametrize(
    ("reply", "tried_again"),
    [
        ("550 No such user", False),
        ("451 Try later", True),
        ("421 Closing", True),
        ("554 Relay access denied", True),
        ("hang up", True),
    ],
)
def test_one_refusal_does_not_block_the_rest(tmp_path, settings, reply, tried_again):
    alert(tmp_path, settings, A, B, C)
    with serving(settings) as inbox:
        inbox.replies[B] = reply
        first = mailing.send(tmp_path, settings)
        inbox.replies.clear()
        second = mailing.send(tmp_path, settings)
    assert (first.waiting, first.rejected) == (([B], []) if tried_again else ([], [B]))
    assert B in first.problems[0]
    assert not second.problems
    assert inbox.addresses() == [A, C] + [B] * tried_again


@pytest.mark.parametrize(("security", "password"), [("starttls", "s3cret"), ("tls", "blåbær")])
def test_encryption_and_login(tmp_path, settings, monkeypatch, caplog, security, password):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert(LOOPBACK).configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    logins = []

    def check(server, session, envelope, mechanism, login):
        logins.append(login)
        return AuthResult(success=login == (b"agency", password.encode()), handled=False)

    options = {"authenticator": check, "auth_required": True} | (
        {"tls_context": context, "require_starttls": True}
        if security == "starttls"
        else {"ssl_context": context, "auth_require_tls": False}
    )
    settings = changed(settings, security=security, username="agency", ca_file="ca.pem")
    alert(tmp_path, settings, A)
    caplog.set_level(logging.DEBUG)
    with serving(settings, **options) as inbox:
        monkeypatch.delenv(PASSWORD, raising=False)
        assert PASSWORD in mailing.send(tmp_path, settings).problems[0]
        monkeypatch.setenv(PASSWORD, f"wrong {password}")
        assert "not trusted" in mailing.send(tmp_path, changed(settings, ca_file=None)).problems[0]
        assert not logins
        [problem] = mailing.send(tmp_path, settings).problems
        assert "refused the username or password" in problem
        assert password not in problem + str(outbox(tmp_path, "*"))
        monkeypatch.setenv(PASSWORD, password)
        assert mailing.send(tmp_path, settings).sent == inbox.addresses() == [A]
    assert not [r for r in caplog.records if r.name != "mail.log" and password in r.getMessage()]


def test_starttls_never_falls_back_to_plain_text(tmp_path, settings):
    alert(tmp_path, settings, A)
    with serving(settings) as inbox:
        assert mailing.send(tmp_path, changed(settings, security="starttls")).waiting == [A]
    assert not inbox.received


def test_two_senders_at_once_deliver_once(tmp_path, settings):
    alert(tmp_path, settings, A, B, A)
    with serving(settings) as inbox, ThreadPoolExecutor(2) as pool:
        list(pool.map(mailing.send, [tmp_path] * 2, [settings] * 2))
    assert inbox.addresses() == [A, B]


def test_the_warehouse_is_free_while_mail_travels(tmp_path, settings):
    class Opener(Inbox):
        async def handle_DATA(self, server, session, envelope):
            code = "import duckdb, sys; duckdb.connect(sys.argv[1])"
            subprocess.run([sys.executable, "-c", code, warehouse_path(tmp_path)], check=True)
            return "250 OK"

    alert(tmp_path, settings, A)
    with serving(settings, Opener()):
        assert mailing.send(tmp_path, settings).sent == [A]


def test_without_a_server_a_file_is_written_and_hostile_names_stay_text(tmp_path):
    settings = MailSettings(recipients={"*": [A]})
    composed = mail.compose(replace(samples.hostile(), simulated=True), mailing.WIRE)
    with database.transaction(warehouse_path(tmp_path)) as connection:
        stored_mail.add(connection, mailing.addressed(settings, composed, A, {"vole": "2018"}))
    [path] = mailing.send(tmp_path, settings).written
    assert (path.parent, path.suffix) == (tmp_path / "outbox", ".eml")
    letter = parse(path.read_bytes())
    assert (letter["To"], letter["Bcc"]) == (A, None)
    assert letter["Subject"].startswith("[SIMULATED DATA] <script>")
    assert letter["Subject"].isprintable()
    text, html = (letter.get_body([kind]).get_content() for kind in ("plain", "html"))
    assert all(name in text for name in [*samples.HOSTILE, "Simulated data"])
    assert "<script" not in html
    assert all(part in html for part in ("&lt;script&gt;", "Simulated data"))
    assert mailing.send(tmp_path, settings).written == []


def test_an_alert_needs_an_operator(tmp_path):
    assert mailing.queue_alert(tmp_path, MailSettings(), {"key": "Text"}) == 0
