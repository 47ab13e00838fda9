import pytest

from tests.warehouse.samples import deliver
from warehouse.overlay import combine, current_masks

LINES = "region,site,year,design,effort,distance_m,group_size\n"


def current(format_name, *texts):
    layers = [deliver(text, format_name).frames for text in texts]
    return combine(layers, current_masks([f"{i}.csv" for i in range(len(texts))], layers))


def birds(*rows_of_files):
    found = current("distance", *(LINES + rows for rows in rows_of_files))
    groups = found["detections"].merge(found["surveys"], on="survey_id")
    return groups.groupby("site")["group_size"].sum().to_dict()


EAST, WEST = "East,1,2021,line,3,40,5\n", "West,1,2021,line,3,25,2\nWest,2,2021,line,3,9,1\n"


@pytest.mark.parametrize("files", [(EAST, WEST), (WEST, EAST), (EAST + WEST,)])
def test_lines_numbered_alike_in_two_regions_are_different_lines(files):
    assert birds(*files) == {"East 1": 5, "West 1": 2, "2": 1}


def test_a_correction_reaches_only_its_own_region():
    assert birds(EAST + WEST, EAST.replace(",5", ",6")) == {"East 1": 6, "West 1": 2, "2": 1}


def test_the_same_surveys_under_a_new_name_for_the_region_are_not_doubled():
    assert birds(WEST, WEST.replace("West", "Vest")) == {"1": 2, "2": 1}


def test_a_site_that_changes_region_between_years_is_one_site():
    assert birds(EAST, "West,1,2022,line,3,25,2\n") == {"1": 7}


def test_carcasses_that_each_region_numbers_from_one():
    text = "animal_id,region,hunting_year,age_years\n1,{},2020,{}\n"
    assert (
        len(current("carcasses", text.format("East", 1), text.format("West", 4))["carcasses"]) == 2
    )
