"""Test that a draft's rows make one series: that none repeats, and no unused label splits it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from warehouse.recognition import times
from warehouse.recognition.columns import SheetColumn
from warehouse.recognition.draft import MOST_CODES, Draft
from warehouse.recognition.headers import read_header
from warehouse.recognition.places import KEY, is_label, repeated_rows, telling_apart
from warehouse.recognition.sheets import PLACES
from warehouse.recognition.surveys import PARTS
from warehouse.recognition.tallies import STRAY_REPEATS

_OF_A_KIND = {"design", "method", "unit", "variable"}
_NO_KIND = {*PLACES, "observer", "sex", "age", "species", "session", "visit", "month", "day"}
_WHAT_IS_COUNTED = {"count", "estimate", *PARTS}
# How many times higher one label's values must be: beside a header such as Method, beside any
# header, and between sites, which differ by nature.
_IF_NAMED, _IF_UNNAMED, _BETWEEN_SITES = 1.15, 3, 10
_STANDARD_ERRORS = 4


def settle(
    draft: Draft,
    values: Sequence[SheetColumn],
    kinds: Sequence[SheetColumn] = (),
    of_any_label: bool = True,
) -> None:
    """`kinds` are labels that the file's format says are kinds of measure."""
    draft.interview.given("repeats")
    settled: list[SheetColumn] = []
    for column in kinds:
        if _varies_within(draft, column, "species") and len(column.values) > MOST_CODES:
            _ask_for_one_species(draft)
        if _varies_within(draft, column, "species"):
            _ask_for_one_kind(draft, column, values, settled)
    for key in ("repeats", "repeats_2", "repeats_3"):
        if draft.settings.get("file_name") or not _ask_of_repeats(draft, values, key, settled):
            break
    for column in draft.free(draft.sheet.columns) if of_any_label else ():
        if column not in (*settled, *kinds, *values) and _splits_the_series(draft, column, values):
            _ask_for_one_kind(draft, column, values, settled)


def _ask_of_repeats(
    draft: Draft, values: Sequence[SheetColumn], key: str, settled: list[SheetColumn]
) -> bool:
    """True if the answer has told some rows apart, and so may have left others."""
    share, sheet = repeated_rows(draft), draft.sheet
    if not share or draft.settings.get("add_up"):
        return False
    is_counts = draft.settings["format"] == "counts"
    options = [column for column in _telling_labels(draft, share) if column not in values]
    is_dated = is_counts and (draft.has("date") or draft.has("day"))
    is_slip = not repeated_rows(draft, *values) < share or not (options or is_dated)
    if share <= STRAY_REPEATS and is_slip and not draft.interview.given(key):
        return False  # The checks name the duplicates.

    choices = {"mean": "they are estimates of the same thing, and their mean is wanted"}
    if is_counts:
        choices = {"parts": "they are parts of one count, such as groups or sexes, and add up"}
    if is_counts and (options or is_dated):
        choices["visits"] = "each is a whole count, made on another visit or by another observer"
    if options:
        choices["sites"] = "they are from different sites"
    if options and not draft.of("species") and "wide" not in draft.settings:
        choices["species"] = "they are of different species"
    one_kind = {
        value if column is options[0] and value not in choices else f"{column.name}={value}": (
            column,
            value,
        )
        for column in options[:3]
        if len(column.values) <= MOST_CODES
        for value in sorted(column.values)
    }
    choices |= {name: f"forecast only this {c.name!r}" for name, (c, _) in one_kind.items()}
    differing = " or ".join(repr(column.name) for column in options[:4])
    text = (
        f"Several rows have the same site, time and species{_example(draft, values)}."
        f"{differing and f' They differ in {differing}.'} What are they?"
    )
    default = _shown_by_the_file(draft, options, share) if is_counts else None
    answer = draft.ask(key, text, choices, default, next(iter(choices)))

    if answer in one_kind:
        draft.keep_only(*one_kind[answer])
        settled.append(one_kind[answer][0])
        return True
    if answer in ("parts", "mean"):
        draft.settings["add_up" if is_counts else "average"] = True
        settled += options
        return False
    if not options:
        draft.has_unnumbered_visits = not repeated_rows(draft, *draft.of("effort")) < share
        return False
    field = {"visits": "visit_id", "sites": "site", "species": "species"}[answer]
    chosen = [c for c in options if sheet.meaning_of.get(c) == "session"][:1] or options
    if chosen[1:]:
        name = {"site": "subsite", "species": "species_column"}.get(field, field)
        chosen = draft.ask_for_columns(name, f"Which column tells the {answer} apart?", options)
    draft.settings.get("constants", {}).pop(field, None)
    draft.map(field, *draft.of(field), *chosen)
    return True


def _telling_labels(draft: Draft, share: float) -> list[SheetColumn]:
    """Those that tell all the repeated rows apart, or else most of them."""
    found = [columns[0] for columns in telling_apart(draft)]
    few = [
        column
        for column in draft.free(draft.sheet.columns)
        if column not in found and not column.is_joined and not column.is_numeric
        if 1 < len(column.values) <= MOST_CODES and is_label(column)
        if repeated_rows(draft, column) <= share / 2
    ]
    return found or few


