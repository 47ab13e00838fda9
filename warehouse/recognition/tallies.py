"""Draft the reading of numbers by place and year: counts, estimates, bags and covariates."""

import re

import pandas as pd

from warehouse.formats.strays import are_few
from warehouse.formats.suspects import may_hold
from warehouse.reading import UNITS
from warehouse.recognition import species, where_and_when
from warehouse.recognition.columns import Column
from warehouse.recognition.draft import Draft
from warehouse.recognition.headers import read_header
from warehouse.recognition.sheets import PLACES, Sheet
from warehouse.recognition.surveys import PARTS
from warehouse.recognition.where_and_when import repeated_rows, telling_apart
from warehouse.recognition.words import key, words

ENVIRONMENT = ("temperature", "precipitation", "environment")
_NUMBERS = ("count", "group_size", "estimate", "value", "killed", "pups", *PARTS)
_PRECISION = {
    "standard_error": "standard_error",
    "cv": "cv",
    "lower95": "lower",
    "upper95": "upper",
}
_VAGUE = ("n", "num", "total", "totalt", "sum", "summa", "number")
UNNAMED = "animals"
# A species that is never counted in smaller numbers is unlikely to have been absent.
_FEW = 5
# Two outings on one day are a warning, so a few repeats need no question.
_STRAY_REPEATS = 0.05


def species_columns(sheet: Sheet) -> list[Column]:
    if sheet.first("species"):
        return []
    numbers = [*sheet.all("count"), *sheet.measurements()]
    return [column for column in sheet.columns if column in numbers and column.header.species]


def numbers_killed(sheet: Sheet) -> list[Column]:
    hinted = [column for column in sheet.measurements() if "killed" in column.header.hints]
    return [column for column in sheet.all("killed") or hinted if column.is_tally]


def precision_of(sheet: Sheet, value: Column, meaning: str) -> Column | None:
    """The column se, or else one such as total_se beside total."""
    for column in sheet.columns:
        rest = [word for word in words(column.name) if word not in words(value.name)]
        is_beside = len(rest) == len(words(column.name)) - len(words(value.name))
        is_own = is_beside and any(meaning in read_header(word).meanings for word in rest)
        if column.is_numeric and is_own:
            return column
    return sheet.first(meaning)


def with_precision(sheet: Sheet) -> list[Column]:
    numbers = [*sheet.all("estimate", "value", "count"), *sheet.measurements()]
    numbers = [c for c in numbers if not c.header.hints & set(_PRECISION.values())]
    return [c for c in numbers if any(precision_of(sheet, c, m) for m in _PRECISION.values())]


def counts(draft: Draft) -> None:
    sheet = draft.sheet
    where_and_when.times(draft)
    values = _counts(draft)
    names = _species(draft, values)
    _effort(draft)
    is_trapping = any(species.group_of(name, names) == "small_rodent" for name in names)
    if "visit_id" in draft.settings.get("across", {}) and draft.has("effort"):
        draft.interview.assume("The effort is taken as that of one visit.")
    _rounds(draft, is_trapping or bool(sheet.first("trap_effort")))
    where_and_when.sites(draft)
    where_and_when.positions(draft)
    draft.codes_for_no_data([*values, *draft.of("effort")])
    _repeats(draft)
    _absences(draft)


def _across(sheet: Sheet) -> list[Column]:
    return [column for column in sheet.columns if column.name in sheet.years_across]


def _counts(draft: Draft) -> list[Column]:
    sheet = draft.sheet
    if sheet.years_across:
        return _across(sheet)
    named = [column for column in species_columns(sheet) if column.is_tally]
    parts = [column for meaning in PARTS for column in sheet.all(meaning)[:1]]
    if sheet.first("adults") and sheet.first("males", "females"):
        parts = []  # They may or may not be among the adults.
    plain = sheet.all("count", "group_size") or ([] if named else numbers_killed(sheet))
    unknown = [c for c in sheet.measurements() if c.is_tally and c not in (*named, *plain)]
    default: list[Column] | None
    if named[1:] or (named and set(plain) <= set(named)):
        default = named
    elif not plain and visit_columns(sheet):
        default, unknown = sheet.numbered, []
    elif (summed := _summed_by(plain, unknown)) and not sheet.first(*PLACES):
        default = summed
    elif plain:
        # N or Total could be of anything, if there are other numbers beside it.
        is_vague = key(plain[0].name) in _VAGUE and (named or (unknown[1:] and not parts))
        default, unknown = None if is_vague or plain[1:] else plain, []
    else:
        default, unknown = parts or (None if unknown[1:] else unknown), [] if parts else unknown
    if default and not unknown and not draft.interview.given("count"):
        chosen = default
    else:
        numbers = [*plain, *named, *sheet.all(*_NUMBERS), *sheet.measurements()]
        options = [column for column in draft.free(list(dict.fromkeys(numbers))) if column.is_tally]
        text = "Which columns hold counts of animals?"
        chosen = draft.ask_for_columns("count", text, options, default or None, several=True)
    _spread(draft, chosen)
    return chosen


