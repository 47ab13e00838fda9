"""Find the files that the user names, and give those from elsewhere a place in the project."""

import glob
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path

from flows.errors import UsageError
from flows.ingest.unlisted import is_table
from flows.settings.source import Source
from warehouse.archive import RawFile, read_raw
from warehouse.files import write_atomically


def find(folder: Path, names: Iterable[Path]) -> list[Path]:
    """A name is looked for from the working folder, then from the project. Folders are opened."""
    paths = []
    for name in names:
        path = name if name.exists() else folder / name
        inside = sorted(path.iterdir()) if path.is_dir() else []
        tables = list(filter(is_table, inside))
        if not path.is_file() and not tables:
            raise UsageError(f"{name} is not a file, or a folder with tables in it.")
        paths += tables or [path]
    if not paths:
        raise UsageError("Name at least one file to add.")
    return list(dict.fromkeys(path.parent.resolve() / path.name for path in paths))


class Copies:
    """No file is ever overwritten, and `undo` removes what was made."""

    def __init__(self, folder: Path, paths: Sequence[Path]) -> None:
        self.folder = folder
        names = [path.name for path in paths]
        self.origin = {
            read_raw(path, path.name if names.count(path.name) == 1 else path.as_posix()): path
            for path in paths
        }
        self.made: dict[Path, Path] = {}
        self._new_folders: list[Path] = []
        self._placed: dict[RawFile, str] = {}

    def place(self, raw: RawFile, source: str, sources: dict[str, Source]) -> str:
        """The file's name for the setting `files`."""
        origin = self.origin[raw]
        if origin.is_relative_to(self.folder):
            return origin.relative_to(self.folder).as_posix()
        if raw not in self._placed:
            patterns = [
                p for n, one in sources.items() if n != source for p in (*one.files, *one.join)
            ]
            free = (
                name
                for name in _names(origin.name, source)
                if not any(is_matched(name, pattern) for pattern in patterns)
                and self._is_free(self.folder / name, raw)
            )
            if (name := next(free, None)) is None:
                raise UsageError(f"Another source's `files` would match any copy of {raw.name}.")
            self._copy(raw, self.folder / name)
            self._placed[raw] = name
        return self._placed[raw]

    def undo(self) -> None:
        for path in self.made:
            path.unlink(missing_ok=True)
        for folder in sorted(self._new_folders, reverse=True):
            with suppress(OSError):
                folder.rmdir()

    def _is_free(self, path: Path, raw: RawFile) -> bool:
        if any(parent.is_file() for parent in path.parents):
            return False
        return not path.exists() or (path.is_file() and path.read_bytes() == raw.content)

    def _copy(self, raw: RawFile, path: Path) -> None:
        if not path.exists():
            self._new_folders += [parent for parent in path.parents if not parent.exists()]
            self.made[path] = self.origin[raw]
            write_atomically(path, raw.content)


def _names(file: str, source: str) -> Iterator[str]:
    """The file keeps its own name, since that can hold a place or a year."""
    yield f"data/{file}"
    yield f"data/{source}/{file}"
    for number in range(2, 1000):
        yield f"data/{source}/{number}/{file}"
        yield f"added/{source}/{number}/{file}"


def is_matched(name: str, pattern: str) -> bool:
    """Whether a source's `files` would find a file of this name, once it exists."""
    pattern = pattern.replace("\\", "/").removeprefix("./")
    if glob.escape(pattern) == pattern or name == pattern:
        return name == pattern
    if "**" in pattern:
        return fnmatch(name, pattern.replace("**/", "*"))
    return name.count("/") == pattern.count("/") and fnmatch(name, pattern)
