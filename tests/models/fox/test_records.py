from datetime import date

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from flows.examples import load_inputs
from models.fox.family import FAMILY
from models.fox.harvest import reports
from models.fox.options import FoxOptions
from models.fox.records import fox_data
from models.inputs import ModelError

COLUMNS = ["date", "sex", "age_years", "adult", "method", "placental_scars", "embryos"]
CARCASSES = pd.DataFrame(
    [
        ("2010-11-01", "female", 0, None, "shot", 0, None),
        ("2010-12-01", "female", 2, None, "shot", 5, None),
        ("2011-03-20", "female", 7, None, "shot", 0, None),
        ("2011-04-10", "female", 0, None, "shot", None, 4),
        ("2010-08-01", "female", 1, None, "shot", 3, None),
        ("2010-11-01", "female", None, 1, "shot", None, None),
        ("2010-11-01", "female", 1, None, "road", None, None),
        ("2010-11-01", "male", 1, None, "shot", None, None),
        (None, "female", 1, None, "shot", None, None),
    ],
    columns=COLUMNS,
).assign(hunting_year=2010, date=lambda frame: pd.to_datetime(frame["date"]))
HARVEST = pd.DataFrame(
    {"hunting_year": [2010, 2010, 2012], "method": ["shot", "road", "shot"], "count": [20, 3, 8]}
)
TABLES = {"carcasses": CARCASSES, "harvest": HARVEST}
SHOT = FoxOptions(methods=("shot",))


def test_the_age_matrix_holds_females_of_the_chosen_methods_and_season():
    data = fox_data(TABLES, SHOT)
    assert data.aged[0].tolist() == [2, 0, 1, 0, 1]
    assert data.unaged_adults.tolist() == [1, 0, 0]
    notes = " ".join(data.notes)
    for reason in ("1 male", "1 not taken by shot", "1 without a date", "1 outside the ageing"):
        assert reason in notes


def test_embryos_belong_to_the_next_spring_and_an_age_older():
    breeding = fox_data(TABLES, SHOT).breeding
    assert breeding.examined[:2].tolist() == [[0, 1, 1, 0, 1], [0, 1, 0, 0, 0]]
    assert breeding.pregnant[:2].tolist() == [[0, 1, 1, 0, 0], [0, 1, 0, 0, 0]]
    assert breeding.young[:2].tolist() == [[0, 3, 5, 0, 0], [0, 4, 0, 0, 0]]


def test_a_season_without_a_total_is_missing_and_the_ages_add_up_to_the_total():
    seen = FAMILY.inputs(TABLES, SHOT).observations
    totals, ages = seen[seen["age_class"] == "all"], seen[seen["age_class"] != "all"]
    assert dict(zip(totals["year"], totals["count"], strict=True)) == {2010: 20, 2012: 8}
    assert set(ages["year"]) == {2010}
    rates = ages["count"] / ages["effort"]
    assert rates.sum() == pytest.approx(20)
    assert rates.iloc[0] == pytest.approx(20 * 2 / 5)  # The adult of unknown age still counts.


def test_without_totals_the_carcasses_are_the_harvest():
    data = fox_data({"carcasses": CARCASSES}, SHOT)
    assert (data.harvested.tolist(), data.female_share) == ([8], 7 / 8)
    assert "whole harvest" in data.notes[0]


def test_totals_that_cannot_hold_the_carcasses_are_refused():
    with pytest.raises(ModelError, match="2010 has 5 aged females but a harvest total of 2"):
        fox_data(TABLES | {"harvest": HARVEST.assign(count=2)}, SHOT)
    with pytest.raises(ModelError, match="no harvest is left"):
        fox_data(TABLES, FoxOptions(methods=("snared",)))


def test_a_zero_is_a_report_and_a_total_without_a_region_speaks_for_all():
    harvest = pd.DataFrame(
        [(None, 2009, 9), ("North", 2010, 9), ("South", 2010, 0), ("North", 2011, 9)],
        columns=["region", "hunting_year", "count"],
    )
    found = reports(TABLES | {"harvest": harvest}, FoxOptions()).groupby("year")["site"].agg(list)
    assert found.to_dict() == {2009: ["North", "South"], 2010: ["North", "South"], 2011: ["North"]}
    alone = reports({"carcasses": CARCASSES}, FoxOptions(area="Fell"))
    assert alone.to_numpy().tolist() == [["Fell", "Fell", 2010, "annual"]]


def test_the_threshold_separates_immigrants_from_residents():
    tables = TABLES | {"genotypes": pd.DataFrame({"p_local": [0.01, 0.05, 0.15, 0.9]})}
    for threshold, expected in ((0.05, (1, 3)), (0.2, (3, 1))):
        data = fox_data(tables, FoxOptions(immigrant_threshold=threshold))
        assert (data.immigrants, data.residents) == expected


@pytest.mark.parametrize(
    "options",
    [
        {"scar_window": ("13-01", "03-01")},
        {"mortality_prior": "own"},
        {"natural_mortality": [1] * 5},
    ],
)
def test_mistaken_options_are_refused(options):
    with pytest.raises(ValidationError):
        FoxOptions(**options)


def test_brittany_counts_the_reported_kills_and_not_the_carcasses(real_data):
    file = real_data / "brittany-fox" / "prvtsCONNUSFDC35.csv"
    kills = pd.read_csv(file, sep=";", encoding="cp1252").groupby("saison")[["pieg", "cha/tir"]]
    inputs = load_inputs("brittany", "fox", real_data, date(2005, 7, 15))
    data = fox_data(inputs.tables, inputs.options)
    assert data.years == [2001, 2002, 2003, 2004]
    np.testing.assert_array_equal(data.harvested, kills.sum().sum(axis=1)["2001-02":"2004-05"])
