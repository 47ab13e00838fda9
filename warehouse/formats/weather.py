"""Read daily weather."""

from warehouse.formats import layouts
from warehouse.formats.format import Format, needs
from warehouse.formats.plain import read_plain

WEATHER = Format(
    read_plain,
    required=needs("date variable value"),
    headers={
        "place": ["sourceId", "Stasjon", "Station"],
        "date": ["referenceTime", "Tid(norsk normaltid)", "Time(norwegian mean time)"],
        "variable": ["elementId"],
    },
    defaults={"place": ""},
    other_headers=[h for name, more in layouts.WEATHER_VARIABLES.items() for h in (name, *more)],
)
