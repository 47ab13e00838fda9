"""Queue reports and alerts in the warehouse's outbox, and deliver what is waiting."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime
from email import policy
from email.message import EmailMessage
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock

from flows.layout import warehouse_path
from flows.publish.smtp import MessageError, Server, ServerError
from flows.settings.mail import MailSettings, mailbox
from warehouse import database, outbox
from warehouse.files import write_atomically

if TYPE_CHECKING:
    from reports.content import Report

OUTBOX_FOLDER = "outbox"
DAYS_BETWEEN_ALERTS = 7
# In each problem that another attempt may cure.
WAITS = "waits in the outbox"
# Seven-bit messages pass through any server unchanged.
_WIRE = policy.SMTP.clone(cte_type="7bit")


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


def queue_report(folder: Path, settings: MailSettings, report: "Report", key: str) -> int:
    """Queue one message for each recipient, on those of their populations that are new under `key`.

    Returns the number of messages queued.
    """
    from reports import mail

    # A failure is a topic of its own, so that the forecast still goes out once it is repaired.
    topics = {one.name: one.name for one in report.populations}
    topics |= {one.population: f"{one.population} failed" for one in report.failures}
    with database.connect(warehouse_path(folder), read_only=True) as connection:
        news = {
            recipient: sorted(
                name
                for name in names
                if topics[name] not in outbox.covered(connection, key, recipient)
            )
            for recipient, names in settings.readers(list(topics)).items()
        }
    selections = {tuple(names) for names in news.values() if names}
    letters = {names: mail.compose(report.only(names), _WIRE) for names in selections}
    return sum(
        _queue(folder, settings, key, [topics[n] for n in names], recipient, letters[tuple(names)])
        for recipient, names in news.items()
        if names
    )


def queue_alert(folder: Path, settings: MailSettings, problems: Mapping[str, str]) -> int:
    """Queue a plain message for the operator, unless all its problems were mailed within a week.

    Each problem comes under a name that stays the same for as long as it lasts.
    """
    if not settings.operator or not problems:
        return 0
    operator = mailbox(settings.operator).addr_spec
    with database.connect(warehouse_path(folder), read_only=True) as connection:
        if outbox.covered_lately(connection, operator, DAYS_BETWEEN_ALERTS).issuperset(problems):
            return 0
    letter = EmailMessage(_WIRE)
    letter["Subject"] = "Tundracast needs attention"
    letter.set_content(
        "\n\n".join([f"The run in {folder} met these problems.", *problems.values()])
    )
    key = f"alert {outbox.now():%Y-%m-%d}"
    return _queue(folder, settings, key, sorted(problems), operator, letter)


def review(folder: Path, settings: MailSettings, retry_rejected: bool = False) -> None:
    """Mail waits only for those who are still in the settings."""
    with database.connect(warehouse_path(folder), read_only=True) as connection:
        if not (retry_rejected or outbox.waiting(connection)):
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


def _queue(
    folder: Path,
    settings: MailSettings,
    key: str,
    topics: Sequence[str],
    recipient: str,
    letter: EmailMessage,
) -> int:
    subject = str(letter["Subject"])
    identity = json.dumps([key, recipient.lower(), topics, subject]).encode()
    message_id = f"{hashlib.sha256(identity).hexdigest()[:24]}@{mailbox(settings.sender).domain}"
    headers = {
        "To": recipient,
        "Date": datetime.now().astimezone(),
        "Message-ID": f"<{message_id}>",
        "Auto-Submitted": "auto-generated",
    }
    for name, value in headers.items():
        del letter[name]
        letter[name] = value
    message = outbox.Message(message_id, recipient, subject, letter.as_bytes())
    with database.transaction(warehouse_path(folder)) as connection:
        return int(outbox.add(connection, key, topics, message))


def _signed(settings: MailSettings, message: outbox.Message) -> bytes:
    """The sender is added last, so that correcting it also frees the mail that is waiting."""
    sender = _WIRE.header_factory("From", str(mailbox(settings.sender)))
    return _WIRE.fold_binary("From", sender) + message.content


def _save(
    folder: Path, settings: MailSettings, messages: list[outbox.Message], posted: MailRound
) -> None:
    for message in messages:
        name = "".join(c if c.isalnum() or c in "@.-" else "_" for c in message.recipient)
        path = folder / OUTBOX_FOLDER / f"{name[:60]}-{message.message_id[:12]}.eml"
        write_atomically(path, _signed(settings, message))
        _record(folder, message, "written")
        posted.written.append(path)


def _post(
    folder: Path, settings: MailSettings, messages: list[outbox.Message], posted: MailRound
) -> None:
    with closing(Server(folder, settings)) as server:
        for position, message in enumerate(messages):
            try:
                server.deliver(message.recipient, _signed(settings, message))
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
                _record(folder, message, "sent")
                posted.sent.append(message.recipient)


def _record(
    folder: Path, message: outbox.Message, status: outbox.Status, problem: str | None = None
) -> None:
    with database.transaction(warehouse_path(folder)) as connection:
        outbox.record_attempt(connection, message.message_id, status, problem)
