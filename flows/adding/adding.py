"""The command `add`. It changes the project only when every file has been read and has passed."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path, PurePosixPath

from flows.adding import copies, unpacked
from flows.adding.opening import Opening
from flows.adding.populations import Populations
from flows.adding.records import Records
from flows.adding.settings_file import SettingsFile, as_text
from flows.adding.sources import NEW, Sources, free_name
from flows.errors import UsageError
from flows.ingest import readback
from flows.ingest.storing import FileResult, read_in_order
from flows.outcome import Outcome
from flows.project_folder import ProjectFolder
from flows.settings.source import Source
from models.inputs import ModelError
from warehouse.archive import RawFile
from warehouse.errors import DataError
from warehouse.files import write_atomically
from warehouse.recognition import archives
from warehouse.recognition.draft import RefusedDraftError
from warehouse.recognition.interview import Interview, Question, UnansweredError, WrongAnswerError
from warehouse.tables.dwc_files import is_archive

DRAFT_FILE = "tundracast.draft.toml"
# What comes with a package of tables, and describes them.
_METADATA = (".xml", ".json")
_AS_COVARIATE = 'To use it, give one a covariate: NAME = {{ source = "{}", variable = "..." }}.'
_WITHOUT_A_POPULATION = {
    "covariates": _AS_COVARIATE,
    "weather": _AS_COVARIATE,
    "harvest": "A bag joins its population's advice when the counts are added. If this file holds "
    "the counts too, add it again with --answer format=counts or format=estimates.",
    "diary": "A diary is for `tundracast analyse culling`.",
}


def add(
    folder: Path,
    names: Iterable[Path],
    answers: Mapping[str, str],
    person: Callable[[Question], str | None] | None,
) -> Outcome:
    project = ProjectFolder(folder)
    files = copies.Copies(project.folder, copies.find(project.folder, names))
    with project.alone():
        settings, is_saved = SettingsFile(project.folder), False
        opening = Opening(Interview(answers, person))
        try:
            lines = _drafted(project.folder, settings, files, opening)
            if settings.has_changed:
                settings.save()
            is_saved = True
        except WrongAnswerError as error:
            raise UsageError(str(error)) from None
        except UnansweredError as error:
            raise UnansweredError(error.questions, opening.advice) from None
        except DataError as error:
            saved = _save_draft(project.folder, settings, files, error)
            lines = [str(error), "Nothing was changed.", *opening.advice, *saved]
            raise DataError("\n".join(lines)) from error
        finally:
            if not is_saved:
                files.undo()
    copied = [f"Copied {origin} to {path}." for path, origin in files.made.items()]
    if settings.has_changed or copied:
        lines.append(f"Check this against what you know. The settings are in {settings.path}.")
    return Outcome(messages=[*copied, *lines, "`tundracast ingest` stores the records."])


def _save_draft(
    folder: Path, file: SettingsFile, files: copies.Copies, error: DataError
) -> list[str]:
    """The copies are about to be removed, so the draft names the files where they are."""
    drafts = file.new_sources()
    if isinstance(error, RefusedDraftError) and error.settings["format"]:
        raws, sheet = error.sheet.raw.parts or [error.sheet.raw], error.sheet.name
        name = free_name(error.sheet.label, list(file.settings.sources))
        own = {"files": [files.origin[raw].as_posix() for raw in raws]}
        drafts[name] = error.settings | own | ({"sheet": sheet} if sheet else {})
    if not drafts:
        return []
    origins = {path.relative_to(folder).as_posix(): old for path, old in files.made.items()}
    for draft in drafts.values():
        for setting in {"files", "join"} & set(draft):
            names = [draft[setting]] if isinstance(draft[setting], str) else draft[setting]
            draft[setting] = [origins.get(name, Path(name)).as_posix() for name in names]
    text = "\n\n".join(as_text("sources", name, draft, []) for name, draft in drafts.items())
    write_atomically(folder / DRAFT_FILE, f"{text}\n".encode())
    return [
        f"These settings were tried, and are saved in {folder / DRAFT_FILE}. To go on from them, "
        "correct them, paste them into tundracast.toml, and `add` the file again.",
        "",
        text,
    ]


def _drafted(folder: Path, file: SettingsFile, files: copies.Copies, opening: Opening) -> list[str]:
    interview = opening.interview
    sources, records = Sources(folder, file, files, interview), Records(folder, file, interview)
    fresh: list[RawFile] = []
    for raw in files.origin:
        if holders := sources.holding(raw):
            for name in holders:
                sources.said.setdefault(name, []).append(
                    f"{raw.name} is already in the source {name}."
                )
        elif raw.name.lower().endswith(_METADATA) and len(files.origin) > 1:
            sources.pass_over(raw.name, "it is no table")
        elif any(raw.sha256 == one.sha256 for one in fresh) and not any(map(str.isdigit, raw.name)):
            sources.pass_over(raw.name, "it is a copy of another of the files")
        else:
            fresh.append(raw)
    sheets = []
    for raw in unpacked.gathered(fresh, sources):
        if _is_distance_archive(raw, interview):
            _add_archive(raw, sources, records)
        else:
            sheets += opening.sheets(raw)
    sources.add_tables(sheets)
    touched = [name for name in sources.said if name]
    if not touched:
        raise DataError("\n".join(sources.said.get("", [])))

    populations = Populations(file, records, interview)
    populations.check_against_stations(touched)
    for name in touched:
        records.read(name)
    is_asked_for = "species" in interview.answers
    drafted = [name for names in sources.new for name in names]
    again = [
        [n] for n in touched if n not in drafted and (is_asked_for or not populations.using([n]))
    ]
    for names in [*sources.new, *again]:
        populations.draft(names)
    populations.add_companions(touched)
    interview.settle()
    if unused := sorted(set(interview.answers) - interview.used):
        raise UsageError(
            f"Nothing was changed, because no question has the name {unused[0]!r}."
            + ("" if drafted else " A source that exists is changed in tundracast.toml.")
        )
    lines = [line for said in sources.said.values() for line in said]
    return [
        *lines,
        *opening.said,
        *populations.said,
        *_read_back(touched, file, records, populations),
    ]


def _is_distance_archive(raw: RawFile, interview: Interview) -> bool:
    if given := interview.given("format"):
        return given == "darwin_core"
    if not raw.parts and not is_archive(raw.content, raw.name):
        return False
    return bool(interview.given("distance_m")) or archives.holds_distances(raw)


def _add_archive(raw: RawFile, sources: Sources, records: Records) -> None:
    """It goes to the source that has most of its lines, or else to a new one."""
    settings = archives.answered_settings(sources.interview)
    if raw.parts:
        settings["together"] = True
    try:
        frames, _ = read_in_order(Source(**settings), [raw])
    except DataError as error:
        if "aliases.design" not in str(error):
            raise
        settings["constants"] = archives.ask_for_design(raw, sources.interview)
        frames, _ = read_in_order(Source(**settings), [raw])
    sites, wished = set(frames["surveys"]["site"]), sources.interview.given("source")
    for other, source in sources.file.settings.sources.items():
        if (
            source.format == "darwin_core"
            and source.files
            and not (source.together or raw.parts)
            and wished in (None, other)
            and wished != NEW
        ):
            known = records.frames(other)["surveys"]["site"]
            if wished or len(sites & set(known)) >= len(sites) / 2:
                return sources.extend(other, raw)
    sources.new.append([sources.create(PurePosixPath(raw.name).stem, settings, {"files": [raw]})])
    return None


def _read_back(
    touched: list[str], file: SettingsFile, records: Records, populations: Populations
) -> list[str]:
    lines = []
    for name in touched:
        source, (frames, read) = file.settings.sources[name], records.read(name)
        lines += readback.of_source(name, source, frames, read)
        details = [FileResult.of(delivery).details() for delivery in read]
        common = [line for line in details[0] if all(line in own for own in details)]
        common = [line for line in common if not read[1:] or "left out" not in line[:12]]
        lines += common
        for delivery, own in zip(read, details, strict=True):
            lines += [f"  {delivery.file}, {line.strip()}" for line in own if line not in common]
        if not populations.is_used(name):
            advice = _WITHOUT_A_POPULATION.get(source.format, "").format(name)
            lines.append(f"  No population uses {name} yet. {advice}".rstrip())
    for name in populations.using(touched):
        try:
            inputs = records.known().own_inputs(name)
            lines += readback.of_population(name, file.settings.populations[name], inputs)
        except (ModelError, DataError) as error:
            lines.append(f"The population {name} has no observations yet: {error}.")
    return lines
