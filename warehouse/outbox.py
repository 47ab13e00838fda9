"""Mail that waits to go, and the record of what was announced. Times are UTC."""

from collections.abc import Collection
from dataclasses import dataclass, fields
from datetime import UTC, date, datetime, timedelta
from typing import Any, Literal

from warehouse.database import Connection
from warehouse.rows import insert_row, select

Status = Literal["waiting", "sent", "written", "rejected"]


@dataclass(frozen=True)
class Message:
    """`news` has each of the `topics` with its occasion. A draft is for the operator."""

    message_id: str
    recipient: str
    subject: str
    content: bytes
    key: str
    topics: list[str]
    news: list[str]
    is_draft: bool


def covered(connection: Connection, recipient: str, but_for: Collection[int] = ()) -> set[str]:
    """The news that has been queued for this recipient, except what these mailings hold."""
    rows = connection.execute(
        """SELECT unnest(news) FROM outbox_messages
           WHERE lower(recipient) = lower(?) AND status <> 'superseded'
             AND NOT (status = 'held' AND list_contains(?::INTEGER[], mailing_id))""",
        [recipient, list(but_for)],
    )
    return {one for (one,) in rows.fetchall()}


def covered_lately(connection: Connection, recipient: str, days: int) -> set[str]:
    """The topics queued for this recipient today, or on fewer than so many days before."""
    rows = connection.execute(
        """SELECT unnest(topics) FROM outbox_messages
           WHERE queued_at::DATE > ? AND lower(recipient) = lower(?)""",
        [now().date() - timedelta(days=days), recipient],
    )
    return {topic for (topic,) in rows.fetchall()}


def add(
    connection: Connection, message: Message, mailing_id: int | None = None, held: bool = False
) -> bool:
    """Queue or hold the message, unless all its news is covered already."""
    if covered(connection, message.recipient).issuperset(message.news):
        return False
    state = {"status": "held" if held else "waiting", "attempts": 0, "queued_at": now()}
    insert_row(connection, "outbox_messages", vars(message) | state | {"mailing_id": mailing_id})
    return True


def waiting(connection: Connection, untried_only: bool = False) -> list[Message]:
    rows = select(
        connection,
        f"""SELECT {", ".join(one.name for one in fields(Message))} FROM outbox_messages
            WHERE status = 'waiting' AND (attempts = 0 OR NOT ?) ORDER BY queued_at, recipient""",
        [untried_only],
    )
    return [Message(**row) for row in rows]


def of_reports(connection: Connection) -> list[dict[str, Any]]:
    """The recipients' messages, without their content."""
    return select(
        connection,
        """SELECT message_id, mailing_id, key, recipient, topics, status, queued_at
           FROM outbox_messages WHERE NOT is_draft AND key NOT LIKE 'alert %'
           ORDER BY queued_at, recipient""",
    )


def as_sent(connection: Connection, message_id: str) -> bytes:
    """Earlier releases did not keep the sender's line."""
    sql = "SELECT sender_line, content FROM outbox_messages WHERE message_id = ?"
    [(sender_line, content)] = connection.execute(sql, [message_id]).fetchall()
    return (sender_line or b"") + content


def link(connection: Connection, message_ids: Collection[str], mailing_id: int) -> None:
    sql = "UPDATE outbox_messages SET mailing_id = ? WHERE list_contains(?::TEXT[], message_id)"
    connection.execute(sql, [mailing_id, list(message_ids)])


def end_hold(connection: Connection, mailing_id: int, date_line: bytes | None) -> None:
    """The held messages go with this date, or else never. Nor does a draft that has yet to go."""
    if date_line:
        connection.execute(
            """UPDATE outbox_messages SET status = 'waiting', content = ?::BLOB || content
               WHERE mailing_id = ? AND status = 'held'""",
            [date_line, mailing_id],
        )
    connection.execute(
        """UPDATE outbox_messages SET status = 'superseded' WHERE mailing_id = ?
           AND (status = 'held' OR is_draft AND status IN ('waiting', 'rejected'))""",
        [mailing_id],
    )


def supersede(connection: Connection, message_id: str) -> None:
    sql = "UPDATE outbox_messages SET status = 'superseded' WHERE message_id = ?"
    connection.execute(sql, [message_id])


def record_attempt(
    connection: Connection,
    message_id: str,
    status: Status,
    problem: str | None = None,
    sender_line: bytes | None = None,
) -> None:
    """A failed attempt does not revive a draft that was superseded meanwhile."""
    connection.execute(
        """UPDATE outbox_messages
           SET status = $1, problem = $2, sender_line = $3, tried_at = $4, attempts = attempts + 1
           WHERE message_id = $5 AND (status = 'waiting' OR $2 IS NULL)""",
        [status, problem, sender_line, now(), message_id],
    )


def revive(connection: Connection, addresses: Collection[str]) -> None:
    """Let rejected mail to these addresses wait again, unless later mail has the same topics."""
    connection.execute(
        """UPDATE outbox_messages AS old SET status = 'waiting'
           WHERE status = 'rejected' AND list_contains(?::TEXT[], lower(recipient)) AND NOT EXISTS (
               FROM outbox_messages AS later
               WHERE lower(later.recipient) = lower(old.recipient)
                 AND later.status NOT IN ('held', 'superseded')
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
