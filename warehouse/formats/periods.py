"""Take years, hunting years and seasons from dates."""

import pandas as pd

from warehouse.errors import DataError
from warehouse.formats.fields import Fields
from warehouse.formats.survey_years import in_survey_years, year_of
from warehouse.kinds import RecordKind
from warehouse.tables.dates import read_dates
from warehouse.tables.values import CellError


def from_dates(fields: Fields, kind: RecordKind) -> list[str]:
    """The columns that the file's dates can fill."""
    reading = fields.reading
    names: list[str] = []
    if reading.hunting_year_starts or reading.season_months:
        fields.require(["date"])
    if not fields.has("date"):
        return names
    # Where the date is not stored, it is read only if it is needed.
    if kind.year == "year" and ("date" in kind.column_names or not fields.has("year")):
        names.append("year")
    if reading.hunting_year_starts:
        names.append("hunting_year")
    elif kind.year == "hunting_year" and kind.column(kind.year).required:
        _require(
            fields,
            "hunting_year",
            f"give the day on which it starts: for 1 July, "
            f"{reading.advice(hunting_year_starts='07-01')}",
        )
    if reading.season_months:
        names.append("season")
    elif kind.name == "captures":
        months = {"spring": [4, 5, 6], "autumn": [8, 9, 10]}
        _require(fields, "season", f"give its months: {reading.advice(season_months=months)}")
    return names


def with_periods(frame: pd.DataFrame, fields: Fields, names: list[str]) -> pd.DataFrame:
    """Fill the blanks of these columns from the dates."""
    if not names:
        return frame
    dates = frame["date"] if "date" in frame else fields.frame(["date"])["date"]
    if "year" in names:
        frame = frame.assign(year=frame["year"].fillna(dates.dt.year))
    if "hunting_year" in names:
        years = year_of(dates, fields.reading.hunting_year_starts or "")
        frame = frame.assign(hunting_year=frame["hunting_year"].fillna(years))
    if "season" in names:
        seasons = {m: s for s, months in fields.reading.season_months.items() for m in months}
        frame = frame.assign(season=frame["season"].fillna(dates.dt.month.map(seasons)))
        outside = frame["season"].isna() & dates.notna()
        fields.leave_out(outside, "dated in a month that `season_months` does not list")
    return frame.loc[fields.rows]


def with_survey_years(frame: pd.DataFrame, fields: Fields) -> pd.DataFrame:
    """A row with a month but no date is taken to be of that month's last day."""
    reading, delivery, dated = fields.reading, fields.delivery, frame
    if frame["date"].isna().all() and not delivery.years_span_new_year and fields.has("month"):
        header = next(iter(fields.headers_of("month")), "")
        is_used = reading.year_starts or header not in fields.unused()
        months = fields.text("month") if is_used else fields.peek(header)
        years = frame["year"].map("{:.0f} ".format, na_action="ignore").astype("str")
        try:
            dated = frame.assign(date=read_dates((years + months).rename(months.name)))
        except CellError:
            if reading.year_starts:
                raise
    dated = in_survey_years(dated, reading.format, reading, delivery)
    return dated if reading.year_starts else frame


def _require(fields: Fields, name: str, fix: str) -> None:
    if not fields.has(name):
        raise DataError(
            f"{fields.table.file}, row {fields.table.header_row}: there is no column {name!r}. "
            f"To take it from the dates, {fix}. Or map it in `columns`. "
            f"{fields.table.header_list()}"
        )
