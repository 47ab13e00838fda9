"""The input formats. A new one is a module that defines a `Format`, and one line here.

Settings are validated against this table without importing pandas, so readers are named, not
imported.
"""

from dataclasses import dataclass
from pkgutil import resolve_name

from warehouse.formats.format import Format
from warehouse.kinds import KINDS, Column


@dataclass(frozen=True)
class Registration:
    definition: str
    # The kinds of record that a file holds. The first is the one that the others refer to.
    kinds: tuple[str, ...]


_SURVEYS = ("surveys", "detections")
FORMATS = {
    "darwin_core": Registration("warehouse.formats.darwin_core:DARWIN_CORE", _SURVEYS),
    "distance": Registration("warehouse.formats.distance:DISTANCE", _SURVEYS),
    "counts": Registration("warehouse.formats.counts:COUNTS", ("counts",)),
    "estimates": Registration("warehouse.formats.estimates:ESTIMATES", ("estimates",)),
    "covariates": Registration("warehouse.formats.covariates:COVARIATES", ("covariates",)),
    "weather": Registration("warehouse.formats.weather:WEATHER", ("weather",)),
    "stations": Registration("warehouse.formats.trapping:STATIONS", ("stations",)),
    "captures": Registration("warehouse.formats.trapping:CAPTURES", ("captures",)),
    "cameras": Registration("warehouse.formats.trapping:CAMERAS", ("cameras",)),
    "carcasses": Registration("warehouse.formats.hunting:CARCASSES", ("carcasses",)),
    "harvest": Registration("warehouse.formats.hunting:HARVEST", ("harvest",)),
    "diary": Registration("warehouse.formats.hunting:DIARY", ("diary",)),
    "pups": Registration("warehouse.formats.hunting:PUPS", ("pups",)),
    "genotypes": Registration("warehouse.formats.hunting:GENOTYPES", ("genotypes",)),
}


def load_format(name: str) -> Format:
    return resolve_name(FORMATS[name].definition)


def format_columns(name: str) -> dict[str, Column]:
    """Every field that a source of this format can map, whether it is stored or only read."""
    kinds = [KINDS[kind] for kind in FORMATS[name].kinds]
    return {column.name: column for kind in kinds for column in (*kind.columns, *kind.read_only)}


def stored_names(name: str) -> list[str]:
    names = (column for kind in FORMATS[name].kinds for column in KINDS[kind].column_names)
    return list(dict.fromkeys(names))
