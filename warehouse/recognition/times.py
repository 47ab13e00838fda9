"""Draft the columns that say when a row was recorded, and when its values are known."""

import re
from contextlib import suppress

import pandas as pd

from warehouse.formats.survey_years import straddles, year_of
from warehouse.recognition.columns import SheetColumn
from warehouse.recognition.draft import MOST_CODES, Draft
from warehouse.recognition.interview import Question, WrongAnswerError
from warehouse.recognition.sheets import Sheet
from warehouse.tables.dates import read_dates
from warehouse.tables.values import CellError

SEASON_MONTHS = {"spring": [3, 4, 5, 6], "autumn": [8, 9, 10, 11]}
_SEASONS = ("spring", "summer", "autumn", "winter", "annual")
_DAY = r"(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])"
_YEAR_END = "12-31"
_OF_WINTERS = ("counts", "distance", "estimates")


def times(draft: Draft, is_required: bool = True) -> None:
    sheet = draft.sheet
    if sheet.years_across or draft.has("year"):
        draft.take("date")
        return
    answer = draft.interview.given("year") or ""
    if re.fullmatch(r"\d{4}", answer):
        draft.set("constants", "year", int(answer))
        return
    year, date = draft.take("year", *_year_meanings(sheet)), draft.take("date")
    for season in (c for c in sheet.all("hunting_year") if c is sheet.column("season")):
        draft.ignore(season)
    if year and not date:
        _month_and_day(draft, year)
    if not year and not date and is_required:
        text = (
            "No column holds a year or a date. Give the year of the whole file, or the header of "
            "a column whose codes stand for years."
        )
        answer = draft.ask("year", f"{text} {draft.header_list()}", meanwhile="2000")
        if year := sheet.column(answer):
            draft.map("year", year)
        elif re.fullmatch(r"\d{4}", answer):
            draft.set("constants", "year", int(answer))
        else:
            raise WrongAnswerError(f"{answer!r} is neither a year nor a column of {sheet}.")
    if year:
        years_of_codes(draft, year)


def _month_and_day(draft: Draft, year: SheetColumn) -> None:
    sheet = draft.sheet
    calendar, month, day = (sheet.first(meaning) for meaning in ("year", "month", "day"))
    is_of_winters = not _is_calendar(sheet, year) and draft.settings["format"] in _OF_WINTERS
    if is_of_winters and calendar and month and day:
        draft.map("date", calendar, month, day)
    elif is_of_winters and month and draft.settings["format"] != "estimates":
        # With the winter's year, they would give January a wrong date.
        draft.map("visit_id", month, day)
        for column in filter(None, (month, day)):
            draft.ignore(column)
    elif month and day:
        draft.take("month")
        draft.take("day")


def _year_meanings(sheet: Sheet) -> tuple[str, str]:
    """Beside the calendar year, a column such as Winter says which counts belong together."""
    year, winter = sheet.first("year"), sheet.first("hunting_year")
    if year and winter and year.is_joined == winter.is_joined:
        apart = (year.years - winter.years).dropna()
        if apart.abs().le(1).mean() > 0.95 and apart.nunique() > 1:
            return "hunting_year", "year"
    return "year", "hunting_year"


def _is_calendar(sheet: Sheet, year: SheetColumn) -> bool:
    return sheet.meaning_of.get(year) != "hunting_year"


def years_of_codes(draft: Draft, column: SheetColumn) -> None:
    if column.is_year:
        return
    codes = column.cells.dropna().unique().tolist()
    if column.is_tally and column.numbers.min() == 1 and not draft.interview.given("year_codes"):
        text = f"{draft.sheet}: The times in {column.name!r} count from 1. Which year is 1?"
        first = draft.interview.ask(Question("first_year", text, pattern=r"\d{4}"), "2000")
        numbers = dict(zip(column.cells[column.numbers.index], column.numbers, strict=True))
        draft.set("aliases", "year", {c: f"{int(first) + n - 1:.0f}" for c, n in numbers.items()})
        return
    text = f"{draft.sheet}: Which years are these codes, in this order: {', '.join(codes[:60])}?"
    question = Question("year_codes", text, takes_several=True)
    given = draft.interview.ask_several(question)
    if len(given) != len(codes):
        raise WrongAnswerError(f"Give {len(codes)} years in answer to this question:\n{question}")
    draft.set("aliases", "year", dict(zip(codes, given, strict=True)))
    if len(set(given)) < len(given) and draft.settings["format"] in ("distance", "counts"):
        draft.map("visit_id", column)


def years(draft: Draft) -> pd.Series:
    """Each row's year, or NaN. Codes for years are numbered."""
    rows = draft.sheet.columns[0].cells.index
    for column in (c for c in draft.of("year") if not c.is_joined):
        codes = pd.Series(pd.factorize(column.cells)[0], rows, "float64")
        return column.years.reindex(rows) if column.is_year else codes
    for column in (c for c in draft.of("date") if not c.is_joined):
        if column.dates.empty:  # The day may come first or second, but the year is plain.
            return column.cells.str.extract(r"(\d{4})")[0].astype("float64")
        return year_of(column.dates, draft.settings.get("year_starts", "01-01")).reindex(rows)
    return pd.Series(float("nan"), rows)


