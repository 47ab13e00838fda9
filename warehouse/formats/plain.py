"""Read a table that holds one kind of record, in long or wide form."""

import pandas as pd

from warehouse.errors import DataError
from warehouse.formats import layouts
from warehouse.formats.fields import Fields
from warehouse.formats.registry import load_format
from warehouse.formats.tabular import tabular
from warehouse.kinds import KINDS, SEASONS, RecordKind
from warehouse.tables.text import name_key

# A row without this value records that nothing was measured, which is not a zero.
_MEASURED = {"pups": "pups", "genotypes": "p_local", "carcasses": "hunting_year"}
_YEAR_FROM_DATE = ("counts", "estimates")


@tabular
def read_plain(fields: Fields) -> dict[str, pd.DataFrame]:
    kind = KINDS[fields.reading.format]
    wide = _wide_headers(fields, kind)
    spread = kind.wide if wide and kind.wide else ()
    defaults = {n: v for n, v in load_format(kind.name).defaults.items() if not fields.has(n)}
    derived = {
        *spread,
        *defaults,
        *(["year"] if kind.name in _YEAR_FROM_DATE and fields.has("date") else []),
    }
    if kind.wide and not wide and not fields.has(kind.wide[1]):
        raise DataError(
            f"{fields.table.file}, row {fields.table.header_row}: there is no column "
            f"{kind.wide[1]!r}. Map it in `columns`; or, if each {kind.wide[0]} has a column of "
            f"its own, list those in `wide`. {fields.table.header_list()}"
        )
    fields.require(c.name for c in kind.columns if c.required and c.name not in derived)
    _leave_out_unused(fields, kind, is_wide=bool(wide))

    own = ["age_years"] if kind.name == "carcasses" else []
    frame = fields.frame(n for n in kind.column_names if n not in (*spread, *own))
    frame = frame.assign(**defaults)
    if kind.name == "carcasses":
        frame = _with_ages(frame, fields)
    if wide:
        frame = _stack(frame, fields, kind, wide)
    elif kind.name == "weather":
        # Frost writes -1 for a day without precipitation.
        is_frost = fields.text("variable") == layouts.FROST_PRECIPITATION
        frame.loc[is_frost & (frame["value"] == -1), "value"] = 0.0
    frame = _complete(frame.reset_index(), fields, kind)
    return {kind.name: frame}


def _wide_headers(fields: Fields, kind: RecordKind) -> dict[str, str]:
    """For each variable, species or method that has a column of its own, that column's header."""
    wide = fields.reading.wide
    if kind.name != "weather":
        return wide
    if not wide and fields.has("value"):
        return {}
    # Weather often comes as one file a variable, so any one of the columns will do.
    usual = [(v, h) for v, others in layouts.WEATHER_VARIABLES.items() for h in (v, *others)]
    options = list(wide.items()) or usual[::-1]
    return {v: h for v, h in options if fields.table.has(h)} or wide


def _leave_out_unused(fields: Fields, kind: RecordKind, is_wide: bool) -> None:
    if "season" in kind.column_names and kind.name != "cameras":
        seasons = fields.frame(["season"])["season"]
        for season in sorted(set(layouts.WORDS["season"]) - set(SEASONS)):
            unwanted = seasons.loc[fields.rows] == season
            fields.leave_out(unwanted, f"a {season} session; models use spring and autumn")
    if kind.name == "weather" and not is_wide:
        variables = fields.frame(["variable"])["variable"]
        used = variables.isin(layouts.WEATHER_VARIABLES)
        if used.any():
            fields.leave_out(variables.notna() & ~used, "neither temperature nor precipitation")


def _with_ages(frame: pd.DataFrame, fields: Fields) -> pd.DataFrame:
    ages = fields.text("age_years")
    is_adult = ages.map(name_key, na_action="ignore").isin(["adult", "ad", "voksen"])
    return frame.assign(
        age_years=fields.parse(fields.columns["age_years"], ages.mask(is_adult)),
        adult=frame["adult"].mask(is_adult, 1.0),
    )


def _stack(
    frame: pd.DataFrame, fields: Fields, kind: RecordKind, wide: dict[str, str]
) -> pd.DataFrame:
    assert kind.wide
    label_column, value_column = (kind.column(name) for name in kind.wide)
    parts = []
    for label, header in wide.items():
        cells = fields.with_aliases(value_column.name, fields.cells(header))
        values = fields.parse(value_column, cells)
        if label in fields.reading.per:
            divisor = fields.number(fields.reading.per[label])
            values = values / divisor.where(divisor != 0)
        labels = fields.parse(label_column, pd.Series(label, frame.index, "str", "wide"))
        parts.append(frame.assign(**{label_column.name: labels, value_column.name: values}))
    return pd.concat(parts)


def _complete(frame: pd.DataFrame, fields: Fields, kind: RecordKind) -> pd.DataFrame:
    leave_out = fields.delivery.leave_out
    measured = kind.wide[1] if kind.wide else _MEASURED.get(kind.name)
    if measured:
        frame = leave_out(frame, frame[measured].isna(), f"{measured} is missing")
    if kind.name == "covariates":
        frame = frame.assign(place=frame["place"].fillna(""))
    if kind.name in _YEAR_FROM_DATE:
        frame = frame.assign(year=frame["year"].fillna(frame["date"].dt.year))
    if kind.name == "counts":
        frame = leave_out(frame, frame["effort"] == 0, "effort is 0, so nothing was surveyed")
    if kind.name == "captures":
        uncaught = (frame["day1"] == 0) & (frame["day2"] == 0)
        frame = leave_out(frame, uncaught, "caught on neither day 1 nor day 2")
    return _copy_to_places(frame, fields)


def _copy_to_places(frame: pd.DataFrame, fields: Fields) -> pd.DataFrame:
    """An alias that lists several places gives each of them the same values."""
    aliases = fields.reading.aliases.get("place", {})
    several = {name_key(old): new for old, new in aliases.items() if len(new) > 1}
    if not several:
        return frame
    places = [several.get(name_key(p), p) if isinstance(p, str) else p for p in frame["place"]]
    return frame.assign(place=places).explode("place").astype({"place": "str"})
