import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from warehouse.tables.numbers import NumberReader
from warehouse.tables.values import CellError


def read(texts, others=(), decimal=None, separator=";", whole=False):
    reader = NumberReader([*texts, *others], decimal, separator)
    return reader.read(pd.Series(texts, dtype="str"), whole).tolist()


@given(
    thousandths=st.lists(st.integers(-(10**10), 10**10), min_size=1, max_size=5),
    marks=st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", " "), (".", "'")]),
)
def test_numbers_read_back_or_ask_for_the_setting(thousandths, marks):
    values = [n / 1000 for n in thousandths]
    style = str.maketrans({".": marks[0], ",": marks[1]})
    texts = [f"{value:,.3f}".rstrip("0").rstrip(".").translate(style) for value in values]
    assert read(texts, decimal=marks[0]) == values
    try:
        assert read(texts) == values
    except CellError as error:
        assert 'decimal = "."' in str(error)


def test_the_column_then_the_file_settles_a_doubtful_number():
    assert read(["1,234", "2,5"], others=["0.5"]) == [1.234, 2.5]
    assert read(["1,234"], others=["0.5"]) == [1234]
    assert read(["1.234"], separator=",") == [1.234]


def test_an_inferred_thousands_separator_is_reported():
    reader = NumberReader([])
    assert reader.read(pd.Series(["1.234", "2,5"], dtype="str")).tolist() == [1234, 2.5]
    assert "'1.234' was read as 1234" in reader.warnings[0]


@pytest.mark.parametrize(
    ("texts", "options", "cause"),
    [
        (["1,234"], {}, "could be 1234 or 1.234"),
        (["1.234", "2.5", "3,5"], {}, "could be"),
        (["12.000"], {"separator": ","}, "could be"),
        (["1.5"], {"decimal": ","}, "when `decimal` is ','"),
        (["2.5"], {"whole": True}, "not a whole number"),
        (["1e999"], {}, "too large"),
        (["12 34"], {}, "not a number"),
        (["1_000"], {}, "not a number"),
    ],
)
def test_refusals(texts, options, cause):
    with pytest.raises(CellError, match=cause):
        read(texts, **options)
