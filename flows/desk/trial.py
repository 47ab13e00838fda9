"""Take files in as `add` and `ingest` do, for real or in a copy of the project."""

import hashlib
import os
import re
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from flows import layout
from flows.adding import adding
from flows.adding.settings_file import SettingsFile
from flows.desk import shelf, typed
from flows.errors import UsageError
from flows.ingest import intake
from flows.ingest.storing import ingest_source
from flows.outcome import Outcome
from flows.project_folder import ProjectFolder
from flows.provenance import digest
from warehouse import freshness, standing
from warehouse.archive import ARCHIVE_FOLDER
from warehouse.errors import DataError
from warehouse.forecasts import DRAWS
from warehouse.recognition.interview import Question, UnansweredError
from warehouse.scratch import scratch_folder

# They are answered day first, as in the settings' form.
DAY_QUESTIONS = ("known", "year_starts", "hunting_year_starts")
_FOR_THE_TERMINAL = ("Copied ", "Check this against", "`tundracast ingest`")


@dataclass
class Intake:
    """What handing in came to. It can be confirmed unless a question is open or it is refused.

    `rows` counts each file's rows, and `years` has the years whose observations differ.
    """

    questions: list[dict[str, Any]] = field(default_factory=list)
    refusal: str = ""
    understood: list[str] = field(default_factory=list)
    rows: list[dict[str, Any]] = field(default_factory=list)
    years: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def is_open(self) -> bool:
        return any(one["answer"] is None for one in self.questions)

    @property
    def can_be_confirmed(self) -> bool:
        return not (self.refusal or self.is_open)


def basis(folder: Path) -> str:
    """Changes with anything that could make the same files be taken in otherwise."""
    project = ProjectFolder(folder)
    fed = {name: one.sources for name, one in project.settings.populations.items()}
    with project.reading() as connection:
        return digest(project.settings.sources, fed, freshness.state(connection)[0])


def rehearse(
    folder: Path, files: Sequence[Path], answers: Mapping[str, str], hints: Mapping[str, str]
) -> Intake:
    with scratch_folder(shelf.path(folder), ".trial-") as copy:
        _copy_project(ProjectFolder(folder), copy)
        return take_in(copy, files, answers, hints)


def take_in(
    folder: Path, files: Sequence[Path], answers: Mapping[str, str], hints: Mapping[str, str]
) -> Intake:
    """`answers` are by a question's `id`, since two files may raise the same key.

    `hints` overrule what was not asked about, as `add --answer` does.
    """
    found, asked = Intake(), {}

    def ask(question: Question) -> str | None:
        name = hashlib.sha256(f"{question.key} {question.text}".encode()).hexdigest()[:12]
        given, is_day = answers.get(name, ""), question.key in DAY_QUESTIONS
        with suppress(typed.MistypedError):
            given = (typed.read("day", given) or "") if is_day else given
        answer = given if question.understood(given) else None
        shown = answer or question.default
        chosen = question.understood(shown or "") or []
        shown = typed.shown("day", shown) if shown and is_day else shown
        asked[name] = asdict(question) | {"id": name, "answer": shown, "chosen": chosen}
        # Another answer can change a question's choices, which is nobody's mistake.
        asked[name]["is_mistyped"] = name in answers and not answer and not shown
        return answer if answer != question.default else None  # `add` then notes the assumption.

    def local(text: str) -> str:
        for place in (folder, *(file.parent for file in files)):
            text = text.replace(f"{place}{os.sep}", "")
        return text

    try:
        before = _years(folder)
        said = adding.add(folder, files, hints, ask).messages
        found.understood = [local(line) for line in said if not line.startswith(_FOR_THE_TERMINAL)]
        _ingest(folder, files, found)
        found.years = _differences(before, _years(folder))
    except UnansweredError as error:
        for question in error.questions:
            ask(question)
    except (DataError, UsageError) as error:
        cause = error.__cause__ if "Nothing was changed." in str(error) else None
        found.refusal = local(str(cause or error))
    found.questions = list(asked.values())
    found.notes = list(map(local, found.notes))
    return found


def _ingest(folder: Path, files: Sequence[Path], found: Intake) -> None:
    project, outcome = ProjectFolder(folder), Outcome()
    contents = [file.read_bytes() for file in files]
    sizes, sources = set(map(len, contents)), project.settings.sources
    touched = [
        name
        for name in sources
        for path in _files_of(project, name)
        if path.stat().st_size in sizes and path.read_bytes() in contents
    ]
    with project.alone():
        for name in intake.in_ingest_order(project.settings, touched):
            results = ingest_source(folder, name, sources[name]).files
            found.rows += [asdict(one) | {"source": name} for one in results if not one.unchanged]
        intake.refresh(ProjectFolder(folder), outcome)
    found.notes = [*outcome.problems, *outcome.messages]


def _files_of(project: ProjectFolder, name: str) -> list[Path]:
    source = project.settings.sources[name]
    with suppress(DataError):
        paths = [*source.paths(project.folder), *source.joined_paths(project.folder)]
        return [path for path in paths if path.is_file()]
    return []


def _years(folder: Path) -> dict[tuple[str, int], dict[str, Any]]:
    with ProjectFolder(folder).reading() as connection:
        return {(one["population"], one["year"]): one for one in standing.by_year(connection)}


def _differences(before: dict[Any, Any], after: dict[Any, Any]) -> list[dict[str, Any]]:
    return [
        {"population": key[0], "year": key[1], "before": before.get(key), "after": after.get(key)}
        for key in sorted(before.keys() | after.keys(), key=lambda key: (key[0], -key[1]))
        if before.get(key) != after.get(key)
    ]


def _copy_project(project: ProjectFolder, copy: Path) -> None:
    """Files are replaced and never written into, so all but the warehouse can be links."""
    folder = project.folder
    with project.reading():  # A reader keeps writers out.
        for file in (project.warehouse, project.warehouse.with_suffix(".duckdb.wal")):
            if file.exists():
                shutil.copyfile(file, copy / file.name)
    shutil.copyfile(folder / layout.SETTINGS_FILE, copy / layout.SETTINGS_FILE)
    kept = [p for name in ("data", ARCHIVE_FOLDER, DRAWS) for p in (folder / name).rglob("*")]
    listed = [path for name in project.settings.sources for path in _files_of(project, name)]
    for path in {*kept, *listed}:
        if path.is_file() and path.is_relative_to(folder) and ".." not in path.parts:
            target = copy / path.relative_to(folder)
            target.parent.mkdir(parents=True, exist_ok=True)
            try:
                os.link(path, target)
            except OSError:
                shutil.copyfile(path, target)
    settings = SettingsFile(copy)
    for name, source in project.settings.sources.items():
        for key in ("files", "join"):
            patterns = getattr(source, key)
            outside = [one for one in patterns if re.search(r"(^|[/\\])\.\.[/\\]", one)]
            if outside:
                moved = [(folder / one).as_posix() if one in outside else one for one in patterns]
                settings.set("sources", name, key, moved)
    settings.save()
