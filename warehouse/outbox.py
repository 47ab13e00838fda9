"""Mail that waits to go, and the record of what was announced. Times are UTC."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Literal

from warehouse.database import Connection
from warehouse.rows import insert_row, select

Status = Literal["waiting", "sent", "written", "rejected"]


@dataclass(frozen=True)
class Message:
    message_id: str
    recipient: str
    subject: str
    content: bytes


def covered(connection: Connection, key: str, recipient: str) -> set[str]:
    """The topics that have been queued for this recipient under this key."""
    rows = connection.execute(
        "SELECT unnest(topics) FROM outbox_messages WHERE key = ? AND lower(recipient) = lower(?)",
        [key, recipient],
    )
    return {topic for (topic,) in rows.fetchall()}


def covered_lately(connection: Connection, recipient: str, days: int) -> set[str]:
    """The topics queued for this recipient today, or on fewer than so many days before."""
    rows = connection.execute(
        """SELECT unnest(topics) FROM outbox_messages
           WHERE queued_at::DATE > ? AND lower(recipient) = lower(?)""",
        [now().date() - timedelta(days=days), recipient],
    )
    return {topic for (topic,) in rows.fetchall()}


def add(connection: Connection, key: str, topics: Sequence[str], message: Message) -> bool:
    """Queue the message, unless all its topics are covered already."""
    if covered(connection, key, message.recipient).issuperset(topics):
        return False
    state = {"status": "waiting", "attempts": 0, "queued_at": now()}
    row = vars(message) | {"key": key, "topics": list(topics)} | state
    insert_row(connection, "outbox_messages", row)
    return True


def waiting(connection: Connection, untried_only: bool = False) -> list[Message]:
    rows = select(
        connection,
        """SELECT message_id, recipient, subject, content FROM outbox_messages
           WHERE status = 'waiting' AND (attempts = 0 OR NOT ?) ORDER BY queued_at, recipient""",
        [untried_only],
    )
    return [Message(**row) for row in rows]


def record_attempt(
    connection: Connection, message_id: str, status: Status, problem: str | None = None
) -> None:
    connection.execute(
        """UPDATE outbox_messages SET status = ?, problem = ?, tried_at = ?, attempts = attempts + 1
           WHERE message_id = ?""",
        [status, problem, now(), message_id],
    )


def revive(connection: Connection, addresses: Collection[str]) -> None:
    """Let rejected mail to these addresses wait again, unless later mail has the same topics."""
    connection.execute(
        """UPDATE outbox_messages AS old SET status = 'waiting'
           WHERE status = 'rejected' AND list_contains(?::TEXT[], lower(recipient)) AND NOT EXISTS (
               FROM outbox_messages AS later
               WHERE lower(later.recipient) = lower(old.recipient)
                 AND later.queued_at > old.queued_at AND list_has_all(later.topics, old.topics))""",
        [list(addresses)],
    )


def give_up_on_others(connection: Connection, addresses: Collection[str]) -> None:
    connection.execute(
        """UPDATE outbox_messages
           SET status = 'rejected', problem = 'The address is no longer in the settings.'
           WHERE status = 'waiting' AND NOT list_contains(?::TEXT[], lower(recipient))""",
        [list(addresses)],
    )


def failure_report(connection: Connection, trouble: str, by: date) -> list[str]:
    """The files of the last report that showed this trouble, if any did."""
    query = "SELECT files FROM failure_reports WHERE trouble = ? AND as_of <= ? ORDER BY rowid DESC"
    row = connection.execute(query, [trouble, by]).fetchone()
    return row[0] if row else []


def add_failure_report(connection: Connection, trouble: str, files: list[str], as_of: date) -> None:
    insert_row(connection, "failure_reports", {"trouble": trouble, "files": files, "as_of": as_of})


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)
