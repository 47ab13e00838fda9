"""A mail server on loopback that gives the replies it is told to."""

import email
import socket
from contextlib import contextmanager
from email import policy

from aiosmtpd.controller import Controller

from flows.layout import warehouse_path
from flows.publish import mailing
from flows.settings.mail import MailSettings
from warehouse import database

LOOPBACK = "127.0.0.1"
PASSWORD = "TUNDRACAST_SMTP_PASSWORD"
A, B, C = (f"{name}@example.org" for name in "abc")


class Inbox:
    """Keeps what it receives. `replies` refuses an address, or the step "MAIL" or "DATA".

    The reply "hang up" drops the connection.
    """

    def __init__(self):
        self.received, self.replies = [], {}

    async def handle_MAIL(self, server, session, envelope, address, options):
        envelope.mail_from = address
        return self.replies.get("MAIL", "250 OK")

    async def handle_RCPT(self, server, session, envelope, address, options):
        if self.replies.get(address) == "hang up":
            server.transport.close()
        envelope.rcpt_tos.append(address)
        return self.replies.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        if "DATA" in self.replies:
            return self.replies["DATA"]
        self.received += [(address, parse(envelope.content)) for address in envelope.rcpt_tos]
        return "250 OK"

    def addresses(self):
        return [address for address, _ in self.received]


def parse(data):
    return email.message_from_bytes(data, policy=policy.default)


def free_settings():
    with socket.create_server((LOOPBACK, 0)) as probe:
        port = probe.getsockname()[1]
    sender = "Rypevarsel på nett <forecasts@example.org>"
    return MailSettings(host=LOOPBACK, port=port, security="none", sender=sender, operator=A)


@contextmanager
def serving(settings, inbox=None, **options):
    inbox = inbox or Inbox()
    server = Controller(inbox, LOOPBACK, settings.port, server_hostname="localhost", **options)
    server.start()
    try:
        yield inbox
    finally:
        server.stop()


def changed(settings, **changes):
    return settings.model_copy(update=changes)


def alert(folder, settings, *addresses):
    for address in addresses:
        mailing.queue_alert(folder, changed(settings, operator=address), {"key": "Blåbær"})


def outbox(folder, columns):
    return database.query(warehouse_path(folder), f"SELECT {columns} FROM outbox ORDER BY ALL")[1]
