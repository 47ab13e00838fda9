"""Nothing is dropped, merged or assumed without a word, and the advice that is given works."""

import pytest

from tests.warehouse.samples import advised, deliver, table
from warehouse.errors import DataError

LINES = {"constants": {"design": "line", "year": 2022}}
SEEN = "site,year,species,count\nA,2021,crow,3\nA,2021,hare,4\nB,2021,crow,1\nC,2021,hare,NA\n"


def lines(text, **settings):
    return deliver(text, "distance", **LINES | settings)


def test_a_species_list_gets_its_zeros_only_when_told():
    delivery = deliver(SEEN, "counts")
    assert len(delivery.frames["counts"]) == 3
    assert "1 for hare" in delivery.warnings[0]
    filled = deliver(SEEN + "D,2021,,\n", "counts", **advised(delivery.warnings[0]))
    hares = [row for row in table(filled, "counts", "species site count") if row[0] == "hare"]
    assert hares == [("hare", "A", 4), ("hare", "B", 0), ("hare", "D", 0)]
    assert deliver(SEEN, "counts", absent_is_zero=False).warnings == []


def test_choosing_a_species_keeps_the_visits_that_saw_only_others():
    settings = {"only": {"species": "hare"}}
    assert "1 for hare" in deliver(SEEN, "counts", **settings).warnings[0]
    delivery = deliver(SEEN, "counts", absent_is_zero=True, **settings)
    assert table(delivery, "counts", "site count") == [("A", 4), ("B", 0)]


def test_rows_that_are_parts_of_a_count_share_its_effort():
    text = "site,date,species,count,effort\nA,2021-05-01,hare,4,2\nA,2021-05-01,hare,1,2\n"
    delivery = deliver(text, "counts", **advised(deliver(text, "counts").warnings[0]))
    assert table(delivery, "counts", "count effort") == [(5, 2)]


@pytest.mark.parametrize(
    "settings",
    [
        {"only": {"species": "grouse"}},
        {"leave_out": {"species": "hare"}},
        {"only": {"cue": "flushed"}},
        {"leave_out": {"cue": "seen"}},
    ],
)
def test_a_line_whose_groups_are_filtered_away_is_a_zero(settings):
    text = "site,effort,species,cue,distance\nA,3,grouse,flushed,10\nB,2,hare,seen,20\nC,1,,,\n"
    delivery = lines(text, **settings)
    assert table(delivery, "surveys", "site") == [("A",), ("B",), ("C",)]
    assert table(delivery, "detections", "species") == [("grouse",)]
    assert delivery.left_out.total() == 1


CAPTURES = "site,year,season,species,day1,day2\n" + "".join(
    f"P,2022,fall,{species},1,0\n" for species in ("vole", "vole", "shrew", "")
)


def test_captures_of_several_species():
    warning = deliver(CAPTURES, "captures").warnings[0]
    assert "'vole', 'shrew'" in warning
    for settings in (advised(warning), {"leave_out": {"species": ["shrew", ""]}}):
        delivery = deliver(CAPTURES, "captures", **settings)
        assert (len(delivery.frames["captures"]), delivery.warnings) == (2, [])
    assert "No row matches" in deliver(CAPTURES, "captures", only={"species": "vle"}).warnings[0]


def test_animals_without_capture_days_were_still_caught():
    delivery = deliver("site,year,season,c1,c2\nP,2022,fall,0,1\n", "captures")
    assert table(delivery, "captures", "day1 day2") == [(1, None)]
    assert advised(delivery.warnings[0]) == {"columns": {"day1": "c1"}}


def test_defaults_are_announced_with_the_columns_that_may_hold_the_value():
    text = "site,effort,distance,wind,Flock size\nA,3,10,2,7\n"
    delivery = lines(text)
    assert [sentence.partition(".")[0] for sentence in delivery.defaults] == [
        "There is no group size, so each group is 1 animal",
        "Distances are taken as metres",
        "The lines' effort is taken as km",
    ]
    assert delivery.unused == ["wind", "Flock size"]
    mended = lines(text, **advised(delivery.warnings[0]), units={"distance_m": "m", "effort": "km"})
    assert table(mended, "detections", "group_size") == [(7,)]
    assert mended.defaults == mended.warnings == []
    ignored = lines(text, ignore="flock*")
    assert (ignored.warnings, ignored.unused) == ([], ["wind"])
    assert "'wind'" in ignored.defaults[0]


def test_a_unit_in_a_mapped_header_is_believed():
    columns = {"effort": "Length (m)", "distance_m": "dist_km"}
    delivery = lines("site,Length (m),dist_km,size\nA,2500,0.04,1\n", columns=columns)
    assert table(delivery, "surveys", "effort") == [(2.5,)]
    assert table(delivery, "detections", "distance_m") == [(40,)]


VISITS = "site,effort,{},distance\nA,2,1,30\nA,2,2,20\nB,1.5,1,10\nB,1.5,2,\n"


