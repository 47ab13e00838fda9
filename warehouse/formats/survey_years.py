"""Survey years that start in any month, so that one winter is one season."""

from calendar import month_name
from itertools import pairwise

import pandas as pd

from warehouse.formats.delivery import Delivery
from warehouse.reading import Reading, parse_known

_JULY = 7
# Counts are of one winter if they pause for at most this many months at New Year,
_MONTHS_AT_NEW_YEAR = 2
# and for at least this many at another time.
_MONTHS_BETWEEN_WINTERS = 3


def year_of(dates: pd.Series, starts: str) -> pd.Series:
    """The calendar year in which each date's survey or hunting year starts."""
    _, month, day = parse_known(starts)
    return dates.dt.year - (dates.dt.month * 100 + dates.dt.day < month * 100 + day)


def straddles(dates: pd.Series) -> str | None:
    """If calendar years would cut one season of counts in two: the day to start the year on."""
    n = dates.dropna().dt.month.value_counts()
    if n.empty or 12 - n.index.max() + n.index.min() - 1 > _MONTHS_AT_NEW_YEAR:
        return None
    busy = sorted({*n.index[n > n.max() / 10], n.index.min(), n.index.max()})
    pause, last = max(((b - a - 1, a) for a, b in pairwise(busy)), default=(0, 0))
    if pause < _MONTHS_BETWEEN_WINTERS:
        return None
    return f"{_JULY if last < _JULY <= last + pause + 1 else last + 1 + pause // 2:02d}-01"


def in_survey_years(
    frame: pd.DataFrame, kind: str, reading: Reading, delivery: Delivery
) -> pd.DataFrame:
    """Give each dated row the year that `year_starts` puts it in, or warn that it is not set."""
    labels, dates = frame["year"], frame["date"]
    if not reading.year_starts:
        _warn_of_split_winters(frame, kind, reading, delivery)
        return frame
    delivery.years_span_new_year = True
    years = year_of(dates, reading.year_starts)
    # Files name a winter after either of its years. Any other label is a slip, left to the checks.
    ahead = labels - years
    if (ahead.dropna() == 1).all() and (labels > dates.dt.year).any():
        labels = labels.mask(dates.isna(), labels - 1)
    return frame.assign(year=labels.mask(ahead.isin((0, 1)), years))


def _warn_of_split_winters(
    frame: pd.DataFrame, kind: str, reading: Reading, delivery: Delivery
) -> None:
    if delivery.years_span_new_year:
        return
    stored = [delivery.stored[kind]] if kind in delivery.stored else []
    dates = []
    for rows in (frame, *stored):
        is_annual = rows["season"] == "annual" if "season" in rows else True
        dates.append(rows["date"][is_annual & (rows["year"] == rows["date"].dt.year)])
    if len(dates[0]) and (starts := straddles(pd.concat(dates))):
        delivery.warnings.append(
            "The counts straddle New Year, so each year holds the end of one winter and the start "
            f"of the next. To start the survey year in {month_name[int(starts[:2])]}, "
            f'{reading.advice(year_starts=starts)}. To keep calendar years, set it to "01-01".'
        )
