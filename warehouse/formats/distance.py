"""Read distance sampling from a flat table: a row for each group, or for a visit without any."""

import pandas as pd

from warehouse.errors import DataError
from warehouse.formats.delivery import Delivery
from warehouse.formats.fields import Fields
from warehouse.formats.format import Format, needs
from warehouse.formats.tabular import tabular
from warehouse.kinds import KINDS
from warehouse.tables.numbers import readings


@tabular
def read_distance(fields: Fields) -> dict[str, pd.DataFrame]:
    fields.require(["site", "design", "effort", "distance_m"])
    rows = survey_columns(fields)
    if not fields.has("survey_id"):
        when = rows["date"].dt.strftime("%Y-%m-%d").fillna(rows["year"].map("{:.0f}".format))
        rows["survey_id"] = rows["site"].fillna("") + " " + when.astype("str")
    rows["survey_id"] = rows["survey_id"].astype("str")
    detections = _detections(fields, rows["survey_id"])
    surveys = _one_row_a_survey(rows, fields)
    return without_unwalked(surveys, detections, fields.delivery)


def survey_columns(fields: Fields) -> pd.DataFrame:
    if not fields.has("date"):
        fields.require(["year"])
    rows = fields.frame(KINDS["surveys"].column_names)
    rows["year"] = rows["year"].fillna(rows["date"].dt.year)
    if not fields.has("region"):
        rows["region"] = "all"
    if not fields.has("locality"):
        rows["locality"] = rows["region"]
    for header in fields.reading.keep:
        cells = fields.cells(header)
        # Mostly numbers means that the rest are slips, which must not make it a category.
        is_number = cells.dropna().map(lambda text: bool(readings(text))).astype(float)
        rows[header] = fields.number(header) if is_number.mean() > 0.8 else cells
    return rows


def without_unwalked(
    surveys: pd.DataFrame, detections: pd.DataFrame, delivery: Delivery
) -> dict[str, pd.DataFrame]:
    unwalked = surveys["effort"].isna() | (surveys["effort"] == 0)
    orphaned = detections["survey_id"].isin(surveys.loc[unwalked, "survey_id"])
    return {
        "surveys": delivery.leave_out(surveys, unwalked, "a survey whose effort is 0 or missing"),
        "detections": delivery.leave_out(
            detections, orphaned, "a group on a survey without effort"
        ),
    }


def _detections(fields: Fields, survey_ids: pd.Series) -> pd.DataFrame:
    names = [name for name in KINDS["detections"].column_names if name != "survey_id"]
    rows = fields.frame(names).assign(survey_id=survey_ids)
    has_size = rows["group_size"].fillna(0) != 0
    has_id = rows["detection_id"].notna() & (rows["group_size"] != 0)
    rows = rows[rows["distance_m"].notna() | has_size | has_id]
    if not fields.has("group_size"):
        aged = rows[["adults", "juveniles"]].sum(axis=1, min_count=1)
        rows["group_size"] = aged if fields.has("adults") else 1.0
    if not fields.has("detection_id"):
        # Numbered by content, so that the order of the rows does not matter.
        number = rows.sort_values(names).groupby("survey_id").cumcount() + 1
        rows["detection_id"] = rows["survey_id"] + " #" + number.astype("str")
    return rows.reset_index()


def _one_row_a_survey(rows: pd.DataFrame, fields: Fields) -> pd.DataFrame:
    """Each row repeats its survey's columns, so they must agree wherever they are given."""
    by_survey = rows.reset_index().groupby("survey_id", dropna=False, sort=False)
    first = by_survey.transform("first").set_axis(rows.index)
    for name in first.columns.drop("file_row"):
        given, expected = rows[name], first[name]
        if given.dtype == "str":
            given, expected = given.str.casefold(), expected.str.casefold()
        differs = given.notna() & (given != expected)
        if differs.any():
            row = differs.idxmax()
            raise DataError(
                f"{fields.table.file}, row {row}: {name} is {rows.at[row, name]}, but "
                f"{first.at[row, name]} earlier in the same survey ({rows.at[row, 'survey_id']}, "
                f"from row {first.at[row, 'file_row']}). If these are different surveys, map a "
                "date or survey_id column; if different sites, give columns.site several headers."
            )
    return by_survey.first().reset_index()


DISTANCE = Format(
    read_distance,
    required=needs("site year|date design effort distance_m"),
    # The flat file of the program Distance.
    headers={
        "site": ["Sample.Label"],
        "region": ["Region.Label"],
        "detection_id": ["object"],
        "distance_m": ["distance"],
        "group_size": ["size"],
    },
    defaults={"region": "all", "group_size": 1.0},
)
