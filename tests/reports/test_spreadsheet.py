import io
from datetime import date, datetime

import openpyxl

from reports.spreadsheet import workbook


def test_text_stays_text_and_numbers_are_numbers():
    texts = ["=1+1", "{=A1}", "@SUM(A1)", "007", "http://example.org", "Sørøya"]
    rows = [(text, 2.5, date(2025, 9, 1), True, None, float("nan")) for text in texts]
    sheet = openpyxl.load_workbook(io.BytesIO(workbook("counts", "abcdef", rows))).active
    assert [(cell.value, cell.data_type) for cell in sheet["A"][1:]] == [(t, "s") for t in texts]
    assert not any(cell.hyperlink for cell in sheet["A"])
    assert [cell.value for cell in sheet[2][1:]] == [2.5, datetime(2025, 9, 1), True, None, None]
