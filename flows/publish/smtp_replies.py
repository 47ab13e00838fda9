"""Which refusals are final.

Servers answer 5xx also to what the operator can repair: the sender's rights, a daily quota, a
block list. So a message is given up only on plain evidence against its address or its size.
"""

import re
from typing import Literal

Step = Literal["sender", "recipient", "message"]

# Enhanced status codes (RFC 3463, and RFC 7505 for a domain that takes no mail).
_NO_SUCH_ADDRESS = {"5.1.1", "5.1.2", "5.1.3", "5.1.6", "5.1.10"}
_TOO_LARGE = {"5.2.3", "5.3.4"}
# A closed mailbox, and Microsoft 365's answer to an unknown one.
_AT_THE_RECIPIENT = {"5.2.1", "5.4.1"}
_STATUS = re.compile(r"\s*#?([245]\.\d{1,3}\.\d{1,3})\b")
_ABOUT_US = re.compile(r"sender|relay(?! recipient)|authenticat|send ?as\b|from address")
_UNKNOWN = re.compile(
    r"no such (user|mailbox|recipient|address)|unroute?able address"
    r"|(unknown|invalid) (user|mailbox|recipient)"
    r"|(user|mailbox|recipient|address) (unknown|not found|does not exist|unavailable)"
)
_SIZE = re.compile(r"too (large|big)|size (limit|exceeds)")


def is_final(step: Step, code: int, reply: str) -> bool:
    """`step` is what the server was answering."""
    if code < 500:
        return False
    status = found[1] if (found := _STATUS.match(reply)) else None
    words = re.sub(r"\S+@\S+", "", reply.lower())  # An address may hold any of the words.
    # 552 answers the size that the client announces along with the sender.
    if status in _TOO_LARGE or _SIZE.search(words) or (step, code, status) == ("sender", 552, None):
        return True
    if step == "sender" or _ABOUT_US.search(words):
        return False
    if status in _NO_SUCH_ADDRESS:
        return True
    return step == "recipient" and (status in _AT_THE_RECIPIENT or bool(_UNKNOWN.search(words)))
