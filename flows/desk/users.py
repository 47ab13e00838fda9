"""Who may use the desk. Of a link's secret and of a session's, only the hash is stored."""

import hashlib
import secrets
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flows.desk import shelf
from flows.errors import UsageError

ROLES = ("viewer", "editor")
USUAL_PORT = 8420
SESSION_SECONDS = 30 * 24 * 3600
_MOST_SESSIONS = 50
_LONGEST_NAME = 60


@dataclass(frozen=True)
class User:
    name: str
    role: str
    added: str

    @property
    def may_edit(self) -> bool:
        return self.role == "editor"


class Users:
    """The file is read at each call, so a removal holds at once."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.path = folder, shelf.path(folder, "users.json")

    def add(self, name: str, role: str | None = None) -> str:
        """Returns the sign-in link. A known name gets a new one, which ends the old.

        Without a role, a new user is a viewer, and a known one stays as they are.
        """
        name = " ".join(name.split())
        if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()):
            raise UsageError(f"A name has 1 to {_LONGEST_NAME} letters, digits or signs.")
        if role not in (None, *ROLES):
            raise UsageError(f"{role!r} is not a role. Choices: {', '.join(ROLES)}")
        secret = secrets.token_urlsafe(32)
        with shelf.turn(self.folder, "users"):
            stored = self._stored()
            old = stored["users"].pop(_spelling(stored, name), {})
            stored["users"][name] = {
                "role": role or old.get("role", "viewer"),
                "added": shelf.now()[:10],
                "link_sha256": _hash(secret),
                "sessions": {},
            }
            shelf.write(self.path, stored)
        return f"{stored['address']}/sign-in?key={secret}"

    def remove(self, name: str) -> None:
        with shelf.turn(self.folder, "users"):
            stored = self._stored()
            if not stored["users"].pop(_spelling(stored, name), None):
                known = ", ".join(stored["users"]) or "none"
                raise UsageError(f"{name!r} is not a user. Choices: {known}")
            shelf.write(self.path, stored)

    def list(self) -> list[User]:
        return [_user(name, one) for name, one in sorted(self._stored()["users"].items())]

    def sign_in(self, link_secret: str) -> str | None:
        """A new session's secret, if this is that of somebody's link."""
        session = secrets.token_urlsafe(32)
        with shelf.turn(self.folder, "users"):
            stored = self._stored()
            for one in stored["users"].values():
                if secrets.compare_digest(one["link_sha256"], _hash(link_secret)):
                    newest = [*one["sessions"].items()][1 - _MOST_SESSIONS :]
                    ends = int(time.time()) + SESSION_SECONDS
                    one["sessions"] = dict(newest) | {_hash(session): ends}
                    shelf.write(self.path, stored)
                    return session
        return None

    def sign_out(self, session: str) -> None:
        with shelf.turn(self.folder, "users"):
            stored = self._stored()
            for one in stored["users"].values():
                one["sessions"].pop(_hash(session), None)
            shelf.write(self.path, stored)

    def signed_in(self, session: str) -> User | None:
        for name, one in self._stored()["users"].items():
            if one["sessions"].get(_hash(session), 0) > time.time():
                return _user(name, one)
        return None

    def set_address(self, address: str) -> None:
        """Where the desk is reached, which later links begin with."""
        with shelf.turn(self.folder, "users"):
            shelf.write(self.path, self._stored() | {"address": address})

    def _stored(self) -> dict[str, Any]:
        return {"address": f"http://127.0.0.1:{USUAL_PORT}", "users": {}} | shelf.read(self.path)


def _user(name: str, stored: dict[str, Any]) -> User:
    return User(name, stored["role"], stored["added"])


def _spelling(stored: dict[str, Any], name: str) -> str:
    wanted = " ".join(name.split()).casefold()
    return next((known for known in stored["users"] if known.casefold() == wanted), name)


def _hash(secret: str) -> str:
    """A secret is 256 random bits, so it needs no salt and no slow hash."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
