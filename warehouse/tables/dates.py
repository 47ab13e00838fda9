"""Read dates and years as people and spreadsheets write them."""

import re
from calendar import monthrange
from datetime import date, timedelta

import pandas as pd

from warehouse.tables.text import plain
from warehouse.tables.values import CellError, convert

# The time of day is dropped; of an ISO interval, the start counts.
_TIME = r"(?:(?:t|,? )\d{1,2}[:.]\d\d[\d:.,]* ?(?:[ap]m|z|utc|[+-]\d\d:?\d*)?)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.](\d\d?)[-/.](\d\d?){_TIME}(?:/[\d\-t:z+.]+)?")
# As separate columns give it, once they are joined by spaces.
_IN_PARTS = re.compile(r"(\d{4})(?:\.0)? (\d\d?|[a-z]{3})[a-z]*(?:\.0?)? (\d\d?)(?:\.0)?")
_MONTH_ONLY = re.compile(r"(\d{4})[- ](\d\d?|[a-z]{3})[a-z]*(?:/[\d-]+)?")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.0+)?")
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{{4}}|\d\d){_TIME}")
_DAY_MONTH_NAME = re.compile(rf"(\d\d?)[-. ]+([a-z]{{3}})[a-z]*[-., ]+(\d{{4}}|\d\d){_TIME}")
_MONTH_NAME_DAY = re.compile(rf"([a-z]{{3}})[a-z]*[. ]+(\d\d?),? (\d{{4}}){_TIME}")
_EXCEL_SERIAL = re.compile(r"([2-6]\d{4})(?:[.,]\d+)?")
_EXCEL_DAY_ZERO = date(1899, 12, 30)
_MONTH_NAMES = "jan,feb,mar,apr,may mai maj,jun,jul,aug,sep,oct okt,nov,dec des"
_MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES.split(","), start=1)
    for name in names.split()
}


def read_dates(cells: pd.Series, order: str | None = None) -> pd.Series:
    day_first = order == "day-first" if order else _is_day_first(cells)
    return convert(cells, lambda text: _date(plain(text), day_first), "datetime64[us]")


def days_between(starts: pd.Series, ends: pd.Series, order: str | None = None) -> pd.Series:
    """To the hundredth of a day if both are ISO timestamps, and else in whole days."""
    first, last = (
        pd.to_datetime(c, format="ISO8601", utc=True, errors="coerce") for c in (starts, ends)
    )
    whole = read_dates(ends, order) - read_dates(starts, order)
    return ((last - first).fillna(whole) / pd.Timedelta(days=1)).round(2)


def read_year(text: str, may_span: bool = False) -> int:
    """A year; or, of a season such as 2022_2023 or 2022/23, the first year."""
    text = plain(text)
    if single := re.fullmatch(r"(\d)[ ,.]?(\d{3})(?:[.,]0+)?", text):
        return int(single[1] + single[2])
    span = re.fullmatch(r"(\d{4}) ?[-_/] ?(\d{4}|\d\d)", text)
    if span and may_span and str(int(span[1]) + 1).endswith(span[2]):
        return int(span[1])
    examples = "2022, 2022/23 or 2022_2023" if may_span else "2022"
    raise ValueError(f"is not a year such as {examples}.")


def is_year_span(text: str) -> bool:
    return bool(re.search(r"\d{4} ?[-_/] ?\d\d", plain(text)))


def _is_day_first(cells: pd.Series) -> bool:
    """One day past the 12th settles the order for the column. Dots always mean day first."""
    parts = {
        text: (int(match[1]), int(match[3]), match[2])
        for text in cells.dropna().unique().tolist()
        if (match := _YEAR_LAST.fullmatch(plain(text)))
    }
    if any(first > 12 for first, _, _ in parts.values()):
        return True
    undotted = {text: (a, b) for text, (a, b, mark) in parts.items() if mark != "."}
    if any(second > 12 for _, second in undotted.values()):
        return False
    for text, (first, second) in undotted.items():
        if first != second:
            raise CellError(
                cells,
                text,
                "could have the day or the month first. Say which in the source's settings: "
                'date_order = "day-first" or date_order = "month-first".',
            )
    return True


def _date(text: str, day_first: bool) -> date:
    if serial := _EXCEL_SERIAL.fullmatch(text):
        return _EXCEL_DAY_ZERO + timedelta(days=int(serial[1]))
    if (
        match := _YEAR_FIRST.fullmatch(text)
        or _COMPACT.fullmatch(text)
        or _IN_PARTS.fullmatch(text)
    ):
        year, month, day = match.groups()
    elif match := _MONTH_ONLY.fullmatch(text):
        # The last day, so that a run earlier in the month cannot see it.
        first_day = _date(f"{match[1]} {match[2]} 1", day_first)
        return first_day.replace(day=monthrange(first_day.year, first_day.month)[1])
    elif match := _YEAR_LAST.fullmatch(text):
        first, mark, second, year = match.groups()
        day, month = (first, second) if day_first or mark == "." else (second, first)
    elif match := _DAY_MONTH_NAME.fullmatch(text):
        day, month, year = match.groups()
    elif match := _MONTH_NAME_DAY.fullmatch(text):
        month, day, year = match.groups()
    else:
        raise ValueError("is not a date such as 2024-08-31 or 31.08.2024.")
    try:
        return date(_full_year(year), _MONTHS.get(month) or int(month), int(day))
    except ValueError:
        raise ValueError(
            "is not a date in the calendar, in the order that the column uses."
        ) from None


def _full_year(digits: str) -> int:
    if len(digits) == 4:
        return int(digits)
    # Records are of the past, so two digits mean the latest such year.
    next_year = date.today().year + 1
    return next_year - (next_year - int(digits)) % 100