def visit_columns(sheet: Sheet) -> list[Column]:
    """Columns such as Visit 1 and Visit 2, or unmarked's y.1 and y.2."""
    for column in sheet.numbered[:1]:
        stem = column.name.removesuffix("1")
        if key(stem) == "y" or {"visit", "count"} & set(read_header(stem).meanings):
            return sheet.numbered
    return []


def _summed_by(totals: list[Column], columns: list[Column]) -> list[Column]:
    """The columns, if the only total is their sum."""
    if len(totals) != 1 or not columns[1:]:
        return []
    sums = pd.concat([column.numbers for column in columns], axis=1).sum(axis=1)
    return columns if sums.reindex(totals[0].numbers.index).equals(totals[0].numbers) else []


def _spread(draft: Draft, columns: list[Column]) -> None:
    """Several columns of numbers are species, sites, visits, or parts of one count."""
    sheet = draft.sheet
    choices = {
        "species": "each is another species",
        "sites": "each is another site",
        "visits": "each is a whole count, made on another visit or by another observer",
        "parts": "they are parts of one count, such as sexes or stops on a route, and add up",
    }
    if not columns[1:] or all(sheet.meaning_of.get(c) in PARTS for c in columns):
        answer = "parts"
    elif all(column.header.species for column in columns):
        answer = "species"
    else:
        if sheet.first("species"):
            del choices["species"]
        if sheet.first(*PLACES[:3]):
            del choices["sites"]
        default = None
        if columns == visit_columns(sheet):
            default = "visits"
        elif "species" in choices and "sites" not in choices and columns != sheet.numbered:
            default = "species"
        text = f"How do the columns {', '.join(c.name for c in columns[:6])} differ?"
        answer = draft.ask("columns_are", text, choices, default, "parts")
    if answer == "parts":
        draft.map("count", *columns)
    elif answer == "species":
        draft.settings["wide"] = _by_species(columns)
    else:
        field = "site" if answer == "sites" else "visit_id"
        draft.set("across", field, [column.name for column in columns])


def _by_species(columns: list[Column]) -> dict[str, str]:
    wide = {column.header.species or column.name: column.name for column in columns}
    return wide if len(wide) == len(columns) else {column.name: column.name for column in columns}


def _species(draft: Draft, values: list[Column]) -> list[str]:
    if "wide" in draft.settings:
        return list(draft.settings["wide"])
    if draft.has("species"):
        return [draft.settings.get("constants", {}).get("species", "")]
    if column := draft.take("species"):
        draft.leave_out_totals("species")
        return column.values
    name = values[0].header.species if values else None
    if not name or draft.interview.given("name"):
        name = draft.ask("name", "No column names the species. What is it called?", None, UNNAMED)
    draft.set("constants", "species", name)
    return [name]


def _effort(draft: Draft) -> None:
    meanings = ("effort", "length", "trap_effort", "other_effort", "distance")
    none = "every count took the same effort"
    column = draft.take_quantity("effort", "the effort", *meanings, or_none=none)
    if not column and not draft.interview.given("effort") and (likely := _like_effort(draft)):
        named = [c for c in likely if c.header.hints & {"effort", "trap_effort"}]
        changes = any(_changes_at_a_site(draft.sheet, one) for one in likely)
        default = named if len(named) == 1 else None if changes else []
        text = "Which column holds the effort?"
        draft.map("effort", *draft.ask_for_columns("effort", text, likely, default, or_none=none))
        column = next(iter(draft.of("effort")), None)
    if not column:
        if unreadable := draft.sheet.column("effort"):
            draft.ignore(unreadable)
        return
    if not column.is_joined and not are_few(int(column.cells.isna().sum()), len(column.cells)):
        choices = {"leave_out": "leave those rows out", "mistake": "refuse the file"}
        text = (
            f"{column.name!r} is blank in {column.cells.isna().sum():,} rows. What should be done?"
        )
        if draft.ask("no_effort", text, choices, "leave_out") == "leave_out":
            draft.set("leave_out", "effort", [""])
    # Any other effort is only a divisor, and the forecast is per unit of it, whatever that is.
    is_length = draft.sheet.meaning_of.get(column) in ("length", "distance")
    if is_length or draft.stated_unit("effort", column) in UNITS["effort"]:
        draft.set("units", "effort", draft.unit("effort", column, None))


