import pytest

from tests.warehouse.samples import advised, deliver, table
from warehouse.errors import DataError

LINE = {"design": "line"}
GROUPS = "site,year,distance,size\nA,2021,30,4\nA,2021,55,2\nB,2022,10,6\n"
SITES = "Sample.Label,effort\nA,3\nB,2.5\n"
VISITS = "site,date,effort\nA,2021-08-10,3\nB,2021-08-11,2.5\nB,2022-08-10,2\n"


def joined(groups, sites, format_name="distance", **settings):
    if format_name == "distance":
        settings = {"constants": LINE} | settings
    return deliver({"g.csv": groups, "s.csv": sites}, format_name, join="s.csv", **settings)


def birds(delivery):
    sums = delivery.frames["detections"].groupby("survey_id")["group_size"].sum()
    surveys = delivery.frames["surveys"]
    surveys["birds"] = surveys["survey_id"].map(sums).fillna(0)
    return table(delivery, "surveys", "site year effort birds")


def test_a_visit_without_groups_is_a_zero():
    expected = [("A", 2021, 3, 6), ("B", 2021, 2.5, 0), ("B", 2022, 2, 6)]
    assert birds(joined(GROUPS, VISITS)) == expected


def test_a_list_of_sites_does_not_say_that_they_were_visited():
    delivery = joined(GROUPS, SITES)
    assert birds(delivery) == [("A", 2021, 3, 6), ("B", 2022, 2.5, 6)]
    everywhere = birds(joined(GROUPS, SITES, **advised(delivery.warnings[0])))
    assert [row[3] for row in everywhere] == [6, 0, 0, 6]


def test_a_year_of_visits_whose_groups_have_not_arrived_is_no_crash():
    visits = VISITS + "A,2023-08-10,3\nB,2023-08-10,2\n"
    delivery = joined(GROUPS, visits)
    assert len(birds(delivery)) == 3
    assert delivery.left_out == {"a visit in 2023, for which no animals have arrived": 2}
    assert len(birds(joined(GROUPS, visits, **advised(delivery.warnings[0])))) == 5


def test_the_four_tables_of_the_program_distance():
    files = {
        "data.csv": "object,distance\n1,30\n2,55\n",
        "region.csv": "Region.Label,Area\nEast,10\nWest,20\nUnvisited,5\n",
        "sample.csv": "Region.Label,Sample.Label,Effort\nEast,1,3\nWest,1,2\nWest,2,4\n",
        "obs.csv": "object,Region.Label,Sample.Label\n1,East,1\n2,West,1\n",
    }
    delivery = deliver(files, "distance", join=list(files)[1:], constants=LINE | {"year": 2020})
    assert birds(delivery) == [("1", 2020, 2, 1), ("1", 2020, 3, 1), ("2", 2020, 4, 0)]


def test_tables_may_share_only_a_key_of_their_own():
    groups = "walk,distance\nw1,30\n"
    visits = "walk,site,year,effort\nw1,A,2021,3\nw2,B,2021,2\n"
    assert birds(joined(groups, visits)) == [("A", 2021, 3, 1), ("B", 2021, 2, 0)]


@pytest.mark.parametrize(
    ("groups", "sites", "message"),
    [
        (GROUPS + "C,2021,5,1\n", VISITS, "g.csv, row 5: no row of s.csv matches"),
        (GROUPS, VISITS + "A,2021-08-20,3\n", "s.csv, row 5: .*same site and year as row 2 of s"),
        (GROUPS, "line,km\nA,3\n", "s.csv: it has no column in common"),
        (GROUPS, VISITS.replace("2.5", "far"), "s.csv, row 3, column 'effort': 'far'"),
        (GROUPS, VISITS.replace("2022-08-10", "soon"), "s.csv, row 4, column 'date': 'soon'"),
    ],
)
def test_tables_that_do_not_fit_are_refused(groups, sites, message):
    with pytest.raises(DataError, match=message):
        joined(groups, sites)


def test_counts_with_a_table_of_visits():
    seen = "site,year,species,count\nA,2021,hare,2\nB,2022,crow,1\n"
    delivery = joined(seen, VISITS, "counts", absent_is_zero=True, only={"species": "hare"})
    expected = [("A", 2021, 2, 3), ("B", 2021, 0, 2.5), ("B", 2022, 0, 2)]
    assert table(delivery, "counts", "site year count effort") == expected


def test_parts_may_order_and_spell_their_columns_differently():
    files = {
        "a.csv": "site,year,effort,distance_m\nA,2021,3,30\n",
        "b.csv": "distance;Effort;Sample.Label;year;note\n12,5;3;A;2021;late\n",
    }
    assert birds(deliver(files, "distance", constants=LINE)) == [("A", 2021, 3, 2)]
    with pytest.raises(DataError, match=r"b\.csv, row 1: there is no column 'effort'"):
        deliver(files | {"b.csv": "site,year,distance\nA,2021,5\n"}, "distance", constants=LINE)
