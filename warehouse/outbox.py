"""Mail that waits to go, and the record of what went. Times are UTC."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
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


def add(connection: Connection, key: str, topics: Sequence[str], message: Message) -> bool:
    """Queue the message, unless all its topics are covered already."""
    if covered(connection, key, message.recipient).issuperset(topics):
        return False
    state = {"status": "waiting", "attempts": 0, "queued_at": _now()}
    row = vars(message) | {"key": key, "topics": list(topics)} | state
    insert_row(connection, "outbox_messages", row)
    return True


def waiting(connection: Connection) -> list[Message]:
    rows = select(
        connection,
        """SELECT message_id, recipient, subject, content FROM outbox_messages
           WHERE status = 'waiting' ORDER BY queued_at, recipient""",
    )
    return [Message(**row) for row in rows]


def record_attempt(
    connection: Connection, message_id: str, status: Status, problem: str | None = None
) -> None:
    connection.execute(
        """UPDATE outbox_messages SET status = ?, problem = ?, tried_at = ?, attempts = attempts + 1
           WHERE message_id = ?""",
        [status, problem, _now(), message_id],
    )


def _now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)