def _like_effort(draft: Draft) -> list[Column]:
    """Numbers whose header has a word for effort, and an area that was searched."""
    numbers = [c for c in draft.sheet.measurements() if may_hold("effort", c.name)]
    return draft.free([*numbers, *draft.sheet.all("area")])


def _changes_at_a_site(sheet: Sheet, amount: Column) -> bool:
    """To ignore such a length or area would bend the trend."""
    places = sheet.all(*PLACES)
    n_amounts, n_sites = (
        len(sheet.frame(c).drop_duplicates()) for c in ([*places, amount], places)
    )
    return bool(amount.header.unit) and n_amounts > n_sites


def _rounds(draft: Draft, is_trapping: bool) -> None:
    """Only trapping is modelled by spring and autumn. Other seasons are rounds within the year."""
    column = draft.sheet.first("season")
    if is_trapping:
        where_and_when.seasons(draft, is_required=False)
    elif column and not _is_spring_or_autumn(draft, column):
        draft.ignore(column)
        draft.map("visit_id", column, draft.sheet.first("visit"))
    if not draft.has("date"):
        draft.take("visit_id", "visit", *([] if draft.has("day") else ["month"]))
    elif repeated_rows(draft):
        draft.take("visit_id", "visit")


def _is_spring_or_autumn(draft: Draft, column: Column) -> bool:
    others = {"summer", "sommer", "sommar", "winter", "vinter", "w"}
    if others & set(map(key, column.values)) or not draft.translate("season", column, (), False):
        return False
    draft.map("season", column)
    return True


def _repeats(draft: Draft) -> None:
    """Several rows for one site and time are averaged if visits, but summed if parts of one."""
    if draft.settings.get("file_name") or repeated_rows(draft) <= _STRAY_REPEATS * draft.has(
        "date"
    ):
        return
    sheet, options = draft.sheet, [found[0] for found in telling_apart(draft)]
    if not options and repeated_rows(draft) <= _STRAY_REPEATS:
        return  # The checks name the duplicates.
    choices = {"parts": "they are parts of one count, such as groups or sexes, and add up"}
    if options or draft.has("date"):
        choices["visits"] = "each is a whole count, made on another visit or by another observer"
    if options:
        choices["sites"] = "they are from different sites"
    meanings = {sheet.meaning_of.get(column) for column in options}
    default = "parts" if meanings & {"sex", "age"} else "visits" if "session" in meanings else None
    differing = (
        f" They differ in {' or '.join(repr(c.name) for c in options[:4])}." if options else ""
    )
    text = f"Several rows have the same site, time and species.{differing} What are they?"
    answer = draft.ask("repeats", text, choices, default, "parts")
    if answer == "parts":
        draft.settings["add_up"] = True
    elif options:
        name = "visit_id" if answer == "visits" else "subsite"
        chosen = [c for c in options if sheet.meaning_of.get(c) == "session"][:1] or options
        if chosen[1:]:
            chosen = draft.ask_for_columns(name, f"Which column tells the {answer} apart?", options)
        name = name.removeprefix("sub")
        draft.settings.get("constants", {}).pop(name, None)
        draft.map(name, *draft.of(name), *chosen)


def _absences(draft: Draft) -> None:
    """A list of what was seen has no zeros, and a species without a row was then absent."""
    if "absent_is_zero" in draft.settings or not draft.of("species") or not draft.of("count"):
        return
    visit = draft.of(*(name for name in where_and_when.KEY if name != "species"))
    keys = draft.sheet.frame(visit)
    rows = pd.DataFrame(
        {
            "visit": keys.groupby(list(keys)).ngroup(),
            "species": draft.of("species")[0].keys,
            "count": draft.of("count")[0].numbers,
        }
    )
    lists_empty_visits = ((rows["species"] == "") & (rows["count"].fillna(0) == 0)).any()
    n_visits, rows = rows["visit"].nunique(), rows[rows["species"] != ""]
    by_species = rows.groupby("species").agg(visits=("visit", "nunique"), least=("count", "min"))
    lacking = by_species[by_species["visits"] < n_visits]
    if lacking.empty:
        return
    are_counted_together = (rows.groupby("visit")["species"].nunique() > 1).mean() >= 0.2
    default = None
    if lists_empty_visits:
        default = "zero"
    elif (rows["count"] == 0).any() or (lacking["least"] > _FEW).all():
        default = "missing"
    elif are_counted_together:
        default = "zero"
    choices = {"zero": "it was looked for and not seen", "missing": "it was not counted"}
    text = "Some visits have no row for a species. What does that mean?"
    draft.settings["absent_is_zero"] = draft.ask("absent", text, choices, default, "zero") == "zero"


