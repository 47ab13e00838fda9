"""One `[sources.NAME]` table of tundracast.toml. Importable without pandas."""

import glob
import hashlib
import json
from pathlib import Path

from pydantic import Field

from warehouse.downloads.portals import CoatDataset, GbifDataset
from warehouse.errors import DataError
from warehouse.reading import Reading, Texts

# Raise this when a release reads some file differently, so that stored files are read again.
READERS_VERSION = 3


class Source(Reading):
    """Where a source's files are, and (inherited) how to read them. See docs/your-data.md."""

    files: Texts = Field(default_factory=list)
    gbif: GbifDataset | None = None
    coat: CoatDataset | None = None
    # The source whose stations this one's sites must be among.
    stations: str | None = None
    # Files once ingested by hand that should no longer be used.
    withdrawn: Texts = Field(default_factory=list)
    simulated: bool = False
    credit: str = ""

    def paths(self, folder: Path) -> list[Path]:
        """The files that `files` lists, in its order; a glob's matches in name order."""
        joined = {path.resolve() for path in self.joined_paths(folder)}
        return [p for p in self._matching(folder, "files") if p.resolve() not in joined]

    def joined_paths(self, folder: Path) -> list[Path]:
        return self._matching(folder, "join")

    def _matching(self, folder: Path, setting: str) -> list[Path]:
        paths: list[Path] = []
        for pattern in getattr(self, setting):
            if (folder / pattern).exists() or glob.escape(pattern) == pattern:
                paths.append(folder / pattern)
                continue
            # Path.glob cannot take an absolute pattern.
            names = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
            matches = [folder / name for name in sorted(names)]
            # Excel leaves ~$NAME beside a workbook that is open.
            matches = [p for p in matches if p.is_file() and not p.name.startswith("~$")]
            if not matches:
                raise DataError(f"{pattern}: no file in {folder} matches this `{setting}` setting.")
            paths += matches
        return list(dict.fromkeys(paths))

    def reading_sha256(self) -> str:
        """Changes when, and only when, the readers or a setting that affects the rows do."""
        settings = self.model_dump(include=set(Reading.model_fields), exclude_defaults=True)
        settings["readers"] = READERS_VERSION
        return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()
