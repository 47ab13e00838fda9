"""Files that were handed in, and wait for someone to confirm or discard them."""

import hashlib
import re
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path, PureWindowsPath
from typing import Any

from flows.desk import shelf, trial
from flows.desk.journal import Journal
from flows.errors import UsageError
from flows.ingest.unlisted import TABLE_SUFFIXES
from flows.provenance import digest
from warehouse.files import write_atomically

SUFFIXES = (*TABLE_SUFFIXES, ".xml", ".json")
# What may be overruled without being asked. None of them names a file or code.
HINTS = ("format", "site", "region", "year", "count", "value", "effort", "species_column")
_LONGEST_STEM = 60
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)\b", re.IGNORECASE)


@dataclass(frozen=True)
class StagedFiles:
    """`seen` stands for the intake that is shown, so that only that one can be confirmed."""

    id: str
    names: list[str]
    by: str
    at: datetime
    hints: dict[str, str]
    intake: trial.Intake
    seen: str
    confirmed_by: str | None

    @property
    def is_waiting(self) -> bool:
        return self.confirmed_by is None


class Staging:
    """Until `confirm`, the project's settings, data and warehouse stay as they are."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.path = folder, shelf.path(folder, "staged")

    def hand_in(self, files: Iterable[tuple[str, bytes]], *, by: str) -> StagedFiles:
        """Each file is a name and its content. Of the name, no folder is kept."""
        named: dict[str, bytes] = {}
        for given, content in files:
            name = plain_name(given)
            if name.casefold() in map(str.casefold, named):
                raise UsageError(f"Two of the files are called {name}. Rename one.")
            named[name] = content
        if not named:
            raise UsageError("Choose at least one file.")
        staged_id = digest({name: hashlib.sha256(one).hexdigest() for name, one in named.items()})
        with shelf.turn(self.folder, staged_id[0]):
            state = self._state(staged_id)
            if not state or state["confirmed_by"]:
                for name, content in named.items():
                    write_atomically(self.path / staged_id / "files" / name, content)
                state = {"names": list(named), "by": by, "at": shelf.now(), "confirmed_by": None}
                self._rehearse(staged_id, state | {"answers": {}, "hints": {}})
                Journal(self.folder).note(by, "file_handed_in", ", ".join(named))
        return self.get(staged_id)

    def answer(
        self,
        staged_id: str,
        answers: Mapping[str, str],
        hints: Mapping[str, str] | None = None,
        *,
        by: str,
    ) -> StagedFiles:
        """Try again with these answers, by each question's `id`, and those given before."""
        if strangers := set(hints or ()) - set(HINTS):
            raise UsageError(f"{min(strangers)!r} cannot be overruled. Choices: {', '.join(HINTS)}")
        with shelf.turn(self.folder, self.get(staged_id).id[0]):
            if self.get(staged_id).is_waiting:
                state = self._state(staged_id)
                state["answers"] |= answers
                state["hints"] = {
                    k: v for k, v in (state["hints"] | {**(hints or {})}).items() if v
                }
                self._rehearse(staged_id, state)
                Journal(self.folder).note(by, "file_answered", ", ".join(state["names"]))
        return self.get(staged_id)

    def confirm(self, staged_id: str, seen: str, *, by: str) -> StagedFiles:
        """Add and ingest the files, if that would still do what `seen` showed."""
        with (
            shelf.turn(self.folder, self.get(staged_id).id[0]),
            shelf.turn(self.folder, "settings"),
        ):
            staged, state = self.get(staged_id), self._state(staged_id)
            if not staged.is_waiting:
                return staged
            shelf.refuse_while_busy(self.folder)
            if state["basis"] != trial.basis(self.folder):
                self._rehearse(staged_id, state)
                staged = self.get(staged_id)
            if staged.seen != seen:
                raise shelf.ChangedMeanwhileError(
                    "The data or the answers have changed meanwhile. Look again before you confirm."
                )
            if not staged.intake.can_be_confirmed:
                raise UsageError(staged.intake.refusal or "Answer the questions first.")
            # `add` would use a file that lies in the project where it is.
            with tempfile.TemporaryDirectory() as outside:
                files = [
                    Path(shutil.copy(one, outside)).resolve() for one in self._files(staged_id)
                ]
                intake = trial.take_in(self.folder, files, state["answers"], state["hints"])
            state["intake"] = asdict(intake)
            state["confirmed_by"] = by if intake.can_be_confirmed else None
            shelf.write(self.path / staged_id / "state.json", state)
            if intake.can_be_confirmed:
                Journal(self.folder).note(by, "file_confirmed", ", ".join(staged.names))
                shutil.rmtree(self.path / staged_id / "files")
        return self.get(staged_id)

    def discard(self, staged_id: str, *, by: str) -> None:
        if self._state(staged_id):
            with shelf.turn(self.folder, staged_id[0]):
                if (state := self._state(staged_id)) and state["confirmed_by"]:
                    raise UsageError(f"{state['confirmed_by']} has confirmed this file already.")
                if state:
                    (self.path / staged_id / "state.json").unlink()
                    shutil.rmtree(self.path / staged_id)
                    Journal(self.folder).note(by, "file_discarded", ", ".join(state["names"]))

    def get(self, staged_id: str) -> StagedFiles:
        if not (state := self._state(staged_id)):
            raise UsageError("No such file is waiting. Someone may have discarded it.")
        return StagedFiles(
            staged_id,
            state["names"],
            state["by"],
            datetime.fromisoformat(state["at"]),
            state["hints"],
            trial.Intake(**state["intake"]),
            digest(state["intake"]),
            state["confirmed_by"],
        )

    def waiting(self) -> list[StagedFiles]:
        """The oldest first."""
        found = []
        for files in self.path.glob("*/files"):
            with suppress(UsageError):  # It is just being handed in, or discarded.
                found.append(self.get(files.parent.name))
        return sorted((one for one in found if one.is_waiting), key=lambda one: one.at)

    def _state(self, staged_id: str) -> dict[str, Any]:
        is_ours = re.fullmatch("[0-9a-f]{24}", staged_id)
        return shelf.read(self.path / staged_id / "state.json") if is_ours else {}

    def _files(self, staged_id: str, names: Iterable[str] = ()) -> list[Path]:
        names = names or self._state(staged_id)["names"]
        return [self.path / staged_id / "files" / name for name in names]

    def _rehearse(self, staged_id: str, state: dict[str, Any]) -> None:
        state["basis"] = trial.basis(self.folder)
        files = self._files(staged_id, state["names"])
        intake = trial.rehearse(self.folder, files, state["answers"], state["hints"])
        shelf.write(self.path / staged_id / "state.json", state | {"intake": asdict(intake)})


def plain_name(given: str) -> str:
    """A name that is no path, pattern or device on any system. It may still hold a place."""
    path = PureWindowsPath(given.strip())
    if path.suffix.lower() not in SUFFIXES:
        raise UsageError(
            f"{path.name or 'The file'} is not a kind of file that can be handed in. "
            "Save it as an Excel workbook (.xlsx) or as CSV."
        )
    stem = re.sub(r"[^\w .,()+&-]", "_", path.stem)[-_LONGEST_STEM:].strip(" .-") or "data"
    return f"{'_' if _DEVICES.match(stem) else ''}{stem}{path.suffix}"
