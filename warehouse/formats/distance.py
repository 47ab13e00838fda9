"""Read distance sampling from a flat table: a row for each group, or for a visit without any."""

import pandas as pd

from warehouse.errors import DataError
from warehouse.formats import filters
from warehouse.formats.announcing import announce_default, announce_unit
from warehouse.formats.bands import LIMITS, band_headers, groups_in_columns, read_distances
from warehouse.formats.delivery import Delivery
from warehouse.formats.fields import Fields
from warehouse.formats.format import Format, needs
from warehouse.formats.strays import row_list
from warehouse.formats.tabular import Frames, tabular
from warehouse.formats.visits import survey_ids, warn_of_merged_visits
from warehouse.kinds import KINDS
from warehouse.sites import NO_REGION
from warehouse.tables.numbers import readings
from warehouse.tables.text import name_key
from warehouse.tables.values import convert

_OF_ANIMALS = ("species", "distance_m", *LIMITS, "group_size", "adults", "juveniles")


@tabular
def read_distance(fields: Fields) -> Frames:
    bands = _band_columns(fields)
    _require_effort(fields)
    fields.require(["site", "design"])
    given = pd.DataFrame({name: fields.text(name) for name in ("detection_id", *_OF_ANIMALS)})
    given = given.drop(columns=[name for name in given if name in fields.reading.constants])
    of_animals = given.notna().any(axis=1) | bool(bands)
    filters.leave_out_animals(fields, filters.about_animals(fields), of_animals)

    banded = groups_in_columns(fields, bands) if bands else None
    rows = survey_columns(fields)
    rows["survey_id"] = survey_ids(rows, fields)
    detections = _detections(fields, rows["survey_id"], banded)
    surveys = _one_row_a_survey(rows, fields)
    warn_of_merged_visits(fields, rows["survey_id"], detections["file_row"])
    _announce_defaults(fields, surveys)
    return without_unwalked(surveys, detections, fields.delivery)


def survey_columns(fields: Fields) -> pd.DataFrame:
    if not fields.has("date"):
        fields.require(["year"])
    rows = fields.frame(KINDS["surveys"].column_names)
    rows["year"] = rows["year"].fillna(rows["date"].dt.year)
    if not fields.has("region"):
        rows["region"] = NO_REGION
    if not fields.has("locality"):
        rows["locality"] = rows["region"]
    for header in fields.reading.keep:
        cells = fields.cells(header)
        # Mostly numbers means that the rest are slips, which must not make it a category.
        is_number = cells.dropna().map(lambda text: bool(readings(text))).astype(float)
        rows[header] = fields.number(header) if is_number.mean() > 0.8 else cells
    return rows


def without_unwalked(surveys: pd.DataFrame, detections: pd.DataFrame, delivery: Delivery) -> Frames:
    unwalked = surveys["effort"].isna() | (surveys["effort"] == 0)
    orphaned = detections["survey_id"].isin(surveys.loc[unwalked, "survey_id"])
    if orphaned.any():
        delivery.warnings.append(
            f"Groups on surveys whose effort is 0 or missing are left out: "
            f"{row_list(detections.loc[orphaned, 'file_row'])}."
        )
    return {
        "surveys": delivery.leave_out(surveys, unwalked, "a survey whose effort is 0 or missing"),
        "detections": delivery.leave_out(
            detections, orphaned, "a group on a survey without effort"
        ),
    }


def _band_columns(fields: Fields) -> dict[str, str]:
    """For each band that has a column of its own, that column's header."""
    if fields.reading.wide or fields.has("distance_m"):
        return fields.reading.wide
    if any(map(fields.has, LIMITS)):
        fields.require(LIMITS)
        return {}
    if bands := band_headers(fields.unused()):
        return bands
    numbered = [h for h in fields.unused() if h[-1].isdigit() and h[:-1].strip("._ ").isalpha()]
    example = {f"{25 * i}-{25 * i + 25}": h for i, h in enumerate(numbered or ["A", "B"])}
    raise fields.no_column(
        "distance_m",
        'Map it with columns.distance_m = "HEADER". If the distances are in bands, map '
        "distance_from_m and distance_to_m; or, if each band has a column of its own, "
        f"{fields.reading.advice(wide=example)}, with your own limits in metres.",
    )


def _require_effort(fields: Fields) -> None:
    if not fields.has("effort"):
        raise fields.no_column(
            "effort",
            'Map it with columns.effort = "HEADER", or set constants.effort. If it is in a table '
            "of sites or visits, name that file in `join`.",
        )


