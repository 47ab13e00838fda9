"""The codes are those of Microsoft 365, Gmail, Postfix and Exim."""

import pytest

from flows.publish import mailing
from tests.flows.publish.mail_server import A, alert, outbox, serving

REPAIRABLE = [
    ("DATA", "554 5.2.252 SendAsDenied; x@example.org not allowed to send as y@example.org"),
    ("DATA", "550 5.7.60 SMTP; Client does not have permissions to send as this sender"),
    ("DATA", "550 5.4.5 Daily user sending limit exceeded"),
    ("DATA", "554 5.2.2 mailbox full"),
    ("DATA", "550 5.7.26 The domain's DMARC policy refuses this mail"),
    ("DATA", "554 Transaction failed"),
    (A, "553 5.7.1 <forecasts@example.org>: Sender address rejected: not owned by user x"),
    (A, "550 5.1.0 <forecasts@example.org>: Sender address rejected: User unknown"),
    (A, "554 5.7.1 <a@example.org>: Recipient address rejected: Access denied"),
    (A, "554 5.7.1 Service unavailable; Client host blocked"),
    (A, "552 5.2.2 The inbox is out of storage space"),
    (A, "450 4.1.1 <a@example.org>: Recipient address rejected: User unknown"),
    ("MAIL", "530 5.7.57 Client not authenticated to send mail"),
    ("MAIL", "550 5.1.1 User unknown"),
]
FINAL = [
    (
        A,
        "550 5.1.1 <sender@example.org>: User unknown in relay recipient table",
    ),
    (A, "550 5.1.10 RESOLVER.ADR.RecipientNotFound"),
    (A, "550 5.4.1 Recipient address rejected: Access denied"),
    (A, "550 5.2.1 The account is inactive"),
    (A, "550 Unrouteable address"),
    ("DATA", "552 5.3.4 Error: message file too big"),
    ("MAIL", "552 Error: too much mail data"),
]


@pytest.mark.parametrize(("step", "reply"), REPAIRABLE + FINAL)
def test_only_the_address_or_the_size_loses_a_mail(tmp_path, settings, step, reply):
    alert(tmp_path, settings, A)
    with serving(settings) as inbox:
        inbox.replies[step] = reply
        [problem] = mailing.send(tmp_path, settings).problems
    assert reply in problem
    assert outbox(tmp_path, "status") == [("rejected" if (step, reply) in FINAL else "waiting",)]
