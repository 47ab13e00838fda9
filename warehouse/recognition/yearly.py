"""Draft the reading of one value a place and year: estimates, bags and covariates."""

import re

from warehouse.recognition import places, precision, repeats, times
from warehouse.recognition.columns import SheetColumn
from warehouse.recognition.draft import MOST_CODES, Draft
from warehouse.recognition.headers import PRECISION, read_header
from warehouse.recognition.places import repeated_rows, telling_apart
from warehouse.recognition.sheets import PLACES
from warehouse.recognition.tallies import (
    ENVIRONMENT,
    NUMBERS,
    STRAY_REPEATS,
    by_species_name,
    is_spring_or_autumn,
    keep_one_species,
    name_species,
    numbers_killed,
    species_columns,
    year_columns,
)


def estimates(draft: Draft) -> None:
    sheet = draft.sheet
    times.times(draft)
    values = year_columns(sheet) or _estimated(draft)
    name_species(draft, values)
    for value in draft.of("value")[:1]:
        precision.settle(draft, value)
        draft.take("young_per_pair")
    if (area := sheet.first("area")) and area.header.unit:
        draft.map("area_km2", area)
        draft.unit("area_km2", area, None)
    if (season := sheet.first("season")) and not is_spring_or_autumn(draft, season):
        draft.ignore(season)
    if not draft.has("date"):
        draft.take("month")
    places.sites(draft)
    draft.codes_for_no_data([*values, *draft.of("young_per_pair")])
    places.rows_without_labels(draft)
    repeats.settle(draft, values)
    places.settle_series(draft)


def _estimated(draft: Draft) -> list[SheetColumn]:
    sheet = draft.sheet
    named, precise = species_columns(sheet), precision.with_precision(sheet)
    if named[1:] and not draft.interview.given("value"):
        draft.settings["wide"] = by_species_name(named)
        return named
    titled = [c for c in sheet.all("estimate") if not c.header.hints & set(PRECISION.values())]
    chosen = [c for c in titled if c in precise] or titled or named or precise
    if len(chosen) != 1 or draft.interview.given("value"):
        options = draft.free(
            list(dict.fromkeys([*chosen, *sheet.all(*NUMBERS), *sheet.measurements()]))
        )
        text, default = "Which column holds the estimate?", None if options[1:] else options
        chosen = draft.ask_for_columns("value", text, options, default)
    draft.map("value", *chosen)
    return chosen


def harvest(draft: Draft) -> None:
    sheet = draft.sheet
    times.hunting_years(draft)
    values = year_columns(sheet)
    if not values:
        values = numbers_killed(sheet) or sheet.all("count") or species_columns(sheet)
        if len(values) != 1 or draft.interview.given("count"):
            options = [
                c for c in draft.free([*sheet.all(*NUMBERS), *sheet.measurements()]) if c.is_tally
            ]
            text = "Which columns hold the numbers killed? Leave out those that are sums of others."
            values = draft.ask_for_columns("count", text, options, several=True)
        if values[1:]:
            draft.settings["wide"] = {column.name: column.name for column in values}
        else:
            draft.map("count", *values)
    if "wide" not in draft.settings:
        draft.take("method")
    if sex := draft.take("sex"):
        draft.translate("sex", sex, ("female", "male", "none"), must=True)
    keep_one_species(draft)
    days = [c for c in sheet.all("other_effort") if re.search("day|dag", c.name, re.IGNORECASE)]
    given = draft.answered("hunter_days")
    draft.map("hunter_days", *(days[:1] if given is None else given))
    draft.take("region")
    draft.take("place", *PLACES)
    if repeated_rows(draft) and not draft.has("date"):
        found = next(iter(telling_apart(draft, at_most=2)), [])
        found.sort(key=lambda column: len(column.values))
        if found[1:] and not draft.has("region"):
            draft.map("region", found.pop(0))
        draft.map("place", *draft.of("place"), *_places_among(draft, found))
    draft.leave_out_totals("region", "place", "method")
    draft.codes_for_no_data([*values, *draft.of("hunter_days")])


def _places_among(draft: Draft, labels: list[SheetColumn]) -> list[SheetColumn]:
    """Bags add up over places, but not over rows such as "quota" and "shot"."""
    for column in (c for c in labels[:1] if len(c.values) <= MOST_CODES):
        choices = {"parts": "they are places, or other parts of one bag, and add up"}
        choices |= dict.fromkeys(column.values, "only these rows are the bag")
        text = f"Rows of one year differ in {column.name!r}. What are they?"
        is_measure = any("killed" in read_header(value).hints for value in column.values)
        answer = draft.ask("repeats", text, choices, None if is_measure else "parts", "parts")
        if answer != "parts":
            draft.keep_only(column, answer)
            return labels[1:]
    return labels


def covariates(draft: Draft) -> None:
    sheet = draft.sheet
    times.times(draft, is_required=False)
    if (season := sheet.first("season")) and not is_spring_or_autumn(draft, season):
        draft.ignore(season)
    draft.take("place", *PLACES)
    values = year_columns(sheet)
    if values or (sheet.first("variable") and sheet.first("value")):
        draft.take("value")
        if not draft.take("variable", "variable", "species"):
            name = draft.ask("name", "What is the variable called?", None, "value")
            draft.set("constants", "variable", name)
    else:
        options = [*sheet.all(*ENVIRONMENT, *NUMBERS, "other_effort"), *sheet.measurements()]
        values = draft.answered("value") or [c for c in sheet.columns if c in draft.free(options)]
        if not values:
            raise draft.refusal(f"no column holds a measurement. {draft.header_list()}")
        names = [re.sub(r"\W+", "_", column.name).strip("_") or column.name for column in values]
        names = names if len(set(names)) == len(names) else [column.name for column in values]
        draft.settings["wide"] = {n: c.name for n, c in zip(names, values, strict=True)}
    for column in numbers_killed(sheet)[:1] if "wide" in draft.settings else ():
        if area := sheet.first("area"):
            draft.set("wide", "harvest_per_area", column.name)
            draft.set("per", "harvest_per_area", area.name)
    if (month := sheet.first("month")) and len(month.values) > 1 and not draft.has("day"):
        text = "A covariate has one value a year. Of which month?"
        choices = dict.fromkeys(month.cells.dropna().unique(), "")
        draft.set("only", month.name, draft.ask("month", text, choices, None, month.values[0]))
        draft.mapped["month"] = [month]
    elif repeated_rows(draft) and (found := telling_apart(draft)):
        draft.map("place", *draft.of("place"), *found[0])
    if repeated_rows(draft) > STRAY_REPEATS:
        raise draft.refusal(
            "it has several rows for one place and year. A covariate has one value a year or "
            "season, and weather one a day. Sum or average the rows first."
        )
    draft.codes_for_no_data([*values, *draft.of("value")], may_be_negative=True)
