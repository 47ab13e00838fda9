"""Checks a call, then starts its flow.

Prefect's server takes longest to start, so it goes first, and this process imports meanwhile.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flows import layout, progress
from flows.errors import SettingsError, UsageError
from flows.outcome import Outcome
from flows.service import caches, prefect_setup, workers

if TYPE_CHECKING:
    from flows.project_folder import ProjectFolder


def ingest(folder: Path, source: str | None, files: Sequence[Path]) -> Outcome:
    from flows.ingest import intake

    with progress.watching():
        return intake.ingest(folder, source, files)


def run(folder: Path, as_of: date | None, only: str | None) -> Outcome:
    project = _opened(folder)
    if not project.settings.populations:
        raise SettingsError("tundracast.toml has no [populations.NAME] table yet. Add one.")
    if only:
        project.population(only)
    if as_of and as_of > project.settings.schedule.today():
        raise UsageError(f"{as_of} is in the future. A forecast cannot be dated ahead.")
    with _ready_for_a_flow(project, fits_are_certain=as_of is not None) as runner:
        from flows.service import annual

        return annual.run.with_options(task_runner=runner)(project.folder, as_of, only)


def hindcast(folder: Path, population: str, years: range, models: Sequence[str]) -> Outcome:
    project = _opened(folder)
    from flows.settings.population import unknown
    from models.baselines import BASELINES
    from models.ensemble import OFFICIAL

    choices = [*project.population(population).model_paths, *BASELINES, OFFICIAL]
    for model in models:
        if model not in choices:
            raise UsageError(unknown(model, choices, f"a model of {population}"))
    if not years or years[0] < 1900 or years[-1] > project.settings.schedule.today().year:
        raise UsageError("Give past years with the earlier first, as in --years 2010-2018.")
    # Skill means nothing without the baselines, and they cost nothing.
    wanted = [*(models or [OFFICIAL]), *BASELINES]
    with _ready_for_a_flow(project, fits_are_certain=True) as runner:
        from flows.service import annual

        flow = annual.hindcast.with_options(task_runner=runner)
        return flow(project.folder, population, years[0], years[-1], wanted)


def _opened(folder: Path) -> "ProjectFolder":
    """A locked or newer warehouse is reported before the flow starts."""
    caches.provide(layout.project_path(folder))
    prefect_setup.start_server()
    from flows.project_folder import ProjectFolder

    project = ProjectFolder(folder)
    with project.reading():
        return project


def start_workers(project: "ProjectFolder") -> None:
    from models.baselines import BASELINES

    settings = project.settings
    models = {model for one in settings.populations.values() for model in one.candidates}
    if models - set(BASELINES) and not settings.compute.dask_scheduler:
        workers.warm_up(settings.compute)


@contextmanager
def _ready_for_a_flow(project: "ProjectFolder", fits_are_certain: bool) -> Iterator[Any]:
    """Yields the flow's task runner."""
    with progress.watching():
        if fits_are_certain:
            start_workers(project)
        from flows.service import annual, tasks  # noqa: F401  (While the server starts.)

        runner = tasks.task_runner(project.settings.compute)
        with prefect_setup.connected():
            yield runner