def winters(draft: Draft) -> None:
    given, starts = draft.interview.given("year_starts"), None
    year, month = next(iter(draft.of("year")), None), draft.sheet.first("month")
    dates = next((column.dates for column in draft.of("date")), None)
    is_calendar = not year or _is_calendar(draft.sheet, year)
    by_month = dates is None and year and month and is_calendar and not month.is_joined
    in_parts = [year, month] if by_month else draft.of("date")
    if len(in_parts) > 1 and in_parts[0] and in_parts[1]:
        with suppress(CellError):
            dates = read_dates(in_parts[0].cells + " " + in_parts[1].cells).dropna()
    if dates is not None and not (draft.has("season") or "season_months" in draft.settings):
        starts = straddles(dates)
        if year and year.is_joined == any(column.is_joined for column in draft.of("date")):
            starts = _start_that_fits(year.years, dates) or starts
    if not starts and not given:
        return
    text = (
        f"{draft.sheet}: The counts straddle New Year. On which month and day does the survey year "
        "start? It is named after the year in which it starts; 01-01 keeps calendar years."
    )
    answer = draft.interview.ask(Question("year_starts", text, {}, starts, pattern=_DAY))
    draft.settings["year_starts"] = answer
    if by_month:
        draft.map("month", month)


def _start_that_fits(labels: pd.Series, dates: pd.Series) -> str | None:
    """Where the file's own years are not those of its dates."""
    if not ((labels - dates.dt.year).dropna() != 0).mean() > 0.05:
        return None
    for month in sorted(range(2, 13), key=lambda month: abs(month - 7)):
        ahead = (labels - year_of(dates, f"{month:02d}-01")).dropna()
        if max((ahead == 0).mean(), (ahead == 1).mean()) > 0.98:
            return f"{month:02d}-01"
    return None


def known(draft: Draft) -> None:
    """A run sees no row before the day that `known` gives, though the row is stored."""
    is_dated_survey = draft.settings["format"] == "distance" and draft.has("date")
    has_own_days = draft.has("season") or {"season_months", "year_starts"} & set(draft.settings)
    if (is_dated_survey or has_own_days) and not draft.interview.given("known"):
        return
    text = (
        f"{draft.sheet}: On which month and day are a year's values known? An earlier run does not "
        "use them. The setting is `known`."
    )
    # Broods are counted in late summer, for the same autumn's hunt.
    default = "08-31" if draft.has("young_per_pair") else _YEAR_END
    answer = draft.interview.ask(Question("known", text, {}, default, pattern=rf"(\+\d )?{_DAY}"))
    if answer != _YEAR_END or draft.interview.given("known"):
        draft.settings["known"] = answer


def hunting_years(draft: Draft) -> None:
    sheet = draft.sheet
    date = draft.take("date")
    if draft.take("hunting_year") or sheet.years_across:
        return
    if date or (sheet.first("year") and sheet.first("month") and sheet.first("day")):
        times(draft)
        text = "There is no hunting year. On which month and day does it start?"
        draft.settings["hunting_year_starts"] = draft.ask(
            "hunting_year_starts", text, None, "07-01"
        )
    elif year := sheet.first("year"):
        draft.map("hunting_year", year)
        draft.interview.assume(f"{year.name!r} is taken as the year in which the hunt opens.")
    else:
        raise draft.refusal(f"no column holds a hunting year or a date. {draft.header_list()}")


def seasons(draft: Draft, is_required: bool) -> None:
    """Spring and autumn, from a column or else from the dates."""
    column = draft.take("season")
    if column and draft.translate("season", column, _SEASONS, must=True):
        return
    if column:
        raise draft.refusal(f"{column.name!r} ({column.shown()}) does not hold seasons.")
    dates = [date.dates for date in draft.of("date")]
    months = set(dates[0].dt.month) if dates else set()
    spans_both = all(months & set(listed) for listed in SEASON_MONTHS.values())
    session = draft.sheet.first("session")
    if session and dates and _sessions_share_a_season(session, dates[0]):
        draft.map("season", session)
        draft.translate("season", session, _SEASONS, must=True)
    elif spans_both or (is_required and (dates or draft.has("day"))):
        draft.settings["season_months"] = SEASON_MONTHS
        draft.interview.assume(
            "The season is taken from the date: March to June is spring, and August to November "
            "is autumn. The setting is `season_months`."
        )
    elif is_required and (session := draft.sheet.first("session", "month")):
        draft.map("season", session)
        draft.translate("season", session, _SEASONS, must=True)
    elif is_required:
        choices = {"spring": "", "autumn": ""}
        text = "No column holds a season or a date. In which season was the trapping?"
        draft.set("constants", "season", draft.ask("trapped_in", text, choices, None, "spring"))


def _sessions_share_a_season(session: SheetColumn, dates: pd.Series) -> bool:
    """Then the months would add two sessions' catches together."""
    of_month = {month: season for season, months in SEASON_MONTHS.items() for month in months}
    when = [dates.dt.year, dates.dt.month.map(of_month)]
    return len(session.values) <= MOST_CODES and bool(
        session.keys.groupby(when).nunique().max() > 1
    )
