"""Keeps every page, brief and mail as it was. The folder reports/ only shows what is kept.

A file goes into the archive first, then into the warehouse's list, and last into reports/. So a
kill leaves nothing half kept, and whatever reports/ lacks can be put back.
"""

import hashlib
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

from filelock import FileLock

from flows import layout
from warehouse import archive, database, editions, outbox
from warehouse.editions import Edition, EditionKind
from warehouse.errors import DataError, WarehouseError
from warehouse.files import move_into_place, write_atomically

log = logging.getLogger("tundracast")


@contextmanager
def turn(folder: Path) -> Iterator[None]:
    """For changing the record. Unlike the project's own lock, it is never held across a fit."""
    with FileLock(folder / ".record.lock"), database.lingering(layout.warehouse_path(folder)):
        yield


def every(folder: Path) -> list[Edition]:
    with database.connect(layout.warehouse_path(folder), read_only=True) as connection:
        return editions.every(connection)


def archived(folder: Path, suffix: str, content: bytes) -> str:
    raw = archive.RawFile(f"kept{suffix}", content)
    archive.keep(folder, raw)
    return raw.sha256


def free_names(
    folder: Path, as_of: date, revision: int, backdated: bool, kept: Sequence[Edition]
) -> tuple[str, str]:
    """Of the page and the brief. No file is replaced, whoever put it there."""
    taken = {name for one in kept for name in (one.page, one.brief)}
    stem = f"{as_of}-backdated" if backdated else str(as_of)
    ending = "" if backdated or revision == 1 else f"-r{revision}"
    while True:
        page = f"{layout.REPORTS}/report-{stem}{ending}.html"
        brief = f"{layout.REPORTS}/brief-{stem}{ending}.pdf"
        if not any(name in taken or (folder / name).exists() for name in (page, brief)):
            return page, brief
        ending = f"{ending}-new" if ending else f"-r{revision}"


def keep(
    folder: Path,
    as_of: date,
    kind: EditionKind,
    language: str,
    forecast_ids: list[str],
    troubles: dict[str, Any],
    files: tuple[bytes, bytes],
) -> Edition:
    """The date's newest edition if it has these very bytes, and otherwise a new one."""
    page_sha256, brief_sha256 = (hashlib.sha256(one).hexdigest() for one in files)
    kept = [one for one in every(folder) if one.as_of == as_of]
    for one in kept[-1:]:
        if (one.page_sha256, one.brief_sha256) == (page_sha256, brief_sha256) and (
            one.forecast_ids == forecast_ids
        ):
            return one
    archived(folder, ".html", files[0])
    archived(folder, ".pdf", files[1])
    page, brief = free_names(folder, as_of, len(kept) + 1, kind == "backdated", kept)
    contents = page, page_sha256, brief, brief_sha256
    edition = Edition(
        as_of, len(kept) + 1, kind, language, forecast_ids, troubles, *contents, outbox.now()
    )
    with database.transaction(layout.warehouse_path(folder)) as connection:
        editions.add(connection, edition)
    return edition


def files_of(edition: Edition) -> dict[str, str]:
    pairs = (edition.page, edition.page_sha256), (edition.brief, edition.brief_sha256)
    return {name: sha256 for name, sha256 in pairs if name and sha256}


def content(folder: Path, name: str, sha256: str) -> bytes:
    """From reports/ or from the archive, whichever is whole."""
    try:
        in_archive = f"{archive.ARCHIVE_FOLDER}/{sha256}{Path(name).suffix}"
        return archive.read_archived(folder, in_archive, name).content
    except DataError:
        if not _is_intact(folder / name, sha256):
            raise WarehouseError(
                f"{name} and its copy {in_archive} are both damaged or missing. "
                "Restore either from a backup."
            ) from None
    archived(folder, Path(name).suffix, data := (folder / name).read_bytes())
    return data


def lay_out(folder: Path, edition: Edition) -> None:
    """Put its files in reports/. One that somebody has changed is moved aside, not lost."""
    for name, sha256 in files_of(edition).items():
        if _is_intact(path := folder / name, sha256):
            continue
        data = content(folder, name, sha256)
        if path.is_file():
            mark = hashlib.sha256(path.read_bytes()).hexdigest()[:8]
            aside = move_into_place(path, path.with_stem(f"{path.stem}-altered-{mark}"))
            log.warning("%s had been changed. It is put back, beside %s", name, aside.name)
        write_atomically(path, data)


def _is_intact(path: Path, sha256: str) -> bool:
    return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == sha256


def mail_name(recipient: str, message_id: str) -> str:
    name = "".join(c if c.isalnum() or c in "@.-" else "_" for c in recipient)
    return f"{name[:60]}-{message_id[:12]}.eml"


def mail_file(folder: Path, message: dict[str, Any]) -> Path:
    """Where a message that has gone can be read. It is written there if it is missing."""
    name = mail_name(message["recipient"], message["message_id"])
    if message["status"] == "written" and (folder / layout.OUTBOX / name).is_file():
        return folder / layout.OUTBOX / name
    path = folder / layout.REPORTS / "mail" / name
    if not path.is_file():
        with database.connect(layout.warehouse_path(folder), read_only=True) as connection:
            data = outbox.as_sent(connection, message["message_id"])
        write_atomically(path, data)
    return path
