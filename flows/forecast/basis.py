"""What the user put into a forecast: data, settings and models of their own.

Only a change in these corrects an issued forecast. An upgrade does not, so they are kept as
separate digests, and a column or an option that only one release has is no difference.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date
from typing import Any

from flows.forecast.areas import recorded_bags
from flows.forecast.own_models import source_digest
from flows.project_folder import ProjectFolder
from flows.provenance import digest
from models.inputs import ModelError
from warehouse import records
from warehouse.forecasts import StoredForecast

Basis = dict[str, str]


def of_data(project: ProjectFolder, population: str, as_of: date) -> Basis:
    """The records and settings behind a population's inputs, and behind those that feed it."""
    settings, inputs = project.population(population), project.inputs(population, as_of)
    parts: dict[str, Any] = {
        f"{kind}.{column}": table[column].reset_index(drop=True)
        for kind, table in inputs.tables.items()
        for column in table
    }
    parts |= {f"options.{name}": value for name, value in settings.options.model_dump().items()}
    parts["covariates"] = {
        name: (one.values, one.log, one.recent_years) for name, one in inputs.covariates.items()
    }
    parts["kinds"] = sorted(kind for kind, table in inputs.tables.items() if len(table))
    parts["settings"] = settings.family, project.settings.seed, sorted(settings.forecasters)
    parts["roster"] = settings.expected_sites, settings.retired
    basis = {name: digest(value)[:8] for name, value in parts.items()}
    for feeder in settings.forecasters:
        with suppress(ModelError):
            fed = of_data(project, feeder, as_of) | of_candidates(project, feeder)
            basis |= {f"{feeder}.{name}": value for name, value in fed.items()}
    return basis


def of_models(project: ProjectFolder, population: str, models: Iterable[str]) -> Basis:
    own = project.population(population).own_models
    return {
        f"model.{name}": digest(own[name], source_digest(own[name]))[:8] if name in own else ""
        for name in models
    }


def of_candidates(project: ProjectFolder, population: str) -> Basis:
    """The user's choice of models. A release that changes the default changes nothing here."""
    settings = project.population(population)
    chosen = {"models": digest(settings.models)[:8]}
    return chosen | of_models(project, population, settings.candidates)


def of_advice(project: ProjectFolder, population: str, as_of: date) -> Basis:
    settings = project.population(population)
    bags = recorded_bags(project, settings.advice.bags, as_of)
    chosen = settings.advice.model_dump(exclude_defaults=True, exclude={"when_counts_arrive"})
    return {
        "advice": digest(settings.thresholds, chosen, bags)[:8],
        "advice.greatest_share": str("greatest_share" in settings.advice.model_fields_set),
    }


def still_holds(project: ProjectFolder, stored: StoredForecast, basis: Basis) -> bool:
    if _lacks_an_option(project, stored, basis):
        return False
    if "basis" in stored.findings:
        return recorded_holds(stored, basis)
    # The first release kept no basis, but it did keep the files' hashes and the settings.
    settings, versions = provenance(project, stored.population)
    chosen = project.population(stored.population).model_fields_set
    added = chosen - set(stored.settings["populations"][stored.population])
    return versions == stored.data_versions and not added and _agree(stored.settings, settings)


def _lacks_an_option(project: ProjectFolder, stored: StoredForecast, basis: Basis) -> bool:
    """Whether the user has set one that the release which stored the forecast did not have."""
    settings = project.population(stored.population)
    chosen = settings.options.model_fields_set - {"quantity"}
    # A census's means stand as they went out, but cannot be members of a corrected sum.
    is_member = f"model.{stored.model}" in basis
    if settings.quantity or (is_member and settings.is_total):
        chosen |= {"quantity"} & settings.options.model_fields_set
    return bool(chosen - set(stored.settings["populations"][stored.population]["options"]))


def recorded_holds(stored: StoredForecast, basis: Basis) -> bool:
    return _agree(stored.findings.get("basis", {}), basis)


def provenance(
    project: ProjectFolder, population: str
) -> tuple[dict[str, Any], list[dict[str, str]]]:
    """The settings and the files that are stored with a forecast."""
    sources = project.settings.all_sources(population)
    with project.reading() as connection:
        versions = records.versions(connection, sources)
    included: Any = {"seed": True, "populations": {population}, "sources": set(sources)}
    return project.settings.model_dump(mode="json", include=included), versions


def _agree(then: Any, now: Any) -> bool:
    if isinstance(then, Mapping) and isinstance(now, Mapping):
        return all(_agree(then[key], now[key]) for key in then.keys() & now.keys())
    if isinstance(then, list) and isinstance(now, list):
        return len(then) == len(now) and all(map(_agree, then, now))
    return bool(then == now)