def estimates(draft: Draft) -> None:
    sheet = draft.sheet
    where_and_when.times(draft)
    values = _across(sheet) or _estimated(draft)
    _species(draft, values)
    for name, meaning in _PRECISION.items() if draft.of("value") else ():
        given = draft.answered(name)
        draft.map(name, *([precision_of(sheet, values[0], meaning)] if given is None else given))
    for column in draft.of("cv"):
        is_percent = column.header.unit == "percent" or column.numbers.median() > 3
        if is_percent and not draft.interview.given("cv_unit"):
            draft.set("units", "cv", "percent")
        else:
            draft.unit("cv", column, (0, 1))
    if draft.has("lower95"):
        draft.interview.assume("The lower and upper limits are taken as a 95% interval.")
    if (area := sheet.first("area")) and area.header.unit:
        draft.map("area_km2", area)
        draft.unit("area_km2", area, None)
    if (season := sheet.first("season")) and not _is_spring_or_autumn(draft, season):
        draft.ignore(season)
    if not draft.has("date"):
        draft.take("month")
    where_and_when.sites(draft)
    draft.codes_for_no_data(values)


def _estimated(draft: Draft) -> list[Column]:
    sheet = draft.sheet
    named, precise = species_columns(sheet), with_precision(sheet)
    if named[1:] and not draft.interview.given("value"):
        draft.settings["wide"] = _by_species(named)
        return named
    titled = sheet.all("estimate")
    chosen = [c for c in titled if c in precise] or titled or named or precise
    if len(chosen) != 1 or draft.interview.given("value"):
        options = draft.free(
            list(dict.fromkeys([*chosen, *sheet.all(*_NUMBERS), *sheet.measurements()]))
        )
        text, default = "Which column holds the estimate?", None if options[1:] else options
        chosen = draft.ask_for_columns("value", text, options, default)
    draft.map("value", *chosen)
    return chosen


def harvest(draft: Draft) -> None:
    sheet = draft.sheet
    where_and_when.hunting_years(draft)
    values = _across(sheet)
    if not values:
        values = numbers_killed(sheet) or sheet.all("count") or species_columns(sheet)
        if len(values) != 1 or draft.interview.given("count"):
            options = [
                c for c in draft.free([*sheet.all(*_NUMBERS), *sheet.measurements()]) if c.is_tally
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
    draft.take("region")
    draft.take("place", *PLACES)
    if repeated_rows(draft) and not draft.has("date"):
        found = next(iter(telling_apart(draft, at_most=2)), [])
        found.sort(key=lambda column: len(column.values))
        if found[1:] and not draft.has("region"):
            draft.map("region", found.pop(0))
        draft.map("place", *draft.of("place"), *found)
    draft.leave_out_totals("region", "place", "method")
    draft.codes_for_no_data(values)


def keep_one_species(draft: Draft, preferred_group: str = "fox") -> None:
    """For the formats that store no species."""
    column = draft.sheet.first("species")
    if not column or not (column.values[1:] or column.cells.isna().any()):
        return
    likely = [v for v in column.values if species.group_of(v, column.values) == preferred_group]
    choices = {value: f"{n:,} rows" for value, n in column.cells.value_counts().items()}
    text = "The table mixes species. Which one is this source about?"
    draft.set(
        "only", column.name, draft.ask("species", text, choices, (likely or column.values)[0])
    )


def covariates(draft: Draft) -> None:
    sheet = draft.sheet
    where_and_when.times(draft, is_required=False)
    if (season := sheet.first("season")) and not _is_spring_or_autumn(draft, season):
        draft.ignore(season)
    draft.take("place", *PLACES)
    values = _across(sheet)
    if values or (sheet.first("variable") and sheet.first("value")):
        draft.take("value")
        if not draft.take("variable", "variable", "species"):
            name = draft.ask("name", "What is the variable called?", None, "value")
            draft.set("constants", "variable", name)
    else:
        options = [*sheet.all(*ENVIRONMENT, *_NUMBERS, "other_effort"), *sheet.measurements()]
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
    if repeated_rows(draft) > _STRAY_REPEATS:
        raise draft.refusal(
            "it has several rows for one place and year. A covariate has one value a year or "
            "season, and weather one a day. Sum or average the rows first."
        )
    draft.codes_for_no_data([*values, *draft.of("value")], may_be_negative=True)
