"""Forecasts and their targets, written out in the EFI format."""

from pathlib import Path

import pandas as pd

from flows.errors import UsageError
from flows.forecast import calendar
from flows.project_folder import ProjectFolder
from models import summaries
from models.inputs import ALL_AGES
from reports import efi
from warehouse import forecasts
from warehouse.forecasts import StoredForecast


def export(project: ProjectFolder, out: Path) -> list[Path]:
    """A file keeps its contents for good, so corrections go to subfolders."""
    with project.reading() as connection:
        stored = forecasts.published(connection)
    stored = [one for one in stored if one.population in project.settings.populations]
    if not stored:
        raise UsageError("There is no forecast to export. Use `run` or `hindcast` first.")
    paths = []
    for revision in sorted({one.revision for one in stored}):
        folder = out if revision == 1 else out / f"revision-{revision}"
        chosen = [_members(project, one) for one in stored if one.revision == revision]
        paths += efi.write_forecasts(folder, chosen)
    for name, variable in {one.population: one.variable for one in stored}.items():
        seen = _dated(project, name, project.own_inputs(name).observations)
        seen = seen.assign(rate=seen["count"] / seen["effort"])
        simulated = project.settings.is_simulated(name)
        paths.append(efi.write_targets(out, name, variable, seen, simulated))
    return paths


def _members(project: ProjectFolder, stored: StoredForecast) -> efi.Members:
    forecast = project.forecast(stored.forecast_id)
    targets = _dated(project, stored.population, forecast.targets)
    return efi.Members(
        stored.population,
        stored.model,
        "issued" if stored.kind == "issued" else "hindcast",
        stored.issued,
        stored.variable,
        targets,
        summaries.observed_rates(forecast, stored.seed)[:, targets.index],
        stored.simulated,
    )


def _dated(project: ProjectFolder, population: str, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows for all ages together, dated by the day on which their season becomes known."""
    rows = rows[rows["age_class"] == ALL_AGES]
    seasons = list(zip(rows["year"], rows["season"], strict=True))
    days = {
        season: calendar.season_known_on(project, population, season) for season in set(seasons)
    }
    return rows.assign(dates=[days[season] for season in seasons])
