"""Bringing a project's sources in, and keeping observations and scores in step with them."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from flows import layout
from flows.errors import SettingsError
from flows.forecast.scoring import follow_corrections
from flows.ingest.storing import IngestResult, ingest_source
from flows.outcome import Outcome
from flows.project_folder import ProjectFolder
from flows.settings.population import unknown
from flows.settings.project import Settings
from flows.settings.source import Source
from models.inputs import OBSERVATION_COLUMNS, ModelError
from models.summaries import TOTAL
from warehouse import scores
from warehouse.downloads.fetch import download
from warehouse.errors import DataError


def in_ingest_order(settings: Settings, names: Iterable[str]) -> list[str]:
    """Station lists come first, since other files are checked against them."""
    chosen = set(names)
    chosen |= {str(settings.sources[n].stations) for n in chosen if settings.sources[n].stations}
    ordered = [name for name in settings.sources if name in chosen]
    return sorted(ordered, key=lambda name: bool(settings.sources[name].stations))


def fetch_and_ingest(
    folder: Path, name: str, source: Source, files: Sequence[Path] | None
) -> IngestResult:
    if not files and (dataset := source.gbif or source.coat):
        paths = download(dataset, folder / layout.DOWNLOADS / name)
        fetched = [path.relative_to(folder).as_posix() for path in paths]
        source = source.model_copy(update={"files": [*source.files, *fetched]})
    return ingest_source(folder, name, source, files)


def refresh(project: ProjectFolder, outcome: Outcome) -> None:
    """Rebuild the observations, rescore on corrected counts, and check the names that join them."""
    observed = {}
    for name in project.settings.populations:
        observed[name] = pd.DataFrame(columns=OBSERVATION_COLUMNS)
        try:
            observed[name] = project.own_inputs(name).observations
            project.inputs(name)
            _check_thresholds(project, name, set(observed[name]["region"]))
        except ModelError as error:
            outcome.messages.append(f"{name}: no observations: {error}")
        except (DataError, SettingsError) as error:
            outcome.problems.append(f"{name}: {error}")
    with project.writing() as connection:
        scores.replace_observations(connection, observed)
    for name, observations in observed.items():
        follow_corrections(project, name, observations)


def _check_thresholds(project: ProjectFolder, population: str, regions: set[str]) -> None:
    for unit in sorted(set(project.population(population).thresholds) - regions - {TOTAL, "*"}):
        problem = unknown(unit, [*regions, TOTAL], "a region")
        raise SettingsError(f"populations.{population}.thresholds: {problem}")
