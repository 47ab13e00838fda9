"""However a table is saved, it gives the clean file's rows or is refused with its cause."""

import csv
import io
import re
import unicodedata
from datetime import date
from functools import cache

import openpyxl
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from tests.warehouse.samples import SAMPLES, assert_same, cells, deliver, frames, zipped
from warehouse import limits
from warehouse.errors import DataError

COUNTS = SAMPLES["counts"]


@cache
def clean(format_name):
    return frames(SAMPLES[format_name], format_name)


def as_text(rows, separator=",", quoting=csv.QUOTE_MINIMAL, line_end="\n"):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator, quoting=quoting, lineterminator=line_end).writerows(
        rows
    )
    return buffer.getvalue()


def typed(cell):
    for convert in (date.fromisoformat, lambda text: float(text.replace("_", "x"))):
        try:
            return convert(cell)
        except ValueError:
            continue
    return cell


def as_xlsx(**sheets):
    workbook = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append([typed(cell) for cell in row])
    buffer = io.BytesIO()
    workbook.save(buffer)
    return buffer.getvalue()


def as_xls(rows):
    workbook = xlwt.Workbook()
    sheet = workbook.add_sheet("Ark1")
    for i, row in enumerate(rows):
        for j, value in enumerate(map(typed, row)):
            style = "DD.MM.YYYY" if isinstance(value, date) else "general"
            sheet.write(i, j, value, xlwt.easyxf(num_format_str=style))
    buffer = io.BytesIO()
    workbook.save(buffer)
    return buffer.getvalue()


def in_norwegian(cell):
    cell = re.sub(r"^(\d{4})-(\d\d)-(\d\d)$", r"\3.\2.\1", cell)
    cell = re.sub(r"^(\d{4})_\d\d(\d\d)$", r"\1/\2", cell)
    cell = re.sub(r"^(-?\d+)\.(\d+)$", r"\1,\2", cell)
    cell = re.sub(r"^1(2\d\d)\b", "1\u00a0\\1", cell)
    return {"spring": "Vår", "autumn": "HØST", "female": "F", "male": "hann"}.get(cell, cell)


@st.composite
def resavings(draw, text):
    header, *body = cells(text)
    body = draw(st.permutations(body))
    if draw(st.booleans()):
        body = [[in_norwegian(cell) for cell in row] for row in body]
    blank = draw(st.sampled_from(["", "NA", "n/a", " "]))
    body = [[cell or blank for cell in row] for row in body]
    header = list(map(draw(st.sampled_from([str, str.upper, str.title, " {} ".format])), header))
    rows = [[*header, "merknad"], *([*row, 'a; "b", c'] for row in body)]
    order = draw(st.permutations(range(len(rows[0]))))
    rows = [[row[i] for i in order] for row in rows]
    if draw(st.booleans()):
        rows = [[str(number or ""), *row] for number, row in enumerate(rows)]
    if draw(st.booleans()):
        rows = [["Takseringer, år 2020; rev. 2"], [], *rows[:2], [""] * len(rows[0]), *rows[2:], []]
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mixed", "nfd"]
    saved_as = draw(st.sampled_from([*encodings, "xlsx", "xls"]))
    if saved_as in ("xlsx", "xls"):
        return as_xlsx(Ark1=rows) if saved_as == "xlsx" else as_xls(rows)
    text = as_text(
        rows,
        draw(st.sampled_from(",;\t")),
        draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        draw(st.sampled_from(["\n", "\r\n", "\r"])),
    )
    if saved_as == "mixed":
        lines = enumerate(text.splitlines(keepends=True))
        return b"".join(line.encode("cp1252" if i % 2 else "utf-8") for i, line in lines)
    return (
        unicodedata.normalize("NFD", text).encode() if saved_as == "nfd" else text.encode(saved_as)
    )


@given(data=st.data(), format_name=st.sampled_from(sorted(SAMPLES)))
def test_any_mix_of_ways_to_save_gives_the_same_rows(data, format_name):
    content = data.draw(resavings(SAMPLES[format_name]))
    assert_same(frames(content, format_name), clean(format_name))


@pytest.mark.parametrize("format_name", SAMPLES)
def test_each_kind_survives_norwegian_excel(format_name):
    rows = [[in_norwegian(cell) for cell in row] for row in cells(SAMPLES[format_name])]
    content = as_text(rows, ";", line_end="\r\n").encode("cp1252")
    assert_same(frames(content, format_name), clean(format_name))


