"""Habits of people who type into spreadsheets, which could turn a gap into a zero or lose rows."""

from dataclasses import replace

from warehouse.formats.layouts import FLAGS
from warehouse.formats.strays import are_few
from warehouse.recognition.columns import SheetColumn
from warehouse.recognition.draft import Draft
from warehouse.recognition.sheets import PLACES
from warehouse.recognition.words import key, keys, load

_AMOUNTS = (
    ("count", "group_size"),
    ("effort", "length", "trap_effort", "other_effort"),
    ("distance",),
)


def blanks_below_labels(draft: Draft) -> None:
    """A place or a year that is written once, at the top of its rows."""
    sheet = draft.sheet
    labels = sheet.all(*PLACES, "year", "hunting_year", "date", "season")
    columns = [column for column in labels if not column.is_joined and _heads_its_rows(column)]
    if not columns or draft.settings["format"] not in ("counts", "distance", "estimates"):
        return
    choices = {"above": "the same as the cell above", "missing": "it is not known"}
    text = f"What does a blank in {' and '.join(repr(c.name) for c in columns)} mean?"
    if draft.ask("blanks", text, choices, meanwhile="above") == "above":
        draft.settings["fill_down"] = [column.name for column in columns]
        filled = [
            SheetColumn(c.name, c.cells.ffill()) if c in columns else c for c in sheet.columns
        ]
        draft.sheet = replace(sheet, columns=filled)


def _heads_its_rows(column: SheetColumn) -> bool:
    is_blank, written = column.cells.isna(), column.cells.dropna()
    # Where a label is merely missing here and there, it also stands twice in a row.
    stands_twice = (column.cells == column.cells.shift()).any()
    is_common = column.has_empty_cells and not are_few(int(is_blank.sum()), len(is_blank))
    return is_common and len(written) > 0 and not is_blank.iloc[0] and not stands_twice


def unsurveyed_rows(draft: Draft) -> None:
    """A column such as "Surveyed" says no beside a count of 0."""
    headers, words_for_no = keys(load("vocabulary")["was_surveyed"]), {"0", "n", "nej", *FLAGS["0"]}
    for column in draft.sheet.columns:
        if key(column.name) not in headers or len(column.values) > 2:
            continue
        noes = [value for value in column.values if key(value) in words_for_no]
        # "Counted" could also hold the numbers themselves.
        if noes and (not column.is_numeric or draft.sheet.first("count")):
            draft.set("leave_out", column.name, noes)
            if not column.is_joined:
                draft.sheet.drop(column.cells.isin(noes))
            draft.interview.assume(f"Rows where {column.name!r} is {noes[0]!r} were not surveyed.")


def words_among_numbers(draft: Draft) -> None:
    """A column of cells such as "3 km" or "ca 30" would otherwise pass as one without meaning."""
    for meanings in _AMOUNTS:
        if draft.sheet.first(*meanings):
            continue
        for column in draft.sheet.unexplained():
            texts = column.cells.drop(column.numbers.index).dropna()
            odd = texts[texts.str.contains(r"\d")]
            if odd.empty or not set(column.header.meanings) & set(meanings):
                continue
            cause = f"{column.name!r} has cells such as {odd.iloc[0][:40]!r}, which is no number."
            choices = {"stop": "I will leave only the numbers in it", "ignore": "do without it"}
            if draft.ask("not_numbers", f"{cause} What should be done?", choices) == "stop":
                raise draft.refusal(f"{cause} A unit belongs in the header.")
            draft.ignore(column)
