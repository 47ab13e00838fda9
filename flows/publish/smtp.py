"""Hand messages to an SMTP server, and say in plain words why one did not go."""

import base64
import os
import smtplib
import ssl
from contextlib import suppress
from pathlib import Path

from flows.settings.mail import MailSettings, mailbox

# Replies to a recipient that blame our login or our right to relay, and not the address.
_OUR_FAULT_CODES = (530, 534, 535)
_OUR_FAULT_WORDS = ("relay", "authenticat")


class ServerError(Exception):
    """No message can go at present."""


class MessageError(Exception):
    """This message did not go, but others may."""

    def __init__(self, reason: str, permanent: bool) -> None:
        super().__init__(reason)
        self.permanent = permanent


class Server:
    """Connects when first needed, and again after a failure."""

    def __init__(self, folder: Path, settings: MailSettings) -> None:
        self._folder, self._settings = folder, settings
        self._password = os.environ.get(settings.password_env, "")
        self._smtp: smtplib.SMTP | None = None

    def deliver(self, recipient: str, content: bytes) -> None:
        try:
            self._connected().sendmail(mailbox(self._settings.sender).addr_spec, recipient, content)
        except smtplib.SMTPSenderRefused as error:
            # 552 answers the size that the client announces along with the sender.
            if error.smtp_code == 552:
                raise self._refusal(error.smtp_code, error.smtp_error) from None
            raise self._failure("it refused the sender", error) from None
        except smtplib.SMTPRecipientsRefused as error:
            raise self._refusal(*error.recipients[recipient]) from None
        except smtplib.SMTPDataError as error:
            raise self._refusal(error.smtp_code, error.smtp_error) from None
        except OSError as error:
            self.close()
            raise MessageError(f"the connection broke ({self._said(error)})", False) from None

    def close(self) -> None:
        if smtp := self._smtp:
            self._smtp = None
            with suppress(OSError):
                smtp.quit()
            smtp.close()

    def _connected(self) -> smtplib.SMTP:
        if self._smtp is not None:
            return self._smtp
        if self._settings.username and not self._password:
            raise ServerError(
                f"The mail password is not set. Put it in the environment variable "
                f"{self._settings.password_env}."
            )
        try:
            return self._connect()
        except ssl.SSLCertVerificationError as error:
            raise self._failure("its certificate is not trusted; see mail.ca_file", error) from None
        except smtplib.SMTPAuthenticationError as error:
            # The server's words may quote what we sent.
            raise self._failure("it refused the username or password", error.smtp_code) from None
        except (OSError, UnicodeError) as error:
            raise self._failure("check mail.host, mail.port and mail.security", error) from None

    def _connect(self) -> smtplib.SMTP:
        settings = self._settings
        host, port, timeout = str(settings.host), settings.server_port, settings.timeout_seconds
        if settings.security == "tls":
            self._smtp = smtplib.SMTP_SSL(host, port, timeout=timeout, context=self._trust())
        else:
            self._smtp = smtplib.SMTP(host, port, timeout=timeout)
        if settings.security == "starttls":
            self._smtp.starttls(context=self._trust())
        if settings.username:
            _log_in(self._smtp, settings.username, self._password)
        return self._smtp

    def _trust(self) -> ssl.SSLContext:
        context = ssl.create_default_context()
        if self._settings.ca_file:
            path = self._folder / self._settings.ca_file
            try:
                context.load_verify_locations(path)
            except OSError as error:
                raise ServerError(f"mail.ca_file: cannot use {path} ({error}).") from None
        return context

    def _failure(self, advice: str, cause: object) -> ServerError:
        server = f"{self._settings.host}:{self._settings.server_port}"
        return ServerError(f"Cannot send through {server}: {advice} ({self._said(cause)}).")

    def _refusal(self, code: int, reply: bytes | str) -> MessageError:
        self.close()
        words = self._said(reply.decode(errors="replace") if isinstance(reply, bytes) else reply)
        ours = code in _OUR_FAULT_CODES or any(word in words.lower() for word in _OUR_FAULT_WORDS)
        return MessageError(f"the server answered {code} {words}", code >= 500 and not ours)

    def _said(self, cause: object) -> str:
        text = str(cause).replace(self._password, "***") if self._password else str(cause)
        return " ".join(text.split())


def _log_in(smtp: smtplib.SMTP, username: str, password: str) -> None:
    if (username + password).isascii():
        smtp.login(username, password)
        return
    # smtplib sends only ASCII, but the PLAIN mechanism takes UTF-8 (RFC 4616).
    smtp.ehlo_or_helo_if_needed()
    token = base64.b64encode(f"\0{username}\0{password}".encode()).decode()
    code, reply = smtp.docmd("AUTH", f"PLAIN {token}")
    if code != 235:
        raise smtplib.SMTPAuthenticationError(code, reply)
