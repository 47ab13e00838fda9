"""Files beside the warehouse. A kill or a full disk leaves the old file, or none."""

import hashlib
import os
import uuid
from pathlib import Path

from warehouse.database import storage_errors


def write_atomically(path: Path, data: bytes) -> None:
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    with storage_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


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