@given(st.integers(0, len(COUNTS) - 1), st.sampled_from([*'",;\n\x00-é#', ""]))
def test_a_slip_of_the_hand_never_crashes_the_reader(position, character):
    text = COUNTS[:position] + character + COUNTS[position + 1 :]
    try:
        delivery = deliver(text, "counts")
    except DataError as error:
        assert str(error).startswith("f.csv")
    else:
        assert len(delivery.frames["counts"]) + delivery.left_out.total() == 3


@pytest.mark.parametrize(
    "content",
    [
        COUNTS.encode().decode("cp1252").encode("utf-8-sig"),
        "sep=,\n" + COUNTS,
        COUNTS.replace(",", " , "),
        as_text(cells(COUNTS), quoting=csv.QUOTE_ALL).replace('","', '" , "'),
        as_text([[str(i)][:i] + row for i, row in enumerate(cells(COUNTS))], " ", csv.QUOTE_ALL),
        as_xlsx(Notes=[["Counted by the county"]], Data=cells(COUNTS)),
    ],
    ids=[
        "utf8-opened-in-excel",
        "sep-line",
        "padded",
        "padded-quotes",
        "write.table",
        "two-sheets",
    ],
)
def test_other_savings(content):
    assert_same(frames(content, "counts"), clean("counts"))


def test_comments_totals_and_repeated_headers_are_left_out_and_counted():
    header, first, *rest = COUNTS.splitlines(keepends=True)
    text = "".join([header, first, "# checked\n", header, *rest, "Sum,,,,,,1210,\n"])
    assert_same(frames(text, "counts"), clean("counts"))
    assert deliver(text, "counts").left_out.total() == 3


@pytest.mark.parametrize("encoding", ["mac_roman", "cp850"])
def test_another_code_page_needs_its_setting(encoding):
    content = SAMPLES["pups"].encode(encoding)
    with pytest.raises(DataError, match=r"row 2: .*`encoding`"):
        frames(content, "pups")
    assert_same(frames(content, "pups", encoding=encoding), clean("pups"))


def test_two_likely_sheets_need_the_setting():
    content = as_xlsx(Old=cells(COUNTS)[:2], New=cells(COUNTS))
    with pytest.raises(DataError, match=r"'Old', 'New'.*`sheet`"):
        frames(content, "counts")
    assert_same(frames(content, "counts", sheet="new"), clean("counts"))


@pytest.mark.parametrize("save", [as_text, lambda rows: as_xlsx(Ark1=rows)])
def test_rows_are_numbered_as_an_editor_shows_them(save):
    rows = [[], ["A title"], *cells(COUNTS.replace("1200", "many"))]
    rows.insert(4, [])
    with pytest.raises(DataError, match="row 6, column 'count': 'many' is not a number"):
        frames(save(rows), "counts")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (COUNTS.splitlines()[0], "no rows"),
        (COUNTS[:-12], "row 4: it has 5 cells"),
        (COUNTS.replace("1.5", "1,5"), "row 2: it has 9 cells"),
        (COUNTS.replace("Å2", '"Å2'), "row 3: a quotation mark"),
        (COUNTS.replace("Å1", '"Å1').replace("Å2", 'Å2"'), "row 2: a quotation mark"),
        (COUNTS.replace("effort", "count"), "2 columns are called 'count'"),
        (COUNTS.replace("site", "sites"), "no column 'site'.*nearest is 'sites'"),
        (COUNTS.replace("Ø", "\ufffd"), "row 2.*wrong encoding"),
        ("<!DOCTYPE html><p>Please sign in", "web page"),
        (zipped({"a.txt": "a"}), "not a readable workbook"),
        (b"\xd0\xcf\x11\xe0 and no more", "not a readable workbook"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_a_broken_table_is_refused_with_its_cause(content, cause):
    with pytest.raises(DataError, match=f"f.csv.*{cause}"):
        frames(content, "counts")


def test_too_many_rows_are_refused():
    with pytest.raises(DataError, match="the limit is 2,000,000"):
        frames(COUNTS + "\n" * limits.ROWS, "counts")


def test_a_stray_far_cell_is_refused_before_the_sheet_is_loaded():
    workbook = openpyxl.Workbook()
    workbook.active["A1"], workbook.active["ZZ100000"] = "site", 1
    buffer = io.BytesIO()
    workbook.save(buffer)
    with pytest.raises(DataError, match="column ZZ and row 100000"):
        frames(buffer.getvalue(), "counts")


def test_a_workbooks_own_numbers_are_never_ambiguous():
    content = as_xlsx(Ark1=[["year", "variable", "value"], ["2020", "snow", "1.234"]])
    assert frames(content, "covariates")["covariates"]["value"].tolist() == [1.234]