def _detections(fields: Fields, ids: pd.Series, banded: pd.DataFrame | None) -> pd.DataFrame:
    names = [name for name in KINDS["detections"].column_names if name != "survey_id"]
    rows = fields.frame(["detection_id", "species", "group_size", "adults", "juveniles"])
    rows["survey_id"] = ids
    aged = rows[["adults", "juveniles"]].sum(axis=1, min_count=1)
    has_ages = fields.has("adults") or fields.has("juveniles")
    if has_ages:
        rows["group_size"] = rows["group_size"].fillna(aged)
    if banded is None:
        rows = rows.join(read_distances(fields, fields.text("distance_m")))
        rows = rows[_is_group(rows, fields)]
    else:
        rows = rows.join(banded, how="right").assign(detection_id=None)
    if not fields.has("group_size") and not has_ages:
        rows["group_size"] = 1.0
    rows = rows.reset_index()
    # Numbered by content, so that the order of the rows does not matter.
    unnamed = rows[rows["detection_id"].isna()].sort_values(names)
    number = (unnamed.groupby("survey_id").cumcount() + 1).astype("str")
    made_up = unnamed["survey_id"] + " #" + number
    return rows.assign(detection_id=rows["detection_id"].astype("str").fillna(made_up))


def _is_group(rows: pd.DataFrame, fields: Fields) -> pd.Series:
    """The other rows are visits on which nothing was seen."""
    size = rows["group_size"]
    if "group_size" in fields.reading.constants:
        size = size.where(rows["distance_m"].notna() | rows["detection_id"].notna())
    has_distance = rows["distance_m"].notna() | rows[LIMITS[0]].notna()
    has_distance &= ~((size == 0) & (rows["distance_m"] == 0))
    is_read = ~rows.index.isin(fields.without_animals)
    only_id = rows["detection_id"].notna() & size.isna() & ~has_distance & is_read
    # A running row number is on every row, even on the only row of a line without animals.
    if rows["detection_id"][is_read].notna().all():
        is_alone = only_id & ~rows["survey_id"].duplicated(keep=False)
        if is_alone.any():
            fields.delivery.defaults.append(
                "A survey's only row is taken as a visit without animals if it has a number but "
                f"neither a distance nor a group size: {row_list(rows.index[is_alone])}."
            )
        only_id &= ~is_alone
    return (has_distance | (size.fillna(0) != 0) | only_id) & is_read


def _one_row_a_survey(rows: pd.DataFrame, fields: Fields) -> pd.DataFrame:
    """Each row repeats its survey's columns, so they must agree wherever they are given."""
    by_survey = rows.reset_index().groupby("survey_id", dropna=False, sort=False)
    first = by_survey.transform("first").set_axis(rows.index)
    for name in first.columns.drop("file_row"):
        given, expected = rows[name], first[name]
        if given.dtype == "str":
            given, expected = (convert(cells, name_key, "str") for cells in (given, expected))
        differs = given.notna() & (given != expected)
        if differs.any():
            row = differs.idxmax()
            raise DataError(
                f"{fields.table.file}, row {row}: {name} is {rows.at[row, name]}, but "
                f"{first.at[row, name]} earlier in the same survey ({rows.at[row, 'survey_id']}, "
                f"from row {first.at[row, 'file_row']}). If these are different surveys, map a "
                "date, visit_id or survey_id column; if different sites, give columns.site "
                "several headers."
            )
    return by_survey.first().reset_index()


def _announce_defaults(fields: Fields, surveys: pd.DataFrame) -> None:
    if not any(map(fields.has, ("group_size", "adults", "juveniles"))):
        announce_default(fields, "group_size", "There is no group size, so each group is 1 animal.")
    announce_unit(fields, "distance_m", "Distances are taken as metres.", "km")
    if (surveys["design"] == "line").any():
        announce_unit(fields, "effort", "The lines' effort is taken as km.", "m")


DISTANCE = Format(
    read_distance,
    required=needs("site year|date design effort distance_m|distance_from_m"),
    # The flat file of the program Distance.
    headers={
        "site": ["Sample.Label"],
        "region": ["Region.Label"],
        "detection_id": ["object"],
        "distance_m": ["distance"],
        "distance_from_m": ["distbegin"],
        "distance_to_m": ["distend"],
        "group_size": ["size"],
        "visit_id": ["visit"],
    },
    defaults={"region": NO_REGION, "group_size": 1.0},
    of_animals=_OF_ANIMALS,
)
