"""Draft the reading of animals counted or caught at sites."""

import pandas as pd

from warehouse.formats.strays import are_few
from warehouse.formats.suspects import may_hold
from warehouse.reading import UNITS
from warehouse.recognition import absences, places, repeats, species, times
from warehouse.recognition.columns import SheetColumn
from warehouse.recognition.draft import Draft
from warehouse.recognition.places import repeated_rows
from warehouse.recognition.sheets import PLACES, Sheet
from warehouse.recognition.surveys import PARTS
from warehouse.recognition.tallies import (
    NUMBERS,
    by_species_name,
    is_spring_or_autumn,
    name_species,
    numbers_killed,
    species_columns,
    visit_columns,
    year_columns,
)
from warehouse.recognition.words import key

_VAGUE = ("n", "num", "total", "totalt", "sum", "summa", "number")


def counts(draft: Draft) -> None:
    sheet = draft.sheet
    times.times(draft)
    values = _counts(draft)
    names = name_species(draft, values)
    _effort(draft)
    is_trapping = any(species.group_of(name, names) == "small_rodent" for name in names)
    if "visit_id" in draft.settings.get("across", {}) and draft.has("effort"):
        draft.interview.assume("The effort is taken as that of one visit.")
    _rounds(draft, is_trapping or bool(sheet.first("trap_effort")))
    places.sites(draft)
    places.positions(draft)
    draft.codes_for_no_data([*values, *draft.of("effort")])
    places.rows_without_labels(draft)
    repeats.settle(draft, values)
    places.settle_series(draft)
    absences.settle(draft)


def _counts(draft: Draft) -> list[SheetColumn]:
    sheet = draft.sheet
    if sheet.years_across:
        return year_columns(sheet)
    named = [column for column in species_columns(sheet) if column.is_tally]
    parts = [column for meaning in PARTS for column in sheet.all(meaning)[:1]]
    if sheet.first("adults") and sheet.first("males", "females"):
        parts = []  # They may or may not be among the adults.
    plain = sheet.all("count", "group_size") or ([] if named else numbers_killed(sheet))
    unknown = [c for c in sheet.measurements() if c.is_tally and c not in (*named, *plain)]
    default: list[SheetColumn] | None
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
        numbers = [*plain, *named, *sheet.all(*NUMBERS), *sheet.measurements()]
        options = [column for column in draft.free(list(dict.fromkeys(numbers))) if column.is_tally]
        text = "Which columns hold counts of animals?"
        chosen = draft.ask_for_columns("count", text, options, default or None, several=True)
    _spread(draft, chosen)
    return chosen


def _summed_by(totals: list[SheetColumn], columns: list[SheetColumn]) -> list[SheetColumn]:
    """The columns, if the only total is their sum."""
    if len(totals) != 1 or not columns[1:]:
        return []
    sums = pd.concat([column.numbers for column in columns], axis=1).sum(axis=1)
    return columns if sums.reindex(totals[0].numbers.index).equals(totals[0].numbers) else []


def _spread(draft: Draft, columns: list[SheetColumn]) -> None:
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
        draft.settings["wide"] = by_species_name(columns)
    else:
        field = "site" if answer == "sites" else "visit_id"
        draft.set("across", field, [column.name for column in columns])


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
    n_blank, n_rows = int(column.cells.isna().sum()), len(column.cells)
    if not are_few(n_blank, n_rows):
        choices = {
            "leave_out": "leave those rows out",
            "ignore": "keep them, and take every count to have had the same effort",
            "mistake": "refuse the file",
        }
        text = f"{column.name!r} is blank in {n_blank:,} of {n_rows:,} rows. What should be done?"
        usual = "leave_out" if n_blank <= n_rows / 2 else None
        answer = draft.ask("no_effort", text, choices, usual, "ignore")
        if answer == "ignore":
            draft.unmap("effort")
            return
        if answer == "leave_out":
            draft.leave_out_blanks("effort", column)
    # Any other effort is only a divisor, and the forecast is per unit of it, whatever that is.
    is_length = draft.sheet.meaning_of.get(column) in ("length", "distance")
    if is_length or draft.stated_unit("effort", column) in UNITS["effort"]:
        draft.set("units", "effort", draft.unit("effort", column, None))


def _like_effort(draft: Draft) -> list[SheetColumn]:
    """Numbers whose header has a word for effort, and an area that was searched."""
    numbers = [c for c in draft.sheet.measurements() if may_hold("effort", c.name)]
    return draft.free([*numbers, *draft.sheet.all("area")])


def _changes_at_a_site(sheet: Sheet, amount: SheetColumn) -> bool:
    """To ignore such a length or area would bend the trend."""
    places = sheet.all(*PLACES)
    n_amounts, n_sites = (
        len(sheet.frame(c).drop_duplicates()) for c in ([*places, amount], places)
    )
    return bool(amount.header.unit) and n_amounts > n_sites


def _rounds(draft: Draft, is_trapping: bool) -> None:
    """Only trapping is modelled by spring and autumn. Other seasons are rounds within the year."""
    column = next(iter(draft.free(draft.sheet.all("season"))), None)
    if is_trapping:
        times.seasons(draft, is_required=False)
    elif column and not is_spring_or_autumn(draft, column):
        draft.ignore(column)
        draft.map("visit_id", column, draft.sheet.first("visit"))
    if not draft.has("date"):
        draft.take("visit_id", "visit", *([] if draft.has("day") else ["month"]))
    elif repeated_rows(draft):
        draft.take("visit_id", "visit")
