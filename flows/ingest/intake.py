"""Bringing a project's sources in, and keeping observations and scores in step with them."""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

import pandas as pd

from flows import layout
from flows.errors import SettingsError, UsageError
from flows.forecast import areas, arrivals
from flows.forecast.scoring import follow_corrections
from flows.ingest import readback, unlisted
from flows.ingest.gate import RefusedFileError
from flows.ingest.storing import IngestResult, ingest_source
from flows.outcome import Outcome
from flows.project_folder import ProjectFolder
from flows.provenance import code_version, digest
from flows.settings.places import check_places
from flows.settings.population import unknown
from flows.settings.project import Settings
from flows.settings.source import Source
from models.inputs import OBSERVATION_COLUMNS, ModelError
from warehouse import deliveries, evidence, freshness, scores
from warehouse.database import Connection, transaction
from warehouse.downloads.errors import DownloadError
from warehouse.downloads.portals import CoatDataset, GbifDataset
from warehouse.errors import DataError, WarehouseError

log = logging.getLogger("tundracast")
Download = Callable[[GbifDataset | CoatDataset, Path], list[Path]]


def ingest(folder: Path, source: str | None = None, files: Sequence[Path] = ()) -> Outcome:
    """An ingest by hand: of every source, of one, or of some files of one."""
    outcome, project = Outcome(), ProjectFolder(folder)
    if source and source not in project.settings.sources:
        raise UsageError(unknown(source, project.settings.sources, "a source"))
    for file in files:
        if not source or not file.is_file():
            raise UsageError(f"{file} is not a file." if source else "Name the file's source.")
    # A locked or newer warehouse is reported here, before anything is read.
    had_records = _with_records(project)

    def ingest_handed_in(folder: Path, name: str) -> Outcome:
        handed_in = [file.resolve() for file in files] if name == source else []
        return ingest_one(folder, name, handed_in or None)

    with outcome.noting(WarehouseError), project.alone():
        names = [source] if source else project.settings.sources
        project = ingest_sources(project, names, outcome, ingest_handed_in)
        first = _with_records(project) - had_records
        for name, population in project.settings.populations.items():
            if first & set(population.sources):
                with suppress(ModelError, DataError):  # The refresh has said why.
                    inputs = project.own_inputs(name)
                    outcome.messages += readback.of_population(name, population, inputs)
    return outcome


def _with_records(project: ProjectFolder) -> set[str]:
    with project.reading() as connection:
        return {name for name in project.settings.sources if deliveries.in_use(connection, name)}


def ingest_one(
    folder: Path, name: str, files: Sequence[Path] | None = None, download: Download | None = None
) -> Outcome:
    """One source. A refusal is a problem in the outcome, so that the other sources go on."""
    log.info("%s: reading", name)
    source = ProjectFolder(folder).settings.sources[name]
    try:
        return Outcome(messages=fetch_and_ingest(folder, name, source, files, download).lines())
    except RefusedFileError as error:
        outcome = Outcome(problems=[f"{name}: {error}"])
        warehouse = layout.warehouse_path(folder)
        with outcome.noting(WarehouseError), transaction(warehouse) as connection:
            evidence.add_refusal(connection, name, error.raw, error.results, str(error))
        return outcome
    except (DataError, DownloadError, WarehouseError) as error:
        return Outcome(problems=[f"{name}: {error}"])


def ingest_sources(
    project: ProjectFolder,
    names: Iterable[str],
    outcome: Outcome,
    step: Callable[[Path, str], Outcome] = ingest_one,
) -> ProjectFolder:
    """Take `step` for each source, and return the project as it stands afterwards.

    The caller holds `project.alone()`.
    """
    for name in in_ingest_order(project.settings, names):
        outcome.include(step(project.folder, name))
    project = ProjectFolder(project.folder)
    refresh_if_stale(project, outcome)
    return project


def refresh_if_stale(project: ProjectFolder, outcome: Outcome) -> None:
    """A refresh that had something to say is never taken as done, so it says that again."""
    outcome.messages += unlisted.notices(project)

    def stamp(connection: Connection) -> str:
        return digest(code_version(), date.today(), project.settings, freshness.state(connection))

    with project.reading() as connection:
        if freshness.last_refresh(connection) == stamp(connection):
            return
    with project.writing() as connection:
        freshness.record_refresh(connection, None)
    said = Outcome()
    refresh(project, said)
    outcome.include(said)
    if not said.messages and not said.problems:
        with project.writing() as connection:
            freshness.record_refresh(connection, stamp(connection))


def in_ingest_order(settings: Settings, names: Iterable[str]) -> list[str]:
    """Station lists come first, since other files are checked against them."""
    chosen = set(names)
    chosen |= {str(settings.sources[n].stations) for n in chosen if settings.sources[n].stations}
    ordered = [name for name in settings.sources if name in chosen]
    return sorted(ordered, key=lambda name: bool(settings.sources[name].stations))


def fetch_and_ingest(
    folder: Path,
    name: str,
    source: Source,
    files: Sequence[Path] | None,
    download: Download | None = None,
) -> IngestResult:
    if not files and (dataset := source.gbif or source.coat):
        from warehouse.downloads.fetch import (
            download as fetch,
        )  # Its HTTP client is slow to import.

        paths = (download or fetch)(dataset, folder / layout.DOWNLOADS / name)
        fetched = [path.relative_to(folder).as_posix() for path in paths]
        source = source.model_copy(update={"files": [*source.files, *fetched]})
    return ingest_source(folder, name, source, files)


def refresh(project: ProjectFolder, outcome: Outcome) -> None:
    """Rebuild the observations, rescore on corrected counts, and check the names that join them."""
    observed, owed = {}, []
    for name in project.settings.populations:
        observed[name] = pd.DataFrame(columns=OBSERVATION_COLUMNS)
        try:
            inputs = project.own_inputs(name)
            observed[name] = pd.concat([inputs.observations, inputs.unfinished])
            if inputs.is_estimate:
                observed[name] = scores.as_estimates(observed[name])
            project.inputs(name)
            lacking = arrivals.outstanding(project, name, None)
            owed += [row | {"population": name} for one in lacking for row in one.rows()]
            check_places(name, project.population(name), inputs)
            outcome.messages += areas.settings_warnings(project, name)
        except ModelError as error:
            outcome.messages.append(f"{name}: no observations: {error}")
        except (DataError, SettingsError) as error:
            outcome.problems.append(f"{name}: {error}")
    with project.writing() as connection:
        scores.replace_observations(connection, observed)
        scores.replace_outstanding(connection, owed)
    for name in observed:
        follow_corrections(project, name)
