"""Files beside the warehouse. A kill or a full disk leaves the old file, or none."""

import hashlib
import itertools
import logging
import os
import time
import uuid
from contextlib import suppress
from pathlib import Path

from warehouse.database import storage_errors
from warehouse.errors import WarehouseError

log = logging.getLogger("tundracast")
# Virus scanners and sync clients hold a file for a moment.
WAITS_SECONDS = (0.1, 0.3, 0.6)


class FileInUseError(WarehouseError):
    """Windows lets nobody replace a file that another program has open."""


def write_atomically(path: Path, data: bytes) -> None:
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    with storage_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            move_into_place(draft, path)
        finally:
            with suppress(PermissionError):
                draft.unlink(missing_ok=True)


def move_into_place(draft: Path, path: Path) -> Path:
    """A file that is in use may stay, if it already holds the same."""
    for seconds in (0, *WAITS_SECONDS):
        time.sleep(seconds)
        with suppress(PermissionError):
            return draft.replace(path)
        with suppress(OSError):
            if path.read_bytes() == draft.read_bytes():
                return path
    raise FileInUseError(
        f"{path} could not be replaced. Close the program that has it open, or check your rights."
    )


def write_for_reader(path: Path, data: bytes) -> Path:
    """Returns where it went: under a numbered name, if someone has the old file open."""
    try:
        write_atomically(path, data)
    except FileInUseError:
        names = (path.with_stem(f"{path.stem}-new{number}") for number in itertools.count(1))
        other = next(name for name in names if not name.exists())
        write_atomically(other, data)
        log.warning("%s is open in another program, so the new one is %s", path.name, other.name)
        return other
    return path


def save_by_hash(folder: Path, data: bytes) -> str:
    sha256 = hashlib.sha256(data).hexdigest()
    write_atomically(hashed_path(folder, sha256), data)
    return sha256


def load_by_hash(folder: Path, sha256: str) -> bytes | None:
    """None when the file is missing or damaged."""
    try:
        data = hashed_path(folder, sha256).read_bytes()
    except OSError:
        return None
    return data if hashlib.sha256(data).hexdigest() == sha256 else None


def hashed_path(folder: Path, sha256: str) -> Path:
    return folder / f"{sha256[:24]}.npz"
