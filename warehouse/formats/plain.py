"""Read a table that holds one kind of record, in long or wide form."""

from typing import Any

import pandas as pd

from warehouse.errors import DataError
from warehouse.formats import layouts
from warehouse.formats.across import year_headers
from warehouse.formats.fields import Fields
from warehouse.formats.periods import from_dates, with_periods, with_survey_years
from warehouse.formats.tabular import Frames, tabular
from warehouse.kinds import KINDS, SEASONS, RecordKind
from warehouse.reading import WITH_SURVEY_YEARS
from warehouse.tables.text import name_key

# A row without this value records that nothing was measured, which is not a zero.
_MEASURED = {"pups": "pups", "genotypes": "p_local", "carcasses": "hunting_year"}
# For each column that holds values: its header, and what all its values have in common.
Spread = list[tuple[str, dict[str, Any]]]


@tabular
def read_plain(fields: Fields) -> Frames:
    return {fields.reading.format: complete(read_rows(fields), fields)}


def read_rows(fields: Fields, wide: dict[str, str] | None = None) -> pd.DataFrame:
    """A row for each value, measured or not. `wide` stands in for the setting."""
    kind = KINDS[fields.reading.format]
    spread = _spread(fields, kind, fields.reading.wide if wide is None else wide)
    stacked = [kind.wide[1], *spread[0][1]] if spread and kind.wide else []
    dated = [] if kind.year in stacked else from_dates(fields, kind)
    defaults = {
        name: value
        for name, value in fields.format.defaults.items()
        if not fields.has(name) and name not in (*stacked, *dated)
    }
    derived = {*stacked, *dated, *defaults}
    fields.require(c.name for c in kind.columns if c.required and c.name not in derived)
    if "season" in kind.column_names and kind.name != "cameras":
        seasons = fields.frame(["season"])["season"]
        for season in sorted(set(layouts.WORDS["season"]) - set(SEASONS)):
            fields.leave_out(seasons.loc[fields.rows] == season, _other_season(season))

    own = ["age_years"] if kind.name == "carcasses" else []
    frame = fields.frame(n for n in kind.column_names if n not in (*stacked, *own))
    frame = with_periods(frame.assign(**defaults), fields, dated)
    if kind.name in WITH_SURVEY_YEARS and "year" in frame:
        frame = with_survey_years(frame, fields)
    if kind.name == "carcasses":
        frame = _with_ages(frame, fields)
    return (_stack(frame, fields, kind, spread) if spread else frame).reset_index()


def complete(frame: pd.DataFrame, fields: Fields) -> pd.DataFrame:
    """Leave out what was not measured."""
    kind = KINDS[fields.reading.format]
    measured = kind.wide[1] if kind.wide else _MEASURED.get(kind.name)
    if measured:
        frame = fields.delivery.leave_out(frame, frame[measured].isna(), f"{measured} is missing")
    if kind.name == "covariates":
        frame = frame.assign(place=frame["place"].fillna(""))
    return _copy_to_places(frame, fields)


def _other_season(season: str) -> str:
    return f"a {season} session; models use spring and autumn"


def _spread(fields: Fields, kind: RecordKind, wide: dict[str, str]) -> Spread:
    if across := fields.reading.across:
        return [(header, {name: header}) for name, headers in across.items() for header in headers]
    if not kind.wide or (not wide and fields.has(kind.wide[1])):
        return []
    label, value = kind.wide
    if wide:
        labels = fields.parse(kind.column(label), pd.Series(list(wide), None, "str", "wide"))
        return [(h, {label: one}) for h, one in zip(wide.values(), labels, strict=True)]
    years = year_headers(fields.unused())
    if years and kind.year and not fields.has(kind.year):
        fields.number_headers += years
        if "season" in kind.column_names and all(season for _, season in years.values()):
            return [(h, {kind.year: float(y), "season": s}) for h, (y, s) in years.items()]
        return [(header, {kind.year: float(year)}) for header, (year, _) in years.items()]
    raise DataError(
        f"{fields.table.file}, row {fields.table.header_row}: there is no column {value!r}. Map "
        f"it in `columns`; or, if each {label} has a column of its own, list those in `wide`; "
        "if each place or visit has, in `across`. "
        f"{fields.table.header_list()}"
    )


def _with_ages(frame: pd.DataFrame, fields: Fields) -> pd.DataFrame:
    ages = fields.text("age_years")
    is_adult = ages.map(name_key, na_action="ignore").isin(["adult", "ad", "voksen"])
    return frame.assign(
        age_years=fields.parse(fields.columns["age_years"], ages.mask(is_adult)),
        adult=frame["adult"].mask(is_adult, 1.0),
    )


def _stack(frame: pd.DataFrame, fields: Fields, kind: RecordKind, spread: Spread) -> pd.DataFrame:
    assert kind.wide
    label, value = kind.wide
    parts = []
    for header, labels in spread:
        cells = fields.with_aliases(value, fields.cells(header, value))
        values = fields.parse(kind.column(value), cells)
        if labels.get(label) in fields.reading.per:
            divisor = fields.number(fields.reading.per[labels[label]])
            values = values / divisor.where(divisor != 0)
        if (season := labels.get("season", "annual")) not in SEASONS:
            fields.delivery.left_out[_other_season(season)] += len(frame)
            values = values.iloc[:0]
        parts.append(frame.loc[values.index].assign(**labels, **{value: values}))
    return pd.concat(parts)


def _copy_to_places(frame: pd.DataFrame, fields: Fields) -> pd.DataFrame:
    """An alias that lists several places gives each of them the same values."""
    aliases = fields.reading.aliases.get("place", {})
    several = {name_key(old): new for old, new in aliases.items() if len(new) > 1}
    if not several:
        return frame
    places = [several.get(name_key(p), p) if isinstance(p, str) else p for p in frame["place"]]
    return frame.assign(place=places).explode("place").astype({"place": "str"})
