"""A project as it stood when a forecast was issued, from the archive and the stored settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from flows.errors import SettingsError
from flows.ingest import intake, storing
from flows.ingest.layers import Layer
from flows.project_folder import ProjectFolder
from flows.settings.population import PopulationSettings
from flows.settings.project import Settings, explain
from warehouse import archive, deliveries, forecasts
from warehouse.errors import DataError
from warehouse.forecasts import StoredForecast


@dataclass(frozen=True)
class Rebuilt:
    """`officials` has the forecast asked for and those that fed it. `notes` name any stand-in."""

    project: ProjectFolder
    officials: Mapping[str, StoredForecast]
    notes: list[str]


def rebuild(project: ProjectFolder, official: StoredForecast, scratch: Path) -> Rebuilt:
    notes: list[str] = []
    officials = {official.population: official}
    tables = _populations(project, official, officials, notes)
    sources = dict(official.settings["sources"])
    files = {name: [v for v in official.data_versions if v["source"] == name] for name in sources}
    for name in {one.get("stations") for one in sources.values()} - {None, *sources}:
        if name not in project.settings.sources:
            raise SettingsError(f"The stations of the source {name} are no longer in the settings.")
        sources[name] = project.settings.sources[name].model_dump(mode="json")
        notes.append(f"The forecast did not record the source {name}, so today's stands in.")
    settings = _as_given(project, official.settings["seed"], sources, tables, officials)
    for name in intake.in_ingest_order(settings, settings.sources):
        with project.reading() as connection:
            used = (
                deliveries.behind(connection, official.forecast_id, files[name])
                if name in files
                else deliveries.in_use(connection, name)
            )
        layers = [_layer(project.folder, one) for one in used]
        storing.ingest_layers(scratch, name, settings.sources[name], layers)
    return Rebuilt(ProjectFolder(scratch, settings), officials, notes)


def _layer(folder: Path, used: deliveries.StoredDelivery) -> Layer:
    try:
        raw = archive.read_archived(folder, used.archived_as, used.file)
    except DataError:
        raise DataError(
            f"{used.file}: its archived copy {used.archived_as} is damaged or missing. "
            "Restore archive/ from a backup."
        ) from None
    return Layer(used.file, used.by_hand, raw=raw, has_arrived=True)


def _populations(
    project: ProjectFolder,
    official: StoredForecast,
    officials: dict[str, StoredForecast],
    notes: list[str],
) -> dict[str, Any]:
    """The settings of its population, and of those that fed it, which their own forecasts keep."""
    tables = dict(official.settings["populations"])
    while lacking := sorted(set().union(*map(_feeders, tables.values())) - set(tables)):
        for name in lacking:
            with project.reading() as connection:
                feeder = forecasts.that_fed(connection, official, name)
            if feeder:
                officials[name], tables[name] = feeder, feeder.settings["populations"][name]
            else:
                tables[name] = project.population(name).model_dump(mode="json")
                notes.append(f"No settings of {name} were kept that day, so today's stand in.")
    return tables


def _feeders(table: Mapping[str, Any]) -> set[str]:
    series = [one for covariate in table["covariates"].values() for one in covariate["series"]]
    return {name for one in series if (name := one["forecast_by"] or one["population"])}


def _as_given(
    project: ProjectFolder,
    seed: int,
    sources: Mapping[str, Any],
    populations: Mapping[str, Any],
    officials: Mapping[str, StoredForecast],
) -> Settings:
    """Defaults were stored too, but a `greatest_share` binds a cull only if it was really set."""
    tables = {name: _without_none(table) for name, table in populations.items()}
    for name, table in tables.items():
        basis = officials[name].findings.get("basis", {}) if name in officials else {}
        usual = PopulationSettings.model_fields["advice"].default.greatest_share
        is_usual = table.get("advice", {}).get("greatest_share") == usual
        if is_usual and basis.get("advice.greatest_share") != "True":
            del table["advice"]["greatest_share"]
    stored = {"seed": seed, "sources": _without_none(sources), "populations": tables}
    try:
        return Settings.model_validate(stored | {"compute": project.settings.compute})
    except ValidationError as error:
        problems = "; ".join(explain(problem) for problem in error.errors())
        raise SettingsError(f"This release cannot use the stored settings: {problems}") from None


def _without_none(table: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: _without_none(value) if isinstance(value, Mapping) else value
        for key, value in table.items()
        if value is not None
    }
