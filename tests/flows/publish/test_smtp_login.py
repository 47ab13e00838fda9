import base64
import json
import logging
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl

import pytest
from aiosmtpd.smtp import SMTP, AuthResult

from flows.publish import mailing
from flows.settings.mail import OAuth
from tests.flows.publish.mail_server import (
    LOOPBACK,
    PASSWORD,
    A,
    Inbox,
    alert,
    changed,
    outbox,
    serving,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*(login_data|Requiring AUTH)")
LOGIN = {"auth_required": True, "auth_require_tls": False}


@pytest.fixture
def settings(settings, tmp_path, monkeypatch):
    monkeypatch.setenv(PASSWORD, "rødrev")
    monkeypatch.setenv("no_proxy", LOOPBACK)
    alert(tmp_path, settings, A)
    return changed(settings, username="jæger@example.org")


@pytest.mark.parametrize("lacking", ["PLAIN", "LOGIN"])
def test_any_password_goes_by_the_mechanism_on_offer(tmp_path, settings, lacking):
    def check(server, session, envelope, mechanism, login):
        return AuthResult(success=login == (settings.username.encode(), "rødrev".encode()))

    with serving(settings, authenticator=check, auth_exclude_mechanism=[lacking], **LOGIN):
        assert mailing.send(tmp_path, settings).sent == [A]


def test_a_challenge_is_answered_as_in_rfc_2195(tmp_path, settings, monkeypatch):
    class Challenger(Inbox):
        async def auth_CRAM__MD5(self, server, arguments):
            answer = await server.challenge_auth("<1896.697170952@postoffice.reston.mci.net>")
            return AuthResult(success=answer == b"tim b913a602c7eda7a495b4e6e7334d3890")

    monkeypatch.setenv(PASSWORD, "tanstaaftanstaaf")
    with serving(settings, Challenger(), auth_exclude_mechanism=["PLAIN", "LOGIN"], **LOGIN):
        assert mailing.send(tmp_path, changed(settings, username="tim")).sent == [A]


@pytest.mark.parametrize(
    ("reply", "advice"),
    [
        ("535 5.7.139 Authentication unsuccessful, basic authentication is disabled", "mail.oauth"),
        ("535 5.7.139 SmtpClientAuthentication is disabled for the Mailbox", "SMTP AUTH"),
        ("534 5.7.9 Application-specific password required", "an app password"),
    ],
)
def test_a_refused_login_gives_the_reason_and_no_secret(tmp_path, settings, reply, advice):
    sent = []

    def refuse(server, session, envelope, mechanism, login):
        sent.append(base64.b64encode(b"\0" + b"\0".join(login)).decode())
        return AuthResult(success=False, handled=False, message=f"{reply} {sent[0]}")

    with serving(settings, authenticator=refuse, **LOGIN):
        [problem] = mailing.send(tmp_path, settings).problems
    assert f"{reply} ***" in problem
    assert advice in problem
    assert len(sent) == 1
    assert sent[0] not in str(outbox(tmp_path, "*"))


class TokenInbox(Inbox):
    """Takes the token with the command or after a challenge. aiosmtpd limits a command's length."""

    def __init__(self, token="t0k", refusal="535 5.7.3 Unsuccessful"):
        super().__init__()
        self.token, self.refusal = token, refusal

    async def auth_XOAUTH2(self, server, arguments):
        given = base64.b64decode(arguments[1]) if arguments[1:] else await server.challenge_auth("")
        if given.decode() == f"user=jæger@example.org\1auth=Bearer {self.token}\1\1":
            return AuthResult(success=True)
        await server.challenge_auth('{"status": "401", "scope": "mail.send"}')
        return AuthResult(success=False, handled=False, message=self.refusal)


@contextmanager
def giving_tokens(replies):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            form = self.rfile.read(int(self.headers["Content-Length"])).decode()
            forms.append(dict(parse_qsl(form)))
            status, reply = replies.pop(0)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(json.dumps(reply).encode())

    forms = []
    with HTTPServer((LOOPBACK, 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://{LOOPBACK}:{server.server_port}/token", forms
        server.shutdown()


@pytest.mark.parametrize(
    ("option", "grant"),
    [
        ({"scope": "mail"}, {"grant_type": "client_credentials", "scope": "mail"}),
        ({"refresh_token_env": "AGAIN"}, {"grant_type": "refresh_token", "refresh_token": "r3"}),
    ],
)
def test_oauth(tmp_path, settings, monkeypatch, option, grant):
    monkeypatch.setenv("AGAIN", "r3")
    monkeypatch.delenv("TUNDRACAST_OAUTH_SECRET", raising=False)
    replies = [
        (401, {"error": "invalid_client", "error_description": "s3cret has expired"}),
        (200, "a login page"),
        (200, {"access_token": "stale"}),
        (200, {"access_token": "t0k"}),
    ]
    with giving_tokens(replies) as (url, forms), serving(settings, TokenInbox(), **LOGIN):
        settings = changed(settings, oauth=OAuth(token_url=url, client_id="agency", **option))
        assert "TUNDRACAST_OAUTH_SECRET" in mailing.send(tmp_path, settings).problems[0]
        monkeypatch.setenv("TUNDRACAST_OAUTH_SECRET", "s3cret")
        for reason in ("invalid_client *** has expired", "gave no token", "535 5.7.3 Unsuccessful"):
            assert reason in mailing.send(tmp_path, settings).problems[0]
        assert mailing.send(tmp_path, settings).sent == [A]
    assert forms[-1] == {"client_id": "agency", "client_secret": "s3cret"} | grant


@pytest.mark.parametrize("length", [335, 336, 337, 338, 2500])
def test_a_long_token_follows_the_challenge_and_its_refusal_has_the_reason(
    tmp_path, settings, monkeypatch, length
):
    monkeypatch.setenv("TUNDRACAST_OAUTH_SECRET", "s3cret")
    monkeypatch.setattr(SMTP, "line_length_limit", 12_288)  # As RFC 4954 asks for an answer.
    disabled = "535 5.7.139 SmtpClientAuthentication is disabled for the Tenant"
    inbox = TokenInbox("t" * length, disabled)
    replies = [(200, {"access_token": letter * length}) for letter in "xt"]
    with giving_tokens(replies) as (url, _), serving(settings, inbox, **LOGIN):
        settings = changed(settings, oauth=OAuth(token_url=url, client_id="agency"))
        [problem] = mailing.send(tmp_path, settings).problems
        assert mailing.send(tmp_path, settings).sent == [A]
    assert all(text in problem for text in (disabled, "mail.send", "SMTP AUTH", "even with OAuth"))
    assert "xxx" not in problem


def test_a_refresh_token_is_used_without_mail_and_its_successor_is_kept_unreadable(
    tmp_path, settings, monkeypatch, caplog
):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("TUNDRACAST_OAUTH_SECRET", "s3cret")
    monkeypatch.setenv("AGAIN", "refresh-0")
    replies = [(200, {"access_token": "t0k", "refresh_token": f"refresh-{n}"}) for n in (1, 2)]
    replies += [
        (200, {"access_token": "t0k"}),
        (400, {"error": "invalid_grant", "error_description": "refresh-2 was revoked"}),
        (200, {"access_token": "t0k"}),
    ]
    with giving_tokens(replies) as (url, forms), serving(settings, TokenInbox(), **LOGIN) as inbox:
        oauth = OAuth(token_url=url, client_id="agency", refresh_token_env="AGAIN")
        settings = changed(settings, oauth=oauth)
        problems = [mailing.send(tmp_path, settings).problems for _ in range(4)]
        monkeypatch.setenv("AGAIN", "refresh-9")
        assert not mailing.send(tmp_path, settings).problems
    assert [form["refresh_token"][-1] for form in forms] == list("01229")
    assert inbox.addresses() == [A]
    assert problems[:3] == [[], [], []]
    assert "*** was revoked); put a new refresh token in AGAIN" in problems[3][0]
    assert "refresh-" not in caplog.text
    assert not [f for f in tmp_path.rglob("*") if f.is_file() and b"refresh-" in f.read_bytes()]
