"""The model families, by the name that settings use."""

from functools import cache
from pkgutil import resolve_name

from models.family import Family

FAMILIES = {
    "ptarmigan": "models.ptarmigan.family:FAMILY",
    "distance": "models.ptarmigan.family:DISTANCE",
    "vole": "models.vole.family:LIVE_TRAPPING",
    "vole_counts": "models.vole.family:SNAP_TRAPPING",
    "vole_cameras": "models.vole.family:CAMERAS",
    "fox": "models.fox.family:FAMILY",
    "counts": "models.counts.family:FAMILY",
    "estimates": "models.estimates.family:FAMILY",
    "flyway": "models.flyway.family:FAMILY",
}


def family(name: str) -> Family:
    return resolve_name(FAMILIES[name])


@cache
def words(name: str) -> dict[str, dict[str, str]]:
    """A family's phrases. Users name measures and drivers freely, so any family's will serve."""
    shared = {
        key: phrase
        for other in FAMILIES
        for key, phrase in family(other).words().items()
        if key.startswith(("measure_", "driver_"))
    }
    return shared | family(name).words()
