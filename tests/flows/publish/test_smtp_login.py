import base64
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl

import pytest
from aiosmtpd.smtp import AuthResult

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
    async def auth_XOAUTH2(self, server, arguments):
        if base64.b64decode(arguments[1]).decode() == "user=jæger@example.org\1auth=Bearer t0k\1\1":
            return AuthResult(success=True)
        await server.challenge_auth('{"status": "401"}')
        return AuthResult(success=False, handled=False, message="535 5.7.3 Unsuccessful")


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
