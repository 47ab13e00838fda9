"""Keeps the newest OAuth refresh token, where the provider replaces it at each use.

It is encrypted under the token in the environment. So a copy of the project folder gives nothing
away, and a new token in the environment starts afresh.
"""

import base64
import hmac
from pathlib import Path

from cryptography.fernet import Fernet, InvalidToken

from warehouse.files import write_atomically

FILE = ".refresh-token"


def newest(folder: Path, first: str) -> str:
    try:
        return _cipher(first).decrypt((folder / FILE).read_bytes()).decode()
    except (OSError, InvalidToken):
        return first


def keep(folder: Path, first: str, rotated: str) -> None:
    write_atomically(folder / FILE, _cipher(first).encrypt(rotated.encode()))


def _cipher(first: str) -> Fernet:
    key = hmac.digest(first.encode(errors="surrogateescape"), FILE.encode(), "sha256")
    return Fernet(base64.urlsafe_b64encode(key))
