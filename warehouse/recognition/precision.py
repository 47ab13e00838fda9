"""Draft an estimate's precision. A column is its standard error only if the numbers bear it out."""

from itertools import combinations

from warehouse.recognition.columns import SheetColumn
from warehouse.recognition.draft import Draft
from warehouse.recognition.headers import PRECISION, read_header
from warehouse.recognition.sheets import Sheet
from warehouse.recognition.words import words

# Both are rounded, and a CV may be that of a bootstrap.
_AGREES = (2 / 3, 3 / 2)
# A "standard error" of this share of the value is as likely to be a lower limit.
_LARGE = 0.5


def candidates(sheet: Sheet, value: SheetColumn, meaning: str) -> list[SheetColumn]:
    """Columns such as total_se beside total, or else the column se."""
    own = [
        column
        for column in sheet.columns
        if column.is_numeric
        if any(meaning in read_header(word).meanings for word in _beyond(column, value))
    ]
    return own or sheet.all(meaning)


def with_precision(sheet: Sheet) -> list[SheetColumn]:
    numbers = [*sheet.all("estimate", "value", "count"), *sheet.measurements()]
    numbers = [c for c in numbers if not c.header.hints & set(PRECISION.values())]
    return [c for c in numbers if any(candidates(sheet, c, m) for m in PRECISION.values())]


def settle(draft: Draft, value: SheetColumn) -> None:
    for name in ("cv", "lower95", "upper95"):
        given = draft.answered(name)
        found = candidates(draft.sheet, value, PRECISION[name])[:1]
        draft.map(name, *(found if given is None else given))
    cv = next(iter(draft.of("cv")), None)
    scale = _cv_unit(draft, cv) if cv else 1.0
    if draft.has("lower95"):
        draft.interview.assume("The lower and upper limits are taken as a 95% interval.")

    named = candidates(draft.sheet, value, "standard_error")
    limits = [c for pair in combinations(named, 2) if _lie_around(value, *pair) for c in pair]
    shares = {c: (c.numbers / value.numbers[value.numbers > 0]) for c in named if c not in limits}
    if cv:
        ratios = {c: (share / cv.numbers / scale).median() for c, share in shares.items()}
        sound = [c for c, ratio in ratios.items() if not (ratio < _AGREES[0] or ratio > _AGREES[1])]
        doubts = [f"{c.name!r} is {r:.2g} times what {cv.name!r} gives." for c, r in ratios.items()]
    else:
        sound = [c for c, share in shares.items() if _is_plain(c, value) or share.median() < _LARGE]
        doubts = [f"{c.name!r} looks like a limit, not an error." for c in named]
    if not draft.interview.given("standard_error") and (sound or not doubts):
        draft.map("standard_error", *sound[:1])
        if limits and not sound:
            names = " and ".join(repr(column.name) for column in limits)
            draft.interview.assume(f"{names} lie around the value, so the CV gives its error.")
    else:
        text = f"{' '.join(doubts[:1])} Which column holds the standard error?"
        none = "none does" + (f", so it is worked out from {cv.name!r}" if cv else "")
        draft.map(
            "standard_error", *draft.ask_for_columns("standard_error", text, named, or_none=none)
        )
        if cv and set(draft.of("standard_error")) & set(shares) - set(sound):
            draft.unmap("cv")
    for column in (c for c in named if c not in draft.of("standard_error")):
        draft.ignore(column)


def _cv_unit(draft: Draft, column: SheetColumn) -> float:
    is_percent = column.header.unit == "percent" or column.numbers.median() > 3
    if is_percent and not draft.interview.given("cv_unit"):
        draft.set("units", "cv", "percent")
        return 0.01
    return 0.01 if draft.unit("cv", column, (0, 1)) == "percent" else 1.0


def _beyond(column: SheetColumn, value: SheetColumn) -> list[str]:
    """The words that a header adds to the value's. Empty if it does not hold them all."""
    rest = [word for word in words(column.name) if word not in words(value.name)]
    return rest if len(rest) == len(words(column.name)) - len(words(value.name)) else []


def _is_plain(column: SheetColumn, value: SheetColumn) -> bool:
    return "standard_error" in read_header(" ".join(_beyond(column, value)) or column.name).meanings


def _lie_around(value: SheetColumn, one: SheetColumn, other: SheetColumn) -> bool:
    sides = ((one.numbers - value.numbers) * (other.numbers - value.numbers)).dropna()
    middle = ((one.numbers + other.numbers) / 2 / value.numbers).median()
    return bool((sides <= 0).mean() > 0.9 and 0.9 < middle < 1.25)
