"""Tell which rows of a flat table belong to the same survey."""

import pandas as pd

from warehouse.formats.announcing import map_or_ignore
from warehouse.formats.fields import Fields
from warehouse.formats.suspects import may_hold
from warehouse.tables.text import name_key
from warehouse.tables.values import convert

_MOST_VISITS = 12


def survey_ids(rows: pd.DataFrame, fields: Fields) -> pd.Series:
    """The file's own id, or the site and the date; with the region or visit where needed."""
    when = rows["date"].dt.strftime("%Y-%m-%d").fillna(rows["year"].map("{:.0f}".format))
    if fields.has("survey_id"):
        ids = rows["survey_id"]
    else:
        ids = (_one_spelling(rows["site"]) + " " + when.astype("str")).where(rows["year"].notna())
    regions = _one_spelling(rows["region"])
    ids = ids.mask(_varies(regions, ids) & regions.notna(), regions + " " + ids)

    visits = _one_spelling(rows["visit_id"])
    is_repeated = _varies(visits, ids)
    if is_repeated.any() and _effort_counts_the_visits(rows, visits, ids):
        rows["visit_id"] = visits = visits.where(visits.isna())
        fields.delivery.defaults.append("Each point's effort is taken as its number of visits.")
    elif is_repeated.any():
        header = fields.delivery.headers["visit_id"]
        sentence = f"Each {header!r} is a survey of its own, and the effort is that of one visit."
        if "visit_id" not in fields.reading.columns:
            advice = fields.reading.advice(ignore=[*fields.reading.ignore, header])
            sentence += f" If the effort is already the sum of the visits, {advice}."
        fields.delivery.defaults.append(sentence)
    is_named = visits.notna() & (is_repeated | (not fields.has("survey_id")))
    ids = ids.mask(is_named, ids + " visit " + visits)
    if fields.has("survey_id"):
        return ids
    # A row that lacks its site or year is a survey by itself, to be left out or refused.
    return ids.fillna("line " + rows.index.to_series().astype("str"))


def warn_of_merged_visits(fields: Fields, ids: pd.Series, group_rows: pd.Series) -> None:
    """Two visits under one survey would have both visits' animals and one visit's effort."""
    if not ids.duplicated().any():
        return
    is_empty = ~ids.index.isin(group_rows) & ~ids.index.isin(fields.without_animals)
    for header in fields.unused():
        cells = fields.peek(header)
        varies = _varies(cells, ids)
        # A row that says "nothing seen" beside other rows of its survey is from another visit.
        is_telling = (
            cells.notna().all()
            and cells.nunique() <= min(_MOST_VISITS, len(cells) - 1)
            and (varies & is_empty).any()
        )
        if varies.any() and (is_telling or may_hold("visit_id", header)):
            fields.suspected.add(header)
            fields.delivery.warnings.append(
                f"The unused column {header!r} varies within surveys, such as "
                f"{ids[varies].iloc[0]}. It may mark repeat visits, whose effort now counts only "
                f"once. {map_or_ignore(fields, header, columns={'visit_id': header})}"
            )
            return


def _effort_counts_the_visits(rows: pd.DataFrame, visits: pd.Series, ids: pd.Series) -> bool:
    """In the program Distance, a point's effort is how often it was visited."""
    n_visits = visits.groupby(ids).transform("nunique")
    is_total = (rows["design"] == "point") & (rows["effort"] >= n_visits)
    return bool((is_total | ids.isna()).all() and (rows["effort"] == n_visits).mean() > 0.5)


def _varies(cells: pd.Series, ids: pd.Series) -> pd.Series:
    return cells.groupby(ids).transform("nunique") > 1


def _one_spelling(names: pd.Series) -> pd.Series:
    spellings = {name_key(name): name for name in sorted(names.dropna().unique(), reverse=True)}
    return convert(names, lambda name: spellings[name_key(name)], "str")
