import csv
import io

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from reports import tables


def test_formulas_become_text_and_numbers_stay_numbers(tmp_path):
    frame = pd.DataFrame({"=site": ["=1+1", "-12", "Bæ-1", None], "x": [-1.5, np.nan, 2, 3]})
    tables.write_csv(frame, tmp_path / "table.csv")
    expected = "\ufeff'=site,x\n'=1+1,-1.5\n-12,\nBæ-1,2.0\n,3.0\n"
    assert (tmp_path / "table.csv").read_bytes() == expected.encode()


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.text('=+-@;,"\t\r\n a'))
def test_no_cell_starts_a_formula_whichever_separator_the_spreadsheet_expects(text):
    written = tables.to_csv(pd.DataFrame({"id": ["x"], "site": [text]}))
    for separator in ",;\t":
        rows = csv.reader(io.StringIO(written), delimiter=separator)
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for row in rows for cell in row)
