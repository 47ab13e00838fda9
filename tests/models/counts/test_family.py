import pandas as pd
import pytest

from models.counts.family import FAMILY, CountOptions
from models.counts.rounds import WAVES, rounds

COUNTS = pd.DataFrame(
    [
        ("Heath", 2001, "annual", "2001-03-30", "fox", 2, 10.0),
        ("Heath", 2001, "annual", "2001-04-02", "fox", 3, 10.0),
        ("Heath", 2001, "annual", "2001-04-02", "rabbit", 90, 10.0),
        ("Heath", 2001, "annual", "2001-11-01", "fox", 1, 5.0),
        ("Heath", 2003, "annual", "2003-04-01", "fox", 0, 10.0),
        ("Moor", 2001, "spring", None, "fox", 4, 1.0),
        ("Moor", 2001, "autumn", None, "fox", 6, 1.0),
        ("Moor", 2002, "autumn", None, "fox", 0, 0.0),
    ],
    columns=["site", "year", "season", "date", "species", "count", "effort"],
).assign(region="Plain", date=lambda frame: pd.to_datetime(frame["date"]))
INPUTS = FAMILY.inputs({"counts": COUNTS}, CountOptions(species="fox"))


def test_a_year_is_summed_and_a_year_without_effort_is_not_a_zero():
    assert INPUTS.observations[["site", "year", "season", "count", "effort"]].values.tolist() == [
        ["Heath", 2001, "annual", 6, 25.0],
        ["Moor", 2001, "annual", 10, 2.0],
        ["Heath", 2003, "annual", 0, 10.0],
    ]
    assert FAMILY.notes(INPUTS) == ["Counts left out because their effort is zero: 1."]


def test_nearby_nights_form_one_round_and_undated_counts_have_no_season():
    table = rounds(INPUTS)
    assert table["count"].tolist() == [5, 1, 0, 6, 4]
    assert table["effort"].tolist() == [20, 5, 10, 1, 1]
    assert (table[WAVES][3:] == 0).all(axis=None)
    assert table["yearly_sine"][0] > 0 > table["yearly_sine"][1]


def test_a_species_cannot_be_its_own_prey():
    with pytest.raises(ValueError, match="another species"):
        CountOptions(species="fox", prey="fox")
