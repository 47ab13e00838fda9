"""Tables that were put into the project's data folder, but that no source reads."""

import hashlib
from contextlib import suppress
from pathlib import Path

from flows.project_folder import ProjectFolder
from warehouse.errors import DataError
from warehouse.rows import distinct

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".xlsm", ".zip")
_SHOWN = 5


def is_table(path: Path) -> bool:
    # Excel leaves ~$NAME beside a workbook that is open.
    is_aside = path.name.lower().startswith(("~", ".", "readme", "licen"))
    return path.suffix.lower() in TABLE_SUFFIXES and not is_aside and path.is_file()


def unlisted_files(project: ProjectFolder) -> list[str]:
    """Relative to the project. One that was ever ingested, under any name, is not news."""
    listed: set[Path] = set()
    for source in project.settings.sources.values():
        with suppress(DataError):  # Its ingest has said so.
            paths = [*source.paths(project.folder), *source.joined_paths(project.folder)]
            listed |= {path.resolve() for path in paths}
    found = [p for p in (project.folder / "data").rglob("*") if is_table(p)]
    found = sorted(path for path in found if path.resolve() not in listed)
    if not found:
        return []
    with project.reading() as connection:
        ingested = distinct(connection, "inputs.deliveries", "sha256")
    return [p.relative_to(project.folder).as_posix() for p in found if _sha256(p) not in ingested]


def notices(project: ProjectFolder) -> list[str]:
    names = unlisted_files(project)
    more = [f"So are {len(names) - _SHOWN:,} more files in data/."] if names[_SHOWN:] else []
    return [
        f'{name} is not used, since no source lists it. Take it up with `tundracast add "{name}"`, '
        "or move it out of data/."
        for name in names[:_SHOWN]
    ] + more


def _sha256(path: Path) -> str | None:
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return None
