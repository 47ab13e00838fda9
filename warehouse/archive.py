"""Raw files: read within the size limit, and kept for good under their hash."""

import hashlib
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath

from warehouse import limits
from warehouse.errors import DataError
from warehouse.files import write_atomically

ARCHIVE_FOLDER = "archive"


@dataclass(frozen=True)
class RawFile:
    """Read once, so that what is hashed, checked and archived is the same."""

    name: str
    content: bytes

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    @property
    def archived_as(self) -> str:
        suffix = PurePosixPath(self.name).suffix.lower()
        suffix = suffix if re.fullmatch(r"\.[a-z0-9]{1,7}", suffix) else ""
        return f"{ARCHIVE_FOLDER}/{self.sha256}{suffix}"


def read_raw(path: Path, name: str) -> RawFile:
    try:
        if not path.is_file():
            cause = "it is a folder, not a file" if path.is_dir() else "there is no such file"
            raise DataError(f"{name}: {cause} ({path}).")
        if (size := path.stat().st_size) > limits.FILE_BYTES:
            raise DataError(
                f"{name}: it is {size / 1e6:,.0f} MB, and the limit is "
                f"{limits.FILE_BYTES / 1e6:,.0f} MB."
            )
        return RawFile(name, path.read_bytes())
    except OSError as error:
        raise DataError(f"{name}: it cannot be opened ({error.strerror}).") from error


def keep(folder: Path, raw: RawFile) -> None:
    """Archive a file. A copy that is missing or damaged is written again."""
    target = folder / raw.archived_as
    if not (target.is_file() and target.read_bytes() == raw.content):
        write_atomically(target, raw.content)
