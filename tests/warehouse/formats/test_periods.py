"""Years across the columns, dates in parts, and what dates can stand in for."""

import pandas as pd
import pytest

from tests.warehouse.samples import advised, deliver, table
from warehouse.errors import DataError


@pytest.mark.parametrize(
    "headers",
    ["2019-2020;2020-2021", "2019;2020", "X2019.20;X2020.21", "Shot 2019/20;Shot 2020/21"],
)
def test_years_across_the_columns(headers):
    text = f"Bag by county\nCounty;{headers};Sum\nNord;410;380;790\nSør;120;..;120\n"
    delivery = deliver(text, "harvest", columns={"region": "County"})
    expected = [("Nord", 2019, 410), ("Nord", 2020, 380), ("Sør", 2019, 120)]
    assert table(delivery, "harvest", "region hunting_year count") == expected
    assert (delivery.left_out, delivery.unused) == ({"count is missing": 1}, ["Sum"])


def test_seasons_across_the_columns():
    text = "site,species,vår 2020,sommer 2020,høst 2020\nA,vole,1,5,7\n"
    delivery = deliver(text, "counts")
    assert table(delivery, "counts", "year season count") == [
        (2020, "autumn", 7),
        (2020, "spring", 1),
    ]
    assert delivery.left_out.total() == 1


def test_years_of_two_things_are_not_mixed():
    text = "region,shot 2020,trapped 2020\nNord,4,1\n"
    with pytest.raises(DataError, match="no column 'count'"):
        deliver(text, "harvest")
    assert table(deliver(text, "harvest", ignore="trapped *"), "harvest", "count") == [(4,)]


@pytest.mark.parametrize(
    ("columns", "settings"),
    [
        ("year,month,day\n2020,8,3", {}),
        ("Day,Month,Year\n3.0,August,2020", {}),
        ("År,Mnd,Dag\n2020,08,03", {"columns": {"year": "År", "month": "Mnd", "day": "Dag"}}),
        ("y,m,d\n2020,8,3", {"columns": {"date": ["y", "m", "d"]}}),
        ("month,day\n8,3", {"constants": {"year": 2020}}),
    ],
)
@pytest.mark.parametrize("format_name", ["counts", "diary"])
def test_a_date_in_several_columns(format_name, columns, settings):
    header, row = columns.split("\n")
    delivery = deliver(f"site,species,count,{header}\nA,hare,2,{row}\n", format_name, **settings)
    assert table(delivery, format_name, "date") == [(pd.Timestamp("2020-08-03"),)]


def test_a_column_called_day_need_not_be_part_of_a_date():
    delivery = deliver("site,species,count,year,month,day\nA,hare,2,2020,8,first\n", "counts")
    assert table(delivery, "counts", "year date") == [(2020, None)]
    assert delivery.unused == ["month", "day"]


def test_hunting_years_from_dates():
    text = "animal_id,date\nF1,2021-07-01\nF2,2022-06-30\nF3,2022-10-25\n"
    with pytest.raises(DataError, match="no column 'hunting_year'") as refusal:
        deliver(text, "carcasses")
    delivery = deliver(text, "carcasses", **advised(str(refusal.value)))
    assert table(delivery, "carcasses", "hunting_year") == [(2021,), (2021,), (2022,)]


def test_dated_kills_are_summed_over_the_hunting_year():
    text = "date,count\n2021-04-01,2\n2022-03-31,3\n2022-04-01,1\n"
    delivery = deliver(text, "harvest", hunting_year_starts="04-01")
    assert table(delivery, "harvest", "hunting_year count") == [(2021, 5), (2022, 1)]


def test_trapping_seasons_from_dates():
    text = "site,date,day1,day2\nA,2021-06-03,1,0\nA,2021-07-15,1,0\nA,2021-09-04,0,1\n"
    with pytest.raises(DataError, match="no column 'season'") as refusal:
        deliver(text, "captures")
    delivery = deliver(text, "captures", **advised(str(refusal.value)))
    assert table(delivery, "captures", "year season") == [(2021, "autumn"), (2021, "spring")]
    assert delivery.left_out.total() == 1
