"""Checks a call, then starts its flow. Prefect is slow to start, so mistakes are caught first."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from flows.errors import SettingsError, UsageError
from flows.outcome import Outcome
from flows.project_folder import ProjectFolder
from flows.service import prefect_setup, workers
from flows.settings.population import unknown
from models.baselines import BASELINES
from models.ensemble import OFFICIAL


def ingest(folder: Path, source: str | None, files: Sequence[Path]) -> Outcome:
    project = _opened(folder)
    if source and source not in project.settings.sources:
        raise UsageError(unknown(source, project.settings.sources, "a source"))
    for file in files:
        if not source or not file.is_file():
            raise UsageError(f"{file} is not a file." if source else "Name the file's source.")
    prefect_setup.prepare()
    from flows.service import annual

    return annual.ingest(project.folder, source, [file.resolve() for file in files] or None)


def run(folder: Path, as_of: date | None, only: str | None) -> Outcome:
    project = _opened(folder)
    if not project.settings.populations:
        raise SettingsError("tundracast.toml has no [populations.NAME] table yet. Add one.")
    if only:
        project.population(only)
    if as_of and as_of > project.settings.schedule.today():
        raise UsageError(f"{as_of} is in the future. A forecast cannot be dated ahead.")
    _prepare_to_fit(project, fits_are_certain=as_of is not None)
    from flows.service import annual, tasks

    runner = tasks.task_runner(project.settings.compute)
    return annual.run.with_options(task_runner=runner)(project.folder, as_of, only)


def hindcast(folder: Path, population: str, years: range, models: Sequence[str]) -> Outcome:
    project = _opened(folder)
    choices = [*project.population(population).model_paths, *BASELINES, OFFICIAL]
    for model in models:
        if model not in choices:
            raise UsageError(unknown(model, choices, f"a model of {population}"))
    if not years or years[0] < 1900 or years[-1] > project.settings.schedule.today().year:
        raise UsageError("Give past years with the earlier first, as in --years 2010-2018.")
    _prepare_to_fit(project, fits_are_certain=True)
    from flows.service import annual, tasks

    runner = tasks.task_runner(project.settings.compute)
    # Skill means nothing without the baselines, and they cost nothing.
    wanted = [*(models or [OFFICIAL]), *BASELINES]
    flow = annual.hindcast.with_options(task_runner=runner)
    return flow(project.folder, population, years[0], years[-1], wanted)


def _opened(folder: Path) -> ProjectFolder:
    """A locked or newer warehouse is reported before anything starts."""
    project = ProjectFolder(folder)
    with project.reading():
        return project


def _prepare_to_fit(project: ProjectFolder, fits_are_certain: bool) -> None:
    prefect_setup.prepare()
    if fits_are_certain and not project.settings.compute.dask_scheduler:
        workers.warm_up(project.settings.compute.workers)
