"""Log in to a mail server, with a password or an OAuth 2 token.

smtplib's own login sends only ASCII. After a refusal it also tries the next mechanism, which can
lock the account and hides the server's first reason.
"""

import base64
import hmac
import os
import smtplib
import ssl
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote_plus

from flows.settings.mail import MailSettings, OAuth

_MECHANISM_UNKNOWN = (500, 501, 502, 504)
# RFC 4954, section 4: a longer first answer must wait for the server's challenge.
_LONGEST_COMMAND = 510
Answer = Callable[[bytes], str]


class LoginError(Exception):
    """The reason, which may still hold a secret: pass it through `Login.hidden`."""


class Login:
    def __init__(self, folder: Path, settings: MailSettings) -> None:
        self._folder, self._settings, self._username = folder, settings, settings.username or ""
        self._token_refusal = ""
        self._secrets: set[str] = set()

    def secret(self, trust: ssl.SSLContext) -> str:
        """The password, or a fresh token."""
        if oauth := self._settings.oauth:
            return self._token(oauth, trust)
        return self._from_environment(self._settings.password_env, "mail password")

    def present(self, smtp: smtplib.SMTP, secret: str) -> None:
        smtp.ehlo_or_helo_if_needed()
        offered = smtp.esmtp_features.get("auth", "").upper().split()
        ours = self._mechanisms(secret)
        for name in [name for name in ours if name in offered]:
            code, reply = self._exchange(smtp, name, *ours[name])
            if code == 235:
                return
            if code not in _MECHANISM_UNKNOWN:
                raise LoginError(self._refusal(code, reply.decode(errors="replace")))
        if not offered:
            raise LoginError("it offers no login; check mail.security, or remove mail.username")
        advice = "; see mail.oauth" if "XOAUTH2" in offered else ""
        raise LoginError(f"it offers {', '.join(offered)}, and we need {' or '.join(ours)}{advice}")

    def hidden(self, text: str) -> str:
        """A server's words may quote what we sent."""
        for secret in sorted(self._secrets, key=len, reverse=True):
            text = text.replace(secret, "***")
        return text

    def _mechanisms(self, secret: str) -> dict[str, tuple[str | None, list[Answer]]]:
        """For each, what goes with the command, and the answers to the server's challenges."""
        user = self._username
        if self._settings.oauth:
            return {"XOAUTH2": (f"user={user}\1auth=Bearer {secret}\1\1", [self._note_refusal])}

        def digest(challenge: bytes) -> str:
            signed = hmac.new(secret.encode(), base64.b64decode(challenge), "md5")
            return f"{user} {signed.hexdigest()}"

        return {
            "PLAIN": (f"\0{user}\0{secret}", []),
            "LOGIN": (None, [lambda _: user, lambda _: secret]),
            "CRAM-MD5": (None, [digest]),
        }

    def _note_refusal(self, challenge: bytes) -> str:
        """A token's refusal first comes as a challenge, and an empty answer draws the rest."""
        with suppress(ValueError):
            self._token_refusal = base64.b64decode(challenge).decode(errors="replace")
        return ""

    def _exchange(
        self, smtp: smtplib.SMTP, mechanism: str, first: str | None, answers: list[Answer]
    ) -> tuple[int, bytes]:
        command = f"AUTH {mechanism} {self._encoded(first or '')}".strip()
        if first and len(command) > _LONGEST_COMMAND:
            command, answers = f"AUTH {mechanism}", [lambda _: first, *answers]
        code, reply = smtp.docmd(command)
        for answer in answers:
            if code == 334:
                code, reply = smtp.docmd(self._encoded(answer(reply)))
        return code, reply

    def _encoded(self, text: str) -> str:
        encoded = base64.b64encode(text.encode(errors="surrogateescape")).decode()
        self._secrets |= {encoded} - {""}
        return encoded

    def _refusal(self, code: int, reply: str) -> str:
        advice = ""
        if "5.7.139" in reply:
            advice = (
                ". Microsoft 365 needs SMTP AUTH (Authenticated SMTP) enabled for the mailbox, "
                "even with OAuth: ask its administrator"
            )
            if not self._settings.oauth:
                advice += ". If it has turned passwords off, use mail.oauth or a relay"
        elif "5.7.9" in reply and not self._settings.oauth:
            advice = ". It wants an app password, or mail.oauth"
        what = "token" if self._settings.oauth else "password"
        said = f"{code} {reply} {self._token_refusal}".strip()
        return f"it refused the username or {what} ({said}){advice}"

    def _from_environment(self, variable: str, what: str) -> str:
        if not (secret := os.environ.get(variable, "")):
            raise LoginError(
                f"the {what} is not set; put it in the environment variable {variable}"
            )
        return self._kept_secret(secret)

    def _kept_secret(self, secret: str) -> str:
        self._secrets |= {secret, quote_plus(secret, errors="surrogateescape")}
        return secret

    def _token(self, oauth: OAuth, trust: ssl.SSLContext) -> str:
        import httpx

        from flows.publish import refresh_token

        form = {
            "grant_type": "client_credentials",
            "client_id": oauth.client_id,
            "client_secret": self._from_environment(oauth.secret_env, "OAuth client secret"),
        }
        if oauth.refresh_token_env:
            first = self._from_environment(oauth.refresh_token_env, "refresh token")
            newest = self._kept_secret(refresh_token.newest(self._folder, first))
            form |= {"grant_type": "refresh_token", "refresh_token": newest}
        if oauth.scope:
            form["scope"] = oauth.scope
        try:
            timeout = self._settings.timeout_seconds
            response = httpx.post(oauth.token_url, data=form, timeout=timeout, verify=trust)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise LoginError(f"mail.oauth.token_url did not answer ({error})") from None
        try:
            reply = dict(response.json())
        except (ValueError, TypeError):
            reply = {}
        token, rotated = reply.get("access_token"), reply.get("refresh_token")
        is_rotated = rotated and isinstance(rotated, str) and rotated != form.get("refresh_token")
        if oauth.refresh_token_env and response.is_success and is_rotated:
            refresh_token.keep(self._folder, first, self._kept_secret(str(rotated)))
        if not (response.is_success and token and isinstance(token, str)):
            said = [response.status_code, reply.get("error"), reply.get("error_description")]
            reason = " ".join(map(str, filter(None, said)))
            is_dead = oauth.refresh_token_env and reply.get("error") == "invalid_grant"
            fix = f"; put a new refresh token in {oauth.refresh_token_env}" if is_dead else ""
            raise LoginError(f"mail.oauth.token_url gave no token ({reason}){fix}")
        self._secrets.add(token)
        return token
