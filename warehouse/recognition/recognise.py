"""Choose the format that a table is in, and draft its settings."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from warehouse.formats import layouts
from warehouse.recognition import counts, habits, others, precision, surveys, tallies, yearly
from warehouse.recognition.community import from_template
from warehouse.recognition.draft import NONE, Draft
from warehouse.recognition.interview import Interview
from warehouse.recognition.sheets import PLACES, Sheet
from warehouse.recognition.templates import template_of

# For each format: what drafts it, and what one of its rows is.
DRAFTERS: dict[str, tuple[Callable[[Draft], None], str]] = {
    "counts": (counts.counts, "animals counted or caught at a site"),
    "distance": (surveys.distance, "groups seen from a line or point, with their distances"),
    "estimates": (yearly.estimates, "densities, indices or totals that were worked out elsewhere"),
    "harvest": (yearly.harvest, "numbers killed in a hunting year"),
    "covariates": (yearly.covariates, "yearly values that may drive a population"),
    "weather": (others.weather, "daily temperature or precipitation"),
    "captures": (others.captures, "single animals caught in live traps"),
    "stations": (others.stations, "a list of trapping stations"),
    "cameras": (others.cameras, "photos a day at trapping stations"),
    "carcasses": (others.carcasses, "single dead animals, with sex and age"),
    "pups": (others.pups, "litters at dens"),
    "genotypes": (others.genotypes, "each animal's probability of local origin"),
    "diary": (others.diary, "a keeper's outings"),
}
_DEATH = re.compile("death|kill|shot|cull|skudd|felling|død|död|skjut", re.IGNORECASE)
_HUNT = re.compile("hunt|jakt", re.IGNORECASE)
_TALLIES = ("counts", "estimates", "harvest", "covariates")


class UnwantedTableError(Exception):
    """The user has said that a table is in none of the formats."""


def draft_reading(sheet: Sheet, interview: Interview, settled: dict[str, Any]) -> Draft:
    """`settled` has the settings that come from outside the table, such as a year in its name."""
    draft = Draft(replace(sheet), interview, {"format": "", **settled, **sheet.settings})
    template = template_of(sheet)
    if template and interview.given("format") in (None, template.format, "estimates"):
        from_template(draft, template)
    else:
        _from_headers(draft)
    columns = draft.settings.pop("columns", {})
    # A header that is the field's own name needs no setting.
    needed = {name: own for name, own in columns.items() if own != name or name in ("month", "day")}
    needed |= {name: name for name in draft.settings.get("ignore", ()) if columns.get(name) == name}
    draft.settings = {"format": draft.settings["format"], "columns": needed, **draft.settings}
    return draft


def _from_headers(draft: Draft) -> None:
    habits.words_among_numbers(draft)
    options, default = possible_formats(draft.sheet)
    if len(options) == 1 and not draft.interview.given("format"):
        draft.settings["format"] = options[0]
    else:
        choices = {name: DRAFTERS[name][1] for name in (*options, *DRAFTERS)}
        choices[NONE] = "none of these, so leave the table out"
        text = "What does the table hold?" + ("" if default else f" {draft.header_list()}")
        draft.settings["format"] = draft.ask("format", text, choices, default)
    if draft.settings["format"] == NONE:
        raise UnwantedTableError
    habits.blanks_below_labels(draft)
    habits.unsurveyed_rows(draft)
    constants = draft.settings.get("constants", {})
    if "region" in constants and draft.settings["format"] in ("weather", "covariates"):
        constants["place"] = constants.pop("region")
    DRAFTERS[draft.settings["format"]][0](draft)


def possible_formats(sheet: Sheet) -> tuple[list[str], str | None]:
    """The formats that fit, and the one to take unasked, if any is likely enough."""
    has = sheet.first
    if template := template_of(sheet):
        return [template.format], None
    if sheet.is_archive:
        return ["counts"], None
    if _is_list_of_sites(sheet):
        return ["stations"], None
    if surveys.has_distances(sheet):
        return ["distance", *(["counts"] if surveys.distance_may_be_effort(sheet) else [])], None
    if has("lamping", "cubs_killed"):
        return ["diary"], None
    if has("photos") or (has("session") and sheet.numbered[2:]):
        return (["cameras"], None) if has("window") else (["cameras", *_TALLIES], None)
    if _is_weather(sheet):
        return ["weather"], None
    if has("pups") and not has("adults", "count", "animal"):
        return ["pups"], None
    if has("p_local") or (has("animal") and has("birth_year") and others.probabilities(sheet)):
        return ["genotypes"], None
    is_tally = has("count", "killed") or tallies.species_columns(sheet) or sheet.years_across
    if has("scars", "embryos", "pregnant"):
        return ["carcasses"], None
    if has("day1") and has("day2") and (has("animal", "id") or not is_tally):
        return ["captures"], None
    if not is_tally and has("animal", "id", "weight") and has("sex", "age", "weight", "species"):
        is_dead = any(_DEATH.search(column.name) for column in sheet.all("date"))
        if is_dead or has("hunting_year", "method") or (has("age") and not has(*PLACES[:3])):
            return ["carcasses"], None
        return ["captures", "carcasses"], "captures" if has(*PLACES[:3]) and not has(
            "age"
        ) else None
    return _of_numbers(sheet)


def _of_numbers(sheet: Sheet) -> tuple[list[str], str | None]:
    has = sheet.first
    named = tallies.species_columns(sheet)
    counted = [*sheet.all("count", "group_size"), *named] or sheet.all(*surveys.PARTS)
    if has("variable") and has("value"):
        return ["covariates"], None
    if precise := precision.with_precision(sheet):
        is_raw = has("count") and has("effort", "length") and precise != [has("count")]
        return (["estimates", "counts"], "estimates") if is_raw else (["estimates"], None)
    if tallies.numbers_killed(sheet):
        return ["harvest", "counts", "covariates"], None if counted else "harvest"
    if any(column.is_tally for column in counted):
        if _may_be_a_bag(sheet):
            return ["harvest", "counts"], "harvest"
        is_mixed = any(not column.is_tally for column in named)
        return ["counts", *(["estimates"] if is_mixed else [])], None
    if counted or has("estimate"):
        return ["estimates"], None
    if across := [column for column in sheet.columns if column.name in sheet.years_across]:
        if not all(column.is_tally or not column.values for column in across):
            return ["estimates", "covariates"], None
        is_hunting_year = any(sum(map(str.isdigit, column.name)) > 4 for column in across)
        return list(_TALLIES), None if is_hunting_year else "counts"
    return _of_unnamed_numbers(sheet)


def _may_be_a_bag(sheet: Sheet) -> bool:
    """A plain number for each hunting year. Winter counts share that meaning, but not the word."""
    by_hunt = any(_HUNT.search(column.name) for column in sheet.all("hunting_year"))
    return by_hunt and not sheet.first("effort", "length", "visit")


def _of_unnamed_numbers(sheet: Sheet) -> tuple[list[str], str | None]:
    if sheet.numbered and sheet.has_time and all(column.is_tally for column in sheet.numbered):
        are_visits = tallies.visit_columns(sheet)
        return ["counts", "distance", "covariates"], "counts" if are_visits else None
    weather = sheet.all(*tallies.ENVIRONMENT)
    weather += [c for c in sheet.measurements() if c.header.hints & set(tallies.ENVIRONMENT)]
    rest = [c for c in (*sheet.all("value"), *sheet.measurements()) if c not in weather]
    if weather and not rest:
        return ["covariates"], None
    if weather:
        return list(_TALLIES), None if any(column.is_tally for column in rest) else "covariates"
    if len(rest) == 1 and rest[0].is_tally and sheet.first(*PLACES) and sheet.has_time:
        return list(_TALLIES), "counts"
    return (list(_TALLIES) if rest and sheet.has_time else []), None


def _is_list_of_sites(sheet: Sheet) -> bool:
    site = sheet.first(*PLACES[:3])
    if not site or sheet.has_time or len(site.values) < len(site.cells):
        return False
    if sheet.first("latitude", "first_year", "last_year", "later_name"):
        return not sheet.first("count", "group_size")
    return all(
        sheet.meaning_of.get(c) in (*PLACES, "effort", "length", "area", "trap_effort")
        for c in sheet.columns
    )


def _is_weather(sheet: Sheet) -> bool:
    variable, date = sheet.first("variable"), sheet.first("date")
    if variable and sheet.first("value"):
        known = {s for name, more in layouts.WEATHER_VARIABLES.items() for s in (name, *more)}
        return bool(known & set(variable.values)) and bool(date)
    if not others.weather_columns(sheet) or sheet.first("count") or tallies.species_columns(sheet):
        return False
    if not date:
        return bool(sheet.first("day") and sheet.first("month"))
    steps = date.dates.drop_duplicates().sort_values().diff().dt.days
    return not steps.median() > 1
