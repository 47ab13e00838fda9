"""Checks a call, then starts its flow. Prefect is imported late, while its server starts."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from flows import layout, progress
from flows.errors import SettingsError, UsageError
from flows.outcome import Outcome
from flows.service import caches, setup

if TYPE_CHECKING:
    from flows.project_folder import ProjectFolder


def ingest(folder: Path, source: str | None, files: Sequence[Path]) -> Outcome:
    from flows.ingest import intake

    with progress.watching():
        return intake.ingest(folder, source, files)


def run(folder: Path, as_of: date | None, only: str | None) -> Outcome:
    project = opened(folder)
    day = checked_date(project, as_of, only)
    with ready_for_flows(project, fits_are_certain=bool(as_of)):
        from flows.service import flows

        last_task = "mail" if project.settings.mail else "report"
        return flows.carry_out(flows.run, project, last_task, day, only, bool(as_of))


def checked_date(project: "ProjectFolder", as_of: date | None, only: str | None) -> date:
    """The date of a run, if the run can be made."""
    if not project.settings.populations:
        raise SettingsError("tundracast.toml has no [populations.NAME] table yet. Add one.")
    if only:
        project.population(only)
    today = project.settings.schedule.today()
    if as_of and as_of > today:
        raise UsageError(f"{as_of} is in the future. A forecast cannot be dated ahead.")
    return as_of or today


def hindcast(folder: Path, population: str, years: range, models: Sequence[str]) -> Outcome:
    project = opened(folder)
    from flows.settings.population import unknown
    from models.baselines import BASELINES
    from models.ensemble import OFFICIAL

    choices = project.population(population).model_names
    for model in models:
        if model not in choices:
            raise UsageError(unknown(model, choices, f"a model of {population}"))
    if not years or years[0] < 1900 or years[-1] > project.settings.schedule.today().year:
        raise UsageError("Give past years with the earlier first, as in --years 2010-2018.")
    # Skill means nothing without the baselines, and they cost nothing.
    wanted = [*(models or [OFFICIAL]), *BASELINES]
    with ready_for_flows(project):
        from flows.service import flows

        arguments = population, years[0], years[-1], wanted
        return flows.carry_out(flows.hindcast, project, f"score {population}", *arguments)


@contextmanager
def ready_for_flows(project: "ProjectFolder", fits_are_certain: bool = True) -> Iterator[None]:
    """The flows in the block share one Prefect server."""

    def meanwhile() -> None:
        if fits_are_certain:
            _start_workers(project)
        import_module("flows.service.flows")

    with progress.watching(), setup.connected(project.folder, meanwhile=meanwhile):
        yield


def opened(folder: Path) -> "ProjectFolder":
    """Readies the libraries for import. A locked or newer warehouse is reported here."""
    caches.provide(layout.project_path(folder))
    setup.prepare()
    from flows.project_folder import ProjectFolder

    project = ProjectFolder(folder)
    with project.reading():
        return project


def _start_workers(project: "ProjectFolder") -> None:
    from flows.service import pool

    settings = project.settings
    fits = any(any(map(one.is_fitted, one.candidates)) for one in settings.populations.values())
    if fits and not settings.compute.dask_scheduler:
        pool.shared(settings.compute).start(_warm_up)


def _warm_up() -> None:
    import_module("flows.service.flows")
    import_module("flows.forecast.fitting").warm_up()
