import pytest

from tests.warehouse.samples import advised, deliver, table
from warehouse.errors import DataError

LINES = {"constants": {"design": "line", "year": 2022}}
LAYOUTS = {
    "two columns": "site,effort,distbegin,distend\nA,3,0,25\nA,3,0,25\nA,3,25,50\nB,2,NA,NA\n",
    "one cell": "site;effort;distance\nA;3;0-25\nA;3;<25 m\nA;3;(25,50]\nB;2;\n",
    "a column a band": "site,effort,0-25,25–50 m\nA,3,2,1\nB,2,0,0\n",
    "as R spells them": "site,effort,X0.25,X25.50\nA,3,2,1\nB,2,0,0\n",
}
EXPECTED = [(0, 25, 12.5, 1), (0, 25, 12.5, 1), (25, 50, 37.5, 1)]


def bands(text, **settings):
    delivery = deliver(text, "distance", **LINES, **settings)
    assert table(delivery, "surveys", "site effort") == [("A", 3), ("B", 2)]
    return table(delivery, "detections", "distance_from_m distance_to_m distance_m group_size")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_bands_keep_their_limits(layout):
    assert bands(LAYOUTS[layout]) == EXPECTED


def test_numbered_bands_need_their_limits():
    text = "site,effort,dc1,dc2\nA,3,2,1\nB,2,0,0\nC,1,NA,NA\n"
    with pytest.raises(DataError, match="with your own limits") as refusal:
        bands(text)
    assert bands(text, **advised(str(refusal.value))) == EXPECTED


def test_codes_an_open_band_and_units():
    text = "site,effort,class\nA,3,a\nA,3,b\nB,2,\n"
    settings = {
        "columns": {"distance_m": "class"},
        "aliases": {"distance_m": {"a": "0-0.1", "b": "0.1+"}},
        "units": {"distance_m": "km"},
    }
    assert bands(text, **settings) == [(0, 100, 50, 1), (100, None, None, 1)]


def test_an_exact_distance_counts_before_its_band():
    text = "site,effort,distance,distbegin,distend\nA,3,7,0,25\nA,3,,25,50\nB,2,,,\n"
    assert bands(text) == [(25, 50, 37.5, 1), (None, None, 7, 1)]


def test_a_band_that_runs_backwards_is_refused():
    with pytest.raises(DataError, match="row 4: the distance band runs from 50 to 25 m"):
        bands(LAYOUTS["two columns"].replace("25,50", "50,25"))
