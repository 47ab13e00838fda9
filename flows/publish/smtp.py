"""Hand messages to an SMTP server, and say in plain words why one did not go."""

import smtplib
import ssl
from contextlib import suppress
from pathlib import Path

from flows.publish.smtp_login import Login, LoginError
from flows.publish.smtp_replies import Step, is_final
from flows.settings.mail import MailSettings, mailbox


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
        self._folder, self._settings, self._login = folder, settings, Login(folder, settings)
        self._smtp: smtplib.SMTP | None = None

    def deliver(self, recipient: str, content: bytes) -> None:
        try:
            self._connected().sendmail(mailbox(self._settings.sender).addr_spec, recipient, content)
        except smtplib.SMTPSenderRefused as error:
            refusal = self._refusal("sender", error.smtp_code, error.smtp_error)
            if refusal.permanent:
                raise refusal from None
            raise self._failure(f"it refused the sender ({refusal})") from None
        except smtplib.SMTPRecipientsRefused as error:
            raise self._refusal("recipient", *error.recipients[recipient]) from None
        except smtplib.SMTPDataError as error:
            raise self._refusal("message", error.smtp_code, error.smtp_error) from None
        except OSError as error:
            self.close()
            raise MessageError(self._plain(f"the connection broke ({error})"), False) from None

    def renew_login(self) -> None:
        """A refresh token lapses when it is not used, and reports are a year apart."""
        if self._settings.oauth and self._settings.oauth.refresh_token_env:
            try:
                self._login.secret(self._trust())
            except LoginError as error:
                reason = self._plain(str(error))
                raise ServerError(f"The mail login could not be kept alive: {reason}.") from None

    def close(self) -> None:
        if smtp := self._smtp:
            self._smtp = None
            with suppress(OSError):
                smtp.quit()
            smtp.close()

    def _connected(self) -> smtplib.SMTP:
        try:
            return self._smtp or self._connect()
        except LoginError as error:
            raise self._failure(str(error)) from None
        except ssl.SSLCertVerificationError as error:
            advice = "its certificate is not trusted; see mail.ca_file"
            raise self._failure(f"{advice} ({error})") from None
        except (OSError, ValueError) as error:
            raise self._failure(f"check mail.host, mail.port and mail.security ({error})") from None

    def _connect(self) -> smtplib.SMTP:
        settings, trust = self._settings, self._trust()
        secret = self._login.secret(trust) if settings.username else None
        host, port, timeout = str(settings.host), settings.server_port, settings.timeout_seconds
        if settings.security == "tls":
            self._smtp = smtplib.SMTP_SSL(host, port, timeout=timeout, context=trust)
        else:
            self._smtp = smtplib.SMTP(host, port, timeout=timeout)
        if settings.security == "starttls":
            self._smtp.starttls(context=trust)
        if secret:
            self._login.present(self._smtp, secret)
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

    def _failure(self, reason: str) -> ServerError:
        server = f"{self._settings.host}:{self._settings.server_port}"
        return ServerError(f"Cannot send through {server}: {self._plain(reason)}.")

    def _refusal(self, step: Step, code: int, reply: bytes | str) -> MessageError:
        self.close()
        words = reply.decode(errors="replace") if isinstance(reply, bytes) else reply
        reason = self._plain(f"the server answered {code} {words}")
        return MessageError(reason, is_final(step, code, words))

    def _plain(self, text: str) -> str:
        return " ".join(self._login.hidden(text).split())
