import pandas as pd
import pytest

from models.flyway.family import FAMILY
from models.flyway.flyway import Flyway
from models.inputs import ModelError

OPTIONS = FAMILY.options(stops=["Fell spring", "Fell autumn", "Marsh"])


def inputs(*rows, season="annual"):
    counts = pd.DataFrame(rows, columns=["site", "year", "species", "count"])
    return FAMILY.inputs({"counts": counts.assign(season=season)}, OPTIONS)


def test_each_bird_is_counted_once_and_a_missing_class_is_no_zero():
    classes = {"juveniles": 5, "yearlings": 3, "adults": 20}
    found = inputs(
        *(("Marsh", 2001, name, count) for name, count in classes.items()),
        ("Marsh", 2001, "total", 28),
        ("Marsh", 2002, "juveniles", 7),
        ("Marsh", 2003, "juveniles", 4),
        ("Marsh", 2003, "Total", 30),
        ("Marsh", 2003, "Total", 26),
        ("Pond", 2003, "total", 2),
    )
    assert found.observations[["year", "count"]].to_numpy().tolist() == [[2001, 28], [2003, 30]]
    assert Flyway(found).years.count.sum(axis=1).tolist() == [28, 7, 30]
    said = " ".join(FAMILY.notes(found))
    assert all(text in said for text in ("no stops: 1 (Pond)", "(1 are not)", "to score: 1"))


def test_a_place_that_is_visited_twice_is_told_apart_by_season():
    found = inputs(("Fell", 2001, "all", 9), ("Fell", 2001, "all", 14), season=["spring", "autumn"])
    assert dict(found.observations[["site", "count"]].values) == {
        "Fell spring": 9,
        "Fell autumn": 14,
    }


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("Fell spring", 2001, "juveniles", 3), "none of the classes that are there: yearlings"),
        (("Marsh", 2001, "goslings", 3), "option `classes`"),
        (("Pond", 2001, "total", 3), "the sites counted are Pond"),
    ],
)
def test_what_has_no_place_in_the_year_is_refused(row, message):
    with pytest.raises(ModelError, match=message):
        inputs(row)
