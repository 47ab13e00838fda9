"""The model families, by the name that settings use."""

from pkgutil import resolve_name

from models.family import Family

FAMILIES = {
    "ptarmigan": "models.ptarmigan.family:FAMILY",
    "vole": "models.vole.family:LIVE_TRAPPING",
    "vole_counts": "models.vole.family:SNAP_TRAPPING",
    "vole_cameras": "models.vole.family:CAMERAS",
    "fox": "models.fox.family:FAMILY",
    "counts": "models.counts.family:FAMILY",
}


def family(name: str) -> Family:
    return resolve_name(FAMILIES[name])
