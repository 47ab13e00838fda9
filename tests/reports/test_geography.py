import json

import pytest
from matplotlib.path import Path

from reports import geography, maps

SQUARE = [[0, 0], [0, 9], [9, 9], [9, 0], [0, 0]]
LAKE = [[2, 2, 410], [2, 7, 410], [7, 7, 410], [7, 2, 410], [2, 2, 410]]


def collection(*geometries):
    features = [
        {"properties": {"nr": n, "fylke": "Øst  Finnmark"}, "geometry": one}
        for n, one in enumerate(geometries)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def test_features_that_share_a_name_are_one_area_and_a_label_keeps_off_its_lake():
    polygon = {"type": "Polygon", "coordinates": [SQUARE, LAKE]}
    several = {"type": "MultiPolygon", "coordinates": [[LAKE], [LAKE]]}
    outlines = geography.read(collection(polygon, several, None, {"type": "Point"}))
    assert {name: len(one) for name, one in outlines.items()} == {"0": 1, "1": 2, "øst finnmark": 3}
    [(outer, hole)] = outlines["0"]
    assert (geography.signed_area(outer), geography.signed_area(hole)) == (81, -25)
    spot = maps._spot(outlines["0"], [])
    assert Path(outer).contains_point(spot)
    assert not Path(hole).contains_point(spot)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<kml/>", "not GeoJSON"),
        ("[1, 2]", "not GeoJSON"),
        (collection({"type": "Point", "coordinates": [1, 2]}), "no named polygons"),
        (collection(None, {"type": "Polygon", "coordinates": SQUARE}), "feature 2 has no usable"),
        (collection({"type": "Polygon", "coordinates": [[["a", 1]] * 4]}), "feature 1"),
    ],
)
def test_a_file_that_is_no_map_is_named_with_its_cause(text, cause):
    with pytest.raises(geography.MapError, match=cause):
        geography.read(text)
