import pytest

from warehouse.recognition.headers import read_header
from warehouse.recognition.species import group_of


@pytest.mark.parametrize(
    ("header", "meaning", "unit"),
    [
        ("Aar", "year", None),
        ("ÅR", "year", None),
        ("Linjelengde (m)", "length", "m"),
        ("LengdeTaksert", "length", None),
        ("Sträcka_km", "length", "km"),
        ("km", "length", "km"),
        ("Vinkelrätt avstånd [meter]", "distance", "m"),
        ("perp.dist.ft", "distance", "ft"),
        ("OmrådeNavn", "region", None),
        ("lokalitetsnavn", "locality", None),
        ("Rutt nr", "site", None),
        ("AntallKylling", "juveniles", None),
        ("Antal fällnätter", "trap_effort", None),
        ("No. of individuals", "count", None),
        ("Replicate_Count", "visit", None),
        ("Vekt (g)", "weight", "g"),
        ("CV %", "cv", "percent"),
        ("count per km", "estimate", None),
        ("birds/km2", "estimate", None),
        ("antall/km", "estimate", None),
        ("effort_imputed", None, None),
        ("Snow depth", None, None),
        ("count_id", None, None),
    ],
)
def test_a_header_is_understood(header, meaning, unit):
    read = read_header(header)
    assert min(read.meanings, key=read.meanings.get, default=None) == meaning
    assert read.unit == unit


@pytest.mark.parametrize(
    ("header", "species"),
    [
        ("Antall liryper", "liryper"),
        ("n_hares", "hares"),
        ("Pink-footed Goose", "Pink-footed Goose"),
        ("Rissa tridactyla", "Rissa tridactyla"),
        ("Moec", "Moec"),
        ("Wind speed", None),
        ("hare_weight", None),
    ],
)
def test_a_header_may_name_a_species(header, species):
    assert read_header(header).species == species


def test_two_letters_are_a_species_only_among_their_like():
    assert group_of("MG", ["MG", "MA"]) == "small_rodent"
    assert group_of("MG", ["MG"]) is None
    assert group_of("MG", ["MG", "XY"]) is None
    assert group_of("Vulpes lagopus") == "other"
    assert group_of("fjällripor") == "ptarmigan"
