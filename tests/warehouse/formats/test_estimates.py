import pandas as pd
import pytest

from tests.checks.data.test_suites import check
from tests.warehouse.samples import deliver, frames
from warehouse.errors import DataError


def read(text, **settings):
    return frames(text, "estimates", **settings)["estimates"]


def test_a_bare_series_needs_no_mapping_and_a_blank_year_is_not_a_zero():
    text = "Year,Density\n2001,3.9\n2002,\n2003,8.4\n"
    found = read(text)
    assert found[["site", "year", "value"]].values.tolist() == [
        ["all", 2001, 3.9],
        ["all", 2003, 8.4],
    ]
    assert found[["standard_error", "cv", "month"]].isna().all(axis=None)
    assert deliver(text, "estimates").left_out == {"value is missing": 1}


@pytest.mark.parametrize(
    ("headers", "cells", "units"),
    [
        ("SE", "10", {}),
        ("CV", "0.2", {}),
        ("CV", "20", {"cv": "percent"}),
        ("LCL,UCL", "32,71.2", {}),
    ],
)
def test_every_way_to_state_precision_gives_the_same_error(headers, cells, units):
    found = read(f"year,estimate,{headers}\n2001,50,{cells}\n", units=units)
    assert found[["standard_error", "cv"]].values.tolist() == [[10, 0.2]]


def test_an_estimate_is_not_known_before_its_month_has_ended():
    found = read("year,month,value\n2001,2,5\n2002,9,6\n2003,,7\n", known="04-01")
    assert found["known_on"].tolist() == list(
        pd.to_datetime(["2001-04-01", "2002-09-30", "2003-04-01"])
    )
    assert read("date,value\n2001-02-14,5\n")[["year", "month"]].values.tolist() == [[2001, 2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,value,cv\n2001,5,18\n", "row 2.*percent"),
        ("year,value\n2001,5\n2002,-0.3\n", "row 3.*log scale"),
        ("year,value,month\n2001,5,13\n", "row 2.*above 12"),
        ("year,value,lcl,ucl\n2001,5,6,9\n", "row 2.*not between"),
        ("year,value\n2001,5\n2001,6\n", "duplicate"),
    ],
)
def test_impossible_estimates_are_refused(text, message):
    with pytest.raises(DataError, match=message):
        check(text, "estimates")
