"""Who changed what at the desk, and when. Lines are only ever added."""

import json
import os
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from flows.desk import shelf

_DOUBLE_CLICK = timedelta(seconds=10)
_BEARING = ("file_confirmed", "settings_changed", "doubt_accepted")


@dataclass(frozen=True)
class JournalEntry:
    at: datetime
    by: str
    action: str
    detail: str


class Journal:
    def __init__(self, folder: Path) -> None:
        self.folder, self.path = folder, shelf.path(folder, "changes.jsonl")

    def note(self, by: str, action: str, detail: str = "") -> None:
        now = shelf.now()
        with shelf.turn(self.folder, "changes"):
            for last in self.entries()[:1]:
                is_same = (last.by, last.action, last.detail) == (by, action, detail)
                if is_same and datetime.fromisoformat(now) - last.at < _DOUBLE_CLICK:
                    self.path.touch()
                    return
            entry = {"at": now, "by": by, "action": action, "detail": detail}
            with self.path.open("ab") as file:
                # The break comes first, so that a line that a kill cut short spoils no other.
                file.write(b"\n" + json.dumps(entry, ensure_ascii=False).encode())
                file.flush()
                os.fsync(file.fileno())

    def bears_on_forecasts(self, since: datetime) -> bool:
        """Whether data, settings or doubts have been changed since then."""
        return any(one.at > since and one.action in _BEARING for one in self.entries())

    def entries(self) -> list[JournalEntry]:
        """The newest first."""
        found = []
        for line in self.path.read_bytes().split(b"\n") if self.path.exists() else []:
            with suppress(ValueError):
                entry = json.loads(line)
                found.append(JournalEntry(**entry | {"at": datetime.fromisoformat(entry["at"])}))
        return found[::-1]