def test_each_repeat_visit_adds_its_effort():
    assert lines(VISITS.format("visit")).frames["surveys"]["effort"].sum() == 7
    assert lines(VISITS.format("visit"), ignore="visit").frames["surveys"]["effort"].sum() == 3.5


@pytest.mark.parametrize("header", ["Runde", "team"])
def test_another_column_that_marks_visits_is_pointed_out(header):
    settings = advised(lines(VISITS.format(header)).warnings[0])
    assert lines(VISITS.format(header), **settings).frames["surveys"]["effort"].sum() == 7


def test_a_points_effort_may_already_be_its_number_of_visits():
    text = VISITS.format("visit").replace("1.5", "2")
    delivery = lines(text, constants={"design": "point", "year": 2022})
    assert table(delivery, "surveys", "site effort") == [("A", 2), ("B", 2)]


@pytest.mark.parametrize(
    "text",
    [
        "site,effort,object,distance,size\nA,3,1,30,1\nB,2,2,NA,NA\n",
        "site,effort,object,distance\nA,3,1,30\nB,2,2,NA\n",
        "site,effort,object,distance,size\nA,3,1,30,1\nB,2,2,0,0\n",
    ],
)
def test_a_row_number_does_not_make_an_empty_line_a_group(text):
    delivery = lines(text)
    assert [len(frame) for frame in delivery.frames.values()] == [2, 1]


def test_birds_without_a_distance_and_spellings_of_a_site_are_not_lost():
    delivery = lines("site,effort,distance,adults,juveniles\na1,3,30,2,\nA1,3,,1,5\n")
    assert table(delivery, "surveys", "effort") == [(3,)]
    assert table(delivery, "detections", "group_size") == [(2,), (6,)]


def test_a_site_may_be_named_from_the_file_name():
    settings = {"file_name": "{region}.csv", "columns": {"site": ["region", "line"]}}
    delivery = lines("line,effort,distance\n1,3,40\n", file="data/East.csv", **settings)
    assert table(delivery, "surveys", "site region") == [("East 1", "East")]


def trapping(n_without_site):
    sites = ["NA"] * n_without_site + [f"p{i}" for i in range(60)]
    return "site,year,species,count\n" + "".join(f"{site},2020,vole,1\n" for site in sites)


def test_a_few_rows_without_a_site_are_left_out_by_number():
    delivery = deliver(trapping(2), "counts")
    assert (len(delivery.frames["counts"]), delivery.left_out) == (60, {"site is missing": 2})
    assert "site is missing: rows 2, 3." in delivery.warnings[0]


def test_a_stray_row_of_a_line_takes_only_its_own_group():
    rows = [f"L{i},3,10\n" for i in range(30)] + [",2,20\n", ",4,30\n"]
    delivery = lines("site,effort,distance\n" + "".join(rows))
    assert [len(frame) for frame in delivery.frames.values()] == [30, 30]
    assert "rows 32, 33." in delivery.warnings[0]


def test_na_is_a_name_if_it_is_quoted_or_declared():
    text = '"site","year","species","count"\n"A",2021,"NA",4\n"A",2021,"DM",NA\n'
    assert table(deliver(text, "counts"), "counts", "species count") == [("NA", 4)]
    delivery = deliver(text.replace('"', ""), "counts", aliases={"species": {"NA": "NA"}})
    assert table(delivery, "counts", "species count") == [("NA", 4)]


def test_a_blank_can_be_declared_a_zero():
    settings = {"wide": {"vole": "n"}, "aliases": {"count": {"": 0}}}
    delivery = deliver("site,year,n\nA,2021,\nB,2021,NA\nC,2021,2\n", "counts", **settings)
    assert table(delivery, "counts", "site count") == [("A", 0), ("C", 2)]


def test_frost_gives_its_standard_series_and_dry_days():
    long = (
        "sourceId,referenceTime,elementId,value,timeOffset\n"
        "S,2020-01-01,mean(air_temperature P1D),-3.6,PT6H\n"
        "S,2020-01-01,mean(air_temperature P1D),-3.2,PT0H\n"
        "S,2020-01-01,sum(precipitation_amount P1D),1.5,PT18H\n"
        "S,2020-01-01,sum(precipitation_amount P1D),2.5,PT6H\n"
        "S,2020-01-02,mean(air_temperature P1D),-9,PT6H\n"
    )
    assert table(deliver(long, "weather"), "weather", "value") == [(-3.2,), (-9,), (2.5,)]
    wide = "referenceTime,mean(air_temperature P1D),sum(precipitation_amount P1D)\n2020-01-01,-1,-1"
    found = table(deliver(wide, "weather"), "weather", "variable value")
    assert found == [("precipitation_mm", 0), ("temperature_c", -1)]


def test_only_needs_its_column():
    with pytest.raises(DataError, match="no column 'region'"):
        deliver(SEEN, "counts", only={"region": "East"})
