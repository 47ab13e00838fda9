"""The folder desk/ of a project: small JSON files, which a busy warehouse cannot lock."""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from flows import layout
from flows.errors import UsageError
from warehouse.errors import WarehouseError
from warehouse.files import write_atomically

_asking = threading.Lock()


class BusyError(UsageError):
    """A run has the project. The same call will work when that is over."""


class ChangedMeanwhileError(UsageError):
    """What the caller saw is no longer so, and nothing was changed."""


def path(folder: Path, *names: str) -> Path:
    return folder.joinpath(layout.DESK, *names)


def read(file: Path) -> dict[str, Any]:
    """Empty if there is no such file."""
    try:
        return json.loads(file.read_bytes())
    except FileNotFoundError:
        return {}
    except ValueError as error:
        raise WarehouseError(
            f"{file} is damaged. Restore it from a backup, or delete it."
        ) from error


def write(file: Path, content: dict[str, Any]) -> None:
    write_atomically(file, json.dumps(content, indent=1, ensure_ascii=False).encode())


@contextmanager
def turn(folder: Path, what: str) -> Iterator[None]:
    """One thread or process at a time reads and rewrites `what`."""
    path(folder, "locks").mkdir(parents=True, exist_ok=True)
    with FileLock(path(folder, "locks", what)):
        yield


def is_busy(folder: Path) -> bool:
    """Whether a command is changing the project, such as a run from anywhere."""
    with _asking:  # Two who ask at once would take each other for one.
        try:
            with FileLock(folder / layout.LOCK_FILE, timeout=0):
                return False
        except Timeout:
            return True


def refuse_while_busy(folder: Path) -> None:
    if is_busy(folder):
        raise BusyError("A run is under way. Try again when it is over.")


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")
