"""The settings that managers own. None of them names a file, a server or code."""

import tomllib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from flows.desk import typed
from flows.project_folder import ProjectFolder
from flows.settings.advice import AdviceSettings
from flows.settings.mail import EVERY_POPULATION
from flows.settings.population import PopulationSettings
from models.inputs import ModelError
from models.summaries import TOTAL
from warehouse import standing
from warehouse.errors import DataError
from warehouse.sites import NO_REGION

Key = tuple[str, ...]
EVERY_AREA = "*"
# The area of a setting that is for a hunting area yet to be named.
NEW_AREA = ""
APPROVAL = ("mail", "approval")
_APPROVALS = ("always", "doubts", "never")


@dataclass(frozen=True)
class ManagedSetting:
    """`text` is the value as it would be typed, and `usual` what a blank stands for."""

    key: Key
    name: str
    kind: str
    text: str
    population: str | None = None
    area: str | None = None
    usual: str = ""
    choices: tuple[str, ...] = ()
    # What a level is counted in, as a name of the report's measures.
    measure: str = ""


def value_at(document: Any, key: Key) -> Any:
    for part in key:
        document = document.get(part) if isinstance(document, dict) else None
    return document


def thresholds(population: PopulationSettings, regions: list[str]) -> dict[str, float]:
    """Spelt out for a total, whose "*" means the whole when alone, and else each region."""
    if not population.is_total:
        return dict(population.thresholds)
    found = {unit: population.threshold(unit) for unit in (TOTAL, *regions)}
    named = {unit: one for unit, one in population.thresholds.items() if unit != EVERY_AREA}
    return named | {unit: one for unit, one in found.items() if one}


def regions_of(project: ProjectFolder, name: str) -> list[str]:
    with project.reading() as connection:
        return [one for one in standing.regions(connection, name) if one not in (TOTAL, NO_REGION)]


def settings_of(project: ProjectFolder, text: str) -> list[ManagedSetting]:
    document, found = tomllib.loads(text), []
    for key, name, kind, more in _offered(project):
        value = more.pop("value") if "value" in more else value_at(document, key)
        usual = typed.shown(kind, more.pop("usual", None))
        found.append(ManagedSetting(key, name, kind, typed.shown(kind, value), usual=usual, **more))
    return found


Offer = tuple[Key, str, str, dict[str, Any]]


def _offered(project: ProjectFolder) -> Iterator[Offer]:
    settings = project.settings
    yield ("title",), "title", "text", {"usual": "Tundracast"}
    yield ("language",), "language", "choice", {"choices": ("en", "nb"), "value": settings.language}
    yield ("mail", "recipients", EVERY_POPULATION), "recipients_all", "addresses", {}
    yield ("mail", "operator"), "operator", "address", {}
    approval = settings.mail.approval if settings.mail else "doubts"
    yield APPROVAL, "approval", "choice", {"choices": _APPROVALS, "value": approval}
    for name in settings.populations:
        for key, called, kind, more in _of_population(project, name):
            yield key, called, kind, more | {"population": name}


def _of_population(project: ProjectFolder, name: str) -> Iterator[Offer]:
    population, own = project.population(name), ("populations", name)
    regions, advice = regions_of(project, name), (*own, "advice")
    measure, is_hunted, is_share = "", False, population.takes_a_share
    with suppress(ModelError, DataError):
        inputs = project.own_inputs(name)
        measure = population.model_family.measure(inputs).abundance
        if inputs.is_total and "variable" not in population.options.model_fields_set:
            measure = "counted"
        is_hunted = population.is_hunted(inputs)
        is_share = bool(population.rule_for(inputs).additivity)

    yield (*own, "label"), "label", "text", {"usual": name}
    yield (*own, "issue_dates"), "issue_dates", "days", {"usual": ["07-15"]}
    for source in population.sources:
        reading = project.settings.sources[source]
        is_counting = reading in project.settings.counting_sources(population)
        if is_counting and not isinstance(reading.known, dict):
            yield ("sources", source, "known"), "known", "day", {"area": source}
    yield ("mail", "recipients", name), "recipients", "addresses", {}
    yield (*own, "retired"), "retired", "names", {}
    options = type(population.options).model_fields
    if "census" in options and population.is_total:
        yield (*own, "options", "census"), "census", "switch", {}
        yield (*own, "options", "counted_share"), "counted_share", "pair", {}
    quantity = population.model_family.quantity_of(population.options)
    if quantity == "density" and not population.subtracts_bags:
        yield (*advice, "additivity"), "additivity", "band", {}

    levels, level = thresholds(population, regions), {"measure": measure}
    areas = population.advice.areas
    units = [TOTAL, *(regions if regions[1:] or is_share else []), *areas, *levels]
    for unit in dict.fromkeys(units if population.is_total else [EVERY_AREA, *units]):
        at, area = (*advice, "areas", unit), {"area": unit}
        threshold = area | level | {"value": levels.get(unit)}
        yield (*own, "thresholds", unit), "threshold", "number", threshold
        if is_hunted and unit != EVERY_AREA:
            has_own = unit != TOTAL or (unit in areas and areas[unit].target)
            yield (*(at if has_own else advice), "target"), "target", "band", area | level
            if is_share:
                yield (*at, "habitat_km2"), "habitat_km2", "number", area
            if unit not in (TOTAL, *regions):
                yield (*at, "sites"), "sites", "names", area
    if not is_hunted:
        return
    new = {"area": NEW_AREA}
    yield (*advice, "areas", NEW_AREA), "new_area", "text", new
    yield (*advice, "areas", NEW_AREA, "sites"), "sites", "names", new
    usual = AdviceSettings()
    share = {"usual": usual.greatest_share if is_share else None}
    yield (*advice, "greatest_share"), "greatest_share", "percent", share
    yield (*advice, "close_below"), "close_below", "number", level
    yield (*advice, "added_risk"), "added_risk", "percent", {"usual": usual.added_risk}
    yield (*advice, "years_to_target"), "years_to_target", "whole", {"usual": usual.years_to_target}
    yield (*advice, "greatest_rise"), "greatest_rise", "percent", {}
    if is_share:
        yield (*advice, "least_young_per_pair"), "least_young_per_pair", "number", {}
