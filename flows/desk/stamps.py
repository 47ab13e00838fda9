"""Whether a project has changed, told without opening its warehouse."""

import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from flows import layout
from flows.desk import shelf
from flows.desk.journal import Journal


@dataclass(frozen=True)
class Stamp:
    by_people: tuple[object, ...]
    in_warehouse: tuple[object, ...]
    is_busy: bool
    taken: float

    def outdates(self, earlier: "Stamp") -> bool:
        """A run's own writes count only when it is over. Until then, readers would hold it up."""
        is_stored = self.in_warehouse != earlier.in_warehouse and not self.is_busy
        return self.taken > earlier.taken and (is_stored or self.by_people != earlier.by_people)


def of(folder: Path) -> Stamp:
    warehouse, taken = layout.warehouse_path(folder), time.perf_counter()
    hour = datetime.now().strftime("%F %H")  # What is due goes by the date, in any time zone.
    return Stamp(
        (_state(folder / layout.SETTINGS_FILE), _state(Journal(folder).path)),
        (_state(warehouse), _state(warehouse.with_suffix(".duckdb.wal")), hour),
        shelf.is_busy(folder),
        taken,
    )


def _state(file: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        found = file.stat()
        return found.st_mtime_ns, found.st_size
    return None
