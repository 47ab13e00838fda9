"""Raw files: read within the size limit, and kept for good under their hash."""

import hashlib
import json
import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path, PurePosixPath

from warehouse import limits
from warehouse.errors import DataError
from warehouse.files import write_atomically

ARCHIVE_FOLDER = "archive"
LIST_SUFFIX = ".files.json"


@dataclass(frozen=True)
class RawFile:
    """Read once, so that what is hashed, checked and archived is the same."""

    name: str
    content: bytes
    # Of files that are read together, `content` is only a list, and these are the files.
    parts: tuple["RawFile", ...] = ()
    # A table of sites or visits, which the others are joined to.
    is_joined: bool = False

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    @property
    def archived_as(self) -> str:
        suffix = PurePosixPath(self.name).suffix.lower()
        suffix = suffix if re.fullmatch(r"\.[a-z0-9]{1,7}", suffix) else ""
        return f"{ARCHIVE_FOLDER}/{self.sha256}{LIST_SUFFIX if self.parts else suffix}"


def as_one(name: str, parts: list[RawFile]) -> RawFile:
    entries = [{"file": p.name, "archived_as": p.archived_as, "joined": p.is_joined} for p in parts]
    return RawFile(name, json.dumps(entries, indent=1).encode(), tuple(parts))


def read_archived(folder: Path, archived_as: str, name: str) -> RawFile:
    raw = read_raw(folder / archived_as, name)
    if not PurePosixPath(archived_as).name.startswith(raw.sha256):
        raise DataError(
            f"{name}: its archived copy {archived_as} is damaged. Ingest the file again."
        )
    if not archived_as.endswith(LIST_SUFFIX):
        return raw
    parts = [
        replace(read_archived(folder, one["archived_as"], one["file"]), is_joined=one["joined"])
        for one in json.loads(raw.content)
    ]
    return as_one(name, parts)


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
    for part in raw.parts:
        keep(folder, part)
    target = folder / raw.archived_as
    if not (target.is_file() and target.read_bytes() == raw.content):
        write_atomically(target, raw.content)
