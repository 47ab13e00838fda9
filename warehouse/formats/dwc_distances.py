"""Find the distances in an archive: in dynamicProperties, or in the measurement extension."""

import json
import re

import pandas as pd

from warehouse.errors import DataError
from warehouse.formats.bands import LIMITS, read_distances
from warehouse.formats.dwc_tables import UNIT
from warehouse.formats.fields import Fields, scale
from warehouse.reading import UNITS
from warehouse.tables.text import name_key
from warehouse.tables.values import convert

_DISTANCE = re.compile("distance|avstand|avstånd", re.IGNORECASE)
_FROM_THE_LINE = re.compile("perpendicular|linjeavst|vinkelr", re.IGNORECASE)
_NOT_TO_A_GROUP = re.compile(
    "walked|travel|covered|total|trunc|max|uncertain|surface|centroid", re.IGNORECASE
)
_UNIT_NAMES = {
    **dict.fromkeys(("metre", "meter"), "m"),
    **dict.fromkeys(("kilometre", "kilometer"), "km"),
    **dict.fromkeys(("centimetre", "centimeter"), "cm"),
    **dict.fromkeys(("feet", "foot"), "ft"),
    "yard": "yd",
}


def short_unit(text: str) -> str:
    word = name_key(text).removesuffix("s")
    return _UNIT_NAMES.get(word, word)


def is_distance(name: str) -> bool:
    return bool(_DISTANCE.search(name)) and not _NOT_TO_A_GROUP.search(name)


def has_distances(fields: Fields) -> bool:
    return bool(_headers(fields)) or all(map(fields.is_in_table, LIMITS))


def distances(fields: Fields) -> pd.DataFrame:
    """`distance_m` and its limits for each row, from the first place that has one."""
    found = read_distances(fields, pd.Series(None, fields.rows, "str"))
    for header in _headers(fields):
        cells = fields.with_aliases("distance_m", fields.cells(header, "distance_m"))
        values = read_distances(fields, convert(cells, lambda c: _property(c)[1], "str"))
        if not fields.unit_of("distance_m"):
            units = convert(cells, lambda cell: _unit_in(_property(cell)[0]), "str")
            if fields.table.has(header + UNIT):
                units = fields.cells(header + UNIT)
            units = units.where(values.notna().any(axis=1))
            factors = convert(units, _metres, "float64").fillna(1.0)
            values = values.apply(scale, factor=factors) if len(values) else values
            if units.notna().any() and units.notna().equals(values.notna().any(axis=1)):
                fields.delivery.stated_units.add("distance_m")
        fields.delivery.headers.setdefault("distance_m", header)
        found = found.mask(found.isna().all(axis=1), values, axis=0)
    return found


def _headers(fields: Fields) -> list[str]:
    mapped = [header for header in fields.headers_of("distance_m") if fields.table.has(header)]
    if "distance_m" in fields.reading.columns:
        return mapped
    measured = _likeliest(
        [h for h in fields.table.headers if not h.endswith(UNIT) and h not in mapped]
    )
    if len(measured) > 1:
        advice = fields.reading.advice(columns={"distance_m": measured[0]})
        raise DataError(
            f"{fields.delivery.file}: it has the measurements {' and '.join(map(repr, measured))}. "
            f"Say which is the distance to a group: for the first, {advice}."
        )
    return [*mapped, *measured]


def _likeliest(names: list[str]) -> list[str]:
    names = list(filter(is_distance, names))
    return [name for name in names if _FROM_THE_LINE.search(name)] or names


def _property(cell: str) -> tuple[str, str | None]:
    """The distance among JSON or `key=value;` properties, and its key; or else the cell itself."""
    if cell.startswith("{"):
        try:
            properties = json.loads(cell)
        except (ValueError, RecursionError):
            raise ValueError("is not valid JSON.") from None
    elif re.match(r"[^\W\d][^=:]*[=:]", cell):
        properties = dict(re.findall(r"([^=:;|]+)[=:] *([^;|]*)", cell))
    else:
        return "", cell
    keys = _likeliest(list(properties))
    if len(keys) > 1:
        raise ValueError("holds more than one distance.")
    value = properties[keys[0]] if keys else None
    if value in (None, "", "NA"):
        return "", None
    text = f"{value:.6f}" if isinstance(value, float) else str(value).strip()
    if with_unit := re.fullmatch(r"([\d.,]+) ?([a-z]+)", text):
        return with_unit[2], with_unit[1] if _unit_in(with_unit[2]) else text
    return keys[0], text


def _unit_in(key: str) -> str | None:
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", key).lower())
    return next((u for u in map(short_unit, words[::-1]) if u in UNITS["distance_m"]), None)


def _metres(unit: str) -> float:
    try:
        return UNITS["distance_m"][short_unit(unit)]
    except KeyError:
        raise ValueError("is not a unit of length. Correct it, or set units.distance_m.") from None
