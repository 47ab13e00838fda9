from datetime import date

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from warehouse.tables.dates import read_dates, read_year
from warehouse.tables.values import CellError

SURE = ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d.%m.%y", "%d.%m.%Y 06:00:00", "%d %b %Y"]
SURE += ["%B %d, %Y", "%Y-%m-%dT23:00:00.000Z", "%Y-%m-%d/2030-01-01"]
DATES = st.lists(st.dates(date(1960, 1, 1), date(2025, 12, 31)), min_size=1, max_size=3)


def read(texts, order=None):
    return read_dates(pd.Series(texts, dtype="str"), order).dt.date.tolist()


@given(DATES, st.sampled_from(SURE))
def test_unambiguous_spellings(dates, pattern):
    assert read([day.strftime(pattern) for day in dates]) == dates


@given(DATES, st.sampled_from([("%d/%m/%Y", "day-first"), ("%m/%d/%Y", "month-first")]))
def test_slashes_read_back_or_ask_for_the_setting(dates, style):
    texts = [day.strftime(style[0]) for day in dates]
    assert read(texts, style[1]) == dates
    if any(day.day > 12 for day in dates) or all(day.day == day.month for day in dates):
        assert read(texts) == dates
    else:
        with pytest.raises(CellError, match="date_order"):
            read(texts)


def test_excel_serial_numbers():
    assert read(["36526", "45292,5"]) == [date(2000, 1, 1), date(2024, 1, 1)]


@pytest.mark.parametrize(
    "texts", [["31.02.2020"], ["13/01/2020", "01/13/2020"], ["2020"], ["soon"]]
)
def test_what_is_no_date_is_refused(texts):
    with pytest.raises(CellError, match="not a date"):
        read(texts)


def test_hunting_years():
    spellings = ["1999", "1999.0", "1999_2000", "1999/00", "1999–2000"]
    assert {read_year(text, may_span=True) for text in spellings} == {1999}
    for text in ("1999/05", "99", "1999-02-01"):
        with pytest.raises(ValueError, match="not a year"):
            read_year(text, may_span=True)
