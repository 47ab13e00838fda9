"""Boundaries from GeoJSON (RFC 7946), by the names in each feature's properties."""

import json
import unicodedata
from typing import Any

import numpy as np

# Each polygon is its outer ring and then its holes, as [point, (x, y)].
Outline = list[list[np.ndarray]]


class MapError(Exception):
    """Its message completes "The map is not drawn, as …"."""


def plain(name: object) -> str:
    return " ".join(unicodedata.normalize("NFC", str(name)).casefold().split())


def read(text: str) -> dict[str, Outline]:
    """Features that share a name make one outline, as a region's municipalities do."""
    try:
        document = json.loads(text)
        features = list(document.get("features", [document]))
    except (AttributeError, ValueError, TypeError, RecursionError):
        raise MapError("it is not GeoJSON") from None
    outlines: dict[str, Outline] = {}
    for number, feature in enumerate(features, 1):
        try:
            polygons = _polygons(feature["geometry"])
            values = [*(feature.get("properties") or {}).values(), feature.get("id")]
        except (AttributeError, IndexError, KeyError, TypeError, ValueError):
            raise MapError(f"its feature {number} has no usable coordinates") from None
        for name in {plain(one) for one in values if isinstance(one, str | int) and polygons}:
            outlines.setdefault(name, []).extend(polygons)
    if not outlines:
        raise MapError("it has no named polygons")
    return outlines


def signed_area(ring: np.ndarray) -> float:
    """Positive where the ring runs anticlockwise."""
    x, y = (ring - ring[0]).T
    return float((x * np.roll(y, -1) - np.roll(x, -1) * y).sum() / 2)


def _polygons(geometry: Any) -> Outline:
    kind = geometry and geometry["type"]
    if kind == "GeometryCollection":
        return [polygon for one in geometry["geometries"] for polygon in _polygons(one)]
    if kind not in ("Polygon", "MultiPolygon"):
        return []
    polygons = [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]
    return [[_ring(ring, not n) for n, ring in enumerate(rings)] for rings in polygons if rings]


def _ring(points: Any, is_outer: bool) -> np.ndarray:
    """Many files ignore the rule on winding, without which a hole is filled."""
    ring = np.array([point[:2] for point in points], dtype=float)
    if ring.shape[1:] != (2,) or len(ring) < 3 or not np.isfinite(ring).all():
        raise ValueError
    return ring if (signed_area(ring) > 0) == is_outer else ring[::-1]
