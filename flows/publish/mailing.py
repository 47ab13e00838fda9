"""Address letters for the warehouse's outbox, and deliver what is waiting."""

import uuid
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import datetime
from email import policy
from email.message import EmailMessage
from pathlib import Path
from typing import Any

from filelock import FileLock

from flows.layout import OUTBOX, warehouse_path
from flows.publish.keeping import mail_name
from flows.publish.smtp import MessageError, Server, ServerError
from flows.settings.mail import MailSettings, mailbox
from warehouse import database, outbox
from warehouse.files import write_atomically

DAYS_BETWEEN_ALERTS = 7
# In each problem that another attempt may cure.
WAITS = "waits in the outbox"
# Seven-bit messages pass through any server unchanged.
WIRE = policy.SMTP.clone(cte_type="7bit")


@dataclass
class MailRound:
    """What one `send` did. `sent`, `rejected` and `waiting` hold one address for each message."""

    sent: list[str] = field(default_factory=list)
    written: list[Path] = field(default_factory=list)
    rejected: list[str] = field(default_factory=list)
    waiting: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    refusals: dict[str, str] = field(default_factory=dict)  # The problems of single addresses.
    server_failed: bool = False


def queue_alert(folder: Path, settings: MailSettings, problems: Mapping[str, str]) -> int:
    """Queue a plain message for the operator, unless all its problems were mailed within a week.

    Each problem comes under a name that stays the same for as long as it lasts.
    """
    if not settings.operator or not problems:
        return 0
    operator = settings.operator_address
    with database.connect(warehouse_path(folder), read_only=True) as connection:
        if outbox.covered_lately(connection, operator, DAYS_BETWEEN_ALERTS).issuperset(problems):
            return 0
    letter = EmailMessage(WIRE)
    letter["Subject"] = "Tundracast needs attention"
    letter.set_content(
        "\n\n".join([f"The run in {folder} met these problems.", *problems.values()])
    )
    occasions = dict.fromkeys(sorted(problems), f"alert {outbox.now():%Y-%m-%d}")
    message = dated(addressed(settings, letter, operator, occasions))
    with database.transaction(warehouse_path(folder)) as connection:
        return int(outbox.add(connection, message))


def review(folder: Path, settings: MailSettings, retry_rejected: bool = False) -> None:
    """Mail waits only for those who are still in the settings."""
    with database.connect(warehouse_path(folder), read_only=True) as connection:
        waiting = {message.recipient.lower() for message in outbox.waiting(connection)}
    if waiting <= settings.addresses() and not retry_rejected:
        return
    with database.transaction(warehouse_path(folder)) as connection:
        outbox.give_up_on_others(connection, settings.addresses())
        if retry_rejected:
            outbox.revive(connection, settings.addresses())


def send(folder: Path, settings: MailSettings, untried_only: bool = False) -> MailRound:
    """Deliver what is waiting. Whatever cannot go now stays for the next call."""
    posted = MailRound()
    # Two senders at once would both deliver what neither has yet marked as sent.
    with FileLock(folder / ".outbox.lock"):
        with database.connect(warehouse_path(folder), read_only=True) as connection:
            messages = outbox.waiting(connection, untried_only)
        (_post if settings.host else _save)(folder, settings, messages, posted)
    return posted


def news(occasions: Mapping[str, str], topic: str) -> str:
    return f"{occasions[topic]}: {topic}"


def addressed(
    settings: MailSettings,
    letter: EmailMessage,
    recipient: str,
    occasions: Mapping[str, str],
    is_draft: bool = False,
) -> outbox.Message:
    """`occasions` has the letter's topics, each with when it was news. The date comes later."""
    message_id = f"{uuid.uuid4().hex[:24]}@{mailbox(settings.sender).domain}"
    headers = {"To": recipient, "Message-ID": f"<{message_id}>", "Auto-Submitted": "auto-generated"}
    for name, value in headers.items():
        del letter[name]
        letter[name] = value
    return outbox.Message(
        message_id,
        recipient,
        str(letter["Subject"]),
        letter.as_bytes(),
        max(occasions.values()),
        list(occasions),
        [news(occasions, topic) for topic in occasions],
        is_draft,
    )


def date_line() -> bytes:
    return _header("Date", datetime.now().astimezone())


def dated(message: outbox.Message) -> outbox.Message:
    return replace(message, content=date_line() + message.content)


def _sender_line(settings: MailSettings) -> bytes:
    """The sender is added last, so that correcting it also frees the mail that is waiting."""
    return _header("From", str(mailbox(settings.sender)))


def _header(name: str, value: Any) -> bytes:
    return WIRE.fold_binary(name, WIRE.header_factory(name, value))


def _save(
    folder: Path, settings: MailSettings, messages: list[outbox.Message], posted: MailRound
) -> None:
    for message in messages:
        path = folder / OUTBOX / mail_name(message.recipient, message.message_id)
        write_atomically(path, _sender_line(settings) + message.content)
        _record(folder, message, "written", sender_line=_sender_line(settings))
        posted.written.append(path)


def _post(
    folder: Path, settings: MailSettings, messages: list[outbox.Message], posted: MailRound
) -> None:
    with closing(Server(folder, settings)) as server:
        if not messages:
            try:
                server.renew_login()
            except ServerError as error:
                posted.problems.append(str(error))
                posted.server_failed = True
        for position, message in enumerate(messages):
            try:
                server.deliver(message.recipient, _sender_line(settings) + message.content)
            except ServerError as error:
                for unsent in messages[position:]:
                    _record(folder, unsent, "waiting", str(error))
                    posted.waiting.append(unsent.recipient)
                posted.problems.append(f"{error} The mail {WAITS}.")
                posted.server_failed = True
                return
            except MessageError as error:
                _record(folder, message, "rejected" if error.permanent else "waiting", str(error))
                unsent_to = posted.rejected if error.permanent else posted.waiting
                unsent_to.append(message.recipient)
                fate = "was rejected" if error.permanent else WAITS
                posted.problems.append(f"The mail to {message.recipient} {fate}: {error}")
                posted.refusals[message.recipient] = posted.problems[-1]
            else:
                _record(folder, message, "sent", sender_line=_sender_line(settings))
                posted.sent.append(message.recipient)


def _record(
    folder: Path,
    message: outbox.Message,
    status: outbox.Status,
    problem: str | None = None,
    sender_line: bytes | None = None,
) -> None:
    with database.transaction(warehouse_path(folder)) as connection:
        outbox.record_attempt(connection, message.message_id, status, problem, sender_line)
