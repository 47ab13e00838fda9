"""Read daily weather."""

import pandas as pd

from warehouse.formats import layouts
from warehouse.formats.fields import Fields
from warehouse.formats.format import Format, needs
from warehouse.formats.plain import complete, read_rows
from warehouse.formats.tabular import Frames, tabular
from warehouse.tables.text import header_key

# Frost can give several series for one day. These are its standard ones, by what tells them apart.
_STANDARD = {
    "timeOffset": {"temperature_c": "PT0H", "precipitation_mm": "PT6H"},
    "timeSeriesId": {"temperature_c": "0", "precipitation_mm": "0"},
    "level": {"temperature_c": "2"},
}


@tabular
def read_weather(fields: Fields) -> Frames:
    wide = _wide_headers(fields)
    if not wide:
        variables = fields.frame(["variable"])["variable"]
        used = variables.isin(layouts.WEATHER_VARIABLES)
        if used.any():
            fields.leave_out(variables.notna() & ~used, "neither temperature nor precipitation")
    frame = read_rows(fields, wide)
    if wide:
        frost = header_key(layouts.FROST_PRECIPITATION)
        is_frost = frame["variable"].isin([v for v, h in wide.items() if header_key(h) == frost])
    else:
        is_frost = frame["file_row"].map(fields.raw_text("variable")) == layouts.FROST_PRECIPITATION
    # Frost writes -1 for a day without precipitation.
    frame.loc[is_frost & (frame["value"] == -1), "value"] = 0.0
    return {"weather": _standard_series(complete(frame, fields), fields)}


def _wide_headers(fields: Fields) -> dict[str, str]:
    """Weather often comes as one file a variable, so any one of the columns will do."""
    wide = fields.reading.wide
    if not wide and fields.has("value"):
        return {}
    usual = [(v, h) for v, others in layouts.WEATHER_VARIABLES.items() for h in (v, *others)]
    options = list(wide.items()) or usual[::-1]
    return {v: h for v, h in options if fields.table.has(h)} or wide


def _standard_series(frame: pd.DataFrame, fields: Fields) -> pd.DataFrame:
    """A day that has only another series keeps that one."""
    for header in filter(fields.table.has, _STANDARD):
        series = frame["file_row"].map(fields.cells(header))
        is_standard = series == frame["variable"].map(_STANDARD[header])
        day = [frame[name] for name in ("place", "date", "variable")]
        has_standard = is_standard.groupby(day, dropna=False).transform("any")
        reason = f"a second series of the day, whose {header} is not Frost's standard"
        frame = fields.delivery.leave_out(frame, has_standard & ~is_standard, reason)
    return frame


WEATHER = Format(
    read_weather,
    required=needs("date variable value"),
    headers={
        "place": ["sourceId", "Stasjon", "Station"],
        "date": ["referenceTime", "Tid(norsk normaltid)", "Time(norwegian mean time)"],
        "variable": ["elementId"],
    },
    defaults={"place": ""},
    other_headers=[h for name, more in layouts.WEATHER_VARIABLES.items() for h in (name, *more)],
)
