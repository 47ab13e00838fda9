import pytest

from tests.warehouse.samples import frames
from warehouse.comparison import change_warnings, compare, missing_areas


def counts(year, efforts, region="east"):
    return "".join(f"{region}{i},{region},{year},fox,1,{e}\n" for i, e in enumerate(efforts))


def table(*parts):
    return frames("site,region,year,species,count,effort\n" + "".join(parts), "counts")["counts"]


STORED = counts(2020, [3, 4, 5, 6])


def warnings(*parts):
    before = table(STORED)
    return " ".join(change_warnings("counts", compare("counts", before, table(*parts)), before))


def test_revised_and_withdrawn_rows_are_told_apart():
    found = warnings(counts(2020, [3, 4.5, 5]))
    assert "1 stored row of counts revised (2020)" in found
    assert "1 stored row of counts withdrawn (2020)" in found
    assert "units" not in found


def test_an_ordinary_new_season_gives_no_warning():
    assert warnings(STORED, counts(2021, [2, 7, 9])) == ""


@pytest.mark.parametrize(
    "parts", [(STORED, counts(2021, [3000, 4500, 6000])), (counts(2020, [3000, 4000, 5000, 6000]),)]
)
def test_a_change_of_units_is_noticed_in_new_and_in_revised_rows(parts):
    assert "effort is about 1,000 times what is stored" in warnings(*parts)


def test_a_region_missing_from_the_new_season_is_named():
    both = (STORED, counts(2020, [1], "west"))
    delivered = counts(2021, [3])
    [warning] = missing_areas("counts", table(*both), table(*both, delivered), table(delivered))
    assert "'west' was missing in 2021" in warning


def test_identical_unmarked_animals_are_counted_one_by_one():
    def captures(number):
        return frames("site,year,season,day1\n" + "a,2020,spring,1\n" * number, "captures")

    changes = compare("captures", captures(5)["captures"], captures(3)["captures"])
    assert (len(changes.added), len(changes.revised), len(changes.withdrawn)) == (0, 0, 2)