def _shown_by_the_file(draft: Draft, options: list[SheetColumn], share: float) -> str | None:
    meanings = {draft.sheet.meaning_of.get(column) for column in options}
    if meanings & {"sex", "age"}:
        return "parts"
    has_own_effort = draft.has("date") and not repeated_rows(draft, *draft.of("effort"))
    return (
        "visits" if "session" in meanings or (has_own_effort and share <= STRAY_REPEATS) else None
    )


def _example(draft: Draft, values: Sequence[SheetColumn]) -> str:
    keys = draft.sheet.frame(draft.of(*KEY))
    groups = keys.groupby(list(keys)).ngroup()
    rows = groups.index[groups == groups[groups.duplicated()].iloc[0]]
    where = [c.cells[rows[0]] for c in dict.fromkeys(draft.of(*KEY)) if not c.is_joined]
    amounts = " and ".join(f"{n:g}" for n in draft.amounts(values)[rows[:3]])
    return f", such as {', '.join(cell for cell in where if pd.notna(cell))} ({amounts})"


def _splits_the_series(draft: Draft, column: SheetColumn, values: Sequence[SheetColumn]) -> bool:
    meaning = draft.sheet.meaning_of.get(column)
    is_named = bool(_OF_A_KIND & {meaning, *column.header.hints})
    if column.is_joined or meaning in _NO_KIND or column.cells.isna().mean() > 0.2:
        return False
    if not is_label(column) or (column.is_numeric and not is_named):
        return False
    if len(column.values) > MOST_CODES and meaning != "unit":
        return False
    if not _varies_within(draft, column, "species"):
        return False
    # Cells such as "nests" and "animals per hour" say themselves that the rows differ in kind.
    if sum(map(_names_a_measure, column.values[:MOST_CODES])) > (meaning != "unit"):
        return True
    if _varies_within(draft, column, "species", "region", "site"):
        times = _times_higher(draft, column, values, by_site=True, by_year=not is_named)
        return times > (_IF_NAMED if is_named else _IF_UNNAMED)
    return meaning == "unit" and _times_higher(draft, column, values) > _BETWEEN_SITES


def _names_a_measure(cell: str) -> bool:
    header = read_header(cell)
    return bool(header.hints & _WHAT_IS_COUNTED or "estimate" in header.meanings)


def _groups(draft: Draft, *fields: str) -> pd.Series:
    keys = draft.sheet.frame(draft.of(*fields))
    return keys.groupby(list(keys)).ngroup()


def _varies_within(draft: Draft, column: SheetColumn, *fields: str) -> bool:
    return bool(column.keys[column.keys != ""].groupby(_groups(draft, *fields)).nunique().max() > 1)


def _times_higher(
    draft: Draft,
    column: SheetColumn,
    values: Sequence[SheetColumn],
    by_site: bool = False,
    by_year: bool = False,
) -> float:
    """The ratio of the highest label's values to the lowest's. It is 1 if chance explains it."""
    series = _groups(draft, "species", *(("region", "site") if by_site else ()))
    amounts = draft.amounts(values).reindex(series.index)
    for effort in (c for c in draft.of("effort")[:1] if not c.is_joined):
        amounts = amounts / effort.numbers[effort.numbers > 0]
    logs = np.log(amounts[amounts > 0])
    levels = [series, *([times.years(draft).fillna(0)] if by_year else [])]
    labels = column.keys[logs.index]
    extremes = _centred(logs, levels).groupby(labels[labels != ""]).mean().sort_values()
    if len(extremes) < 2:
        return 1.0
    is_either = labels.isin(extremes.index[[0, -1]])
    is_high = (labels[is_either] == extremes.index[-1]).astype(float)
    x, y = _centred(is_high, levels), _centred(logs[is_either], levels)
    freedom = len(x) - sum(level[x.index].nunique() for level in levels) - 1
    if freedom < 3 or not (spread := (x**2).sum()) > 1:
        return 1.0
    slope = (x * y).sum() / spread
    error = np.sqrt(((y - slope * x) ** 2).sum() / freedom / spread)
    return float(np.exp(abs(slope))) if abs(slope) > _STANDARD_ERRORS * error else 1.0


def _centred(values: pd.Series, levels: list[pd.Series]) -> pd.Series:
    for level in levels:
        values = values - values.groupby(level[values.index]).transform("mean")
    return values


def _ask_for_one_species(draft: Draft) -> None:
    """A whole database has too many kinds of measure to choose among."""
    for column in (c for c in draft.of("species")[:1] if c.values[1:]):
        choices = {value: f"{n:,} rows" for value, n in column.cells.value_counts().items()}
        text = "The table holds many programmes. Which species is wanted?"
        draft.keep_only(column, draft.ask("species", text, choices))


def _ask_for_one_kind(
    draft: Draft, column: SheetColumn, values: Sequence[SheetColumn], settled: list[SheetColumn]
) -> None:
    rows = draft.sheet.frame([column]).index
    kinds = draft.amounts(values)[rows].groupby(column.cells).agg(["size", "median"])
    choices = {"same": "they are the same measure, and can be pooled"} | {
        str(value): f"forecast only these {size:,.0f} rows, with a median of {median:g}"
        for value, (size, median) in kinds.sort_values("size", ascending=False).iterrows()
    }
    text = (
        f"The rows differ in {column.name!r}, so they may not measure the same. Which are wanted?"
    )
    answer = draft.ask(draft.new_key("kind"), text, choices, meanwhile="same")
    settled.append(column)
    if answer != "same":
        draft.keep_only(column, answer)
