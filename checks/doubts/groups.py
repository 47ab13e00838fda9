"""Slips in what is recorded of each group or litter: its size, and its distance."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from checks.doubts.doubt import Doubt, Traced
from checks.doubts.series import SiteSeries, Stakes, reach

# A size is doubted at this many times what nineteen in twenty stay under in a usual year.
LARGE, GLARING = 3.0, 5.0
# Feet for metres is a factor of 3.3.
DISTANCE_FACTOR = 2.5
FEWEST_GROUPS = 8


def judge(tables: Traced, stakes: Stakes) -> Iterator[Doubt]:
    if len(tables.get("detections", ())):
        surveys = tables["surveys"].drop_duplicates("survey_id").set_index("survey_id")
        groups = tables["detections"].join(surveys[["site", "region", "year"]], on="survey_id")
        groups = groups.dropna(subset="year")
        yield from _sizes("detections", groups, "group_size", stakes)
        yield from _distances(groups[groups["distance_m"] > 0])
    if len(litters := tables.get("pups", pd.DataFrame())):
        yield from _sizes("pups", litters.assign(site=litters["den"], region=""), "pups", stakes)


def _sizes(kind: str, groups: pd.DataFrame, column: str, stakes: Stakes) -> Iterator[Doubt]:
    groups = groups[groups[column] > 0].fillna({"site": ""})
    if len(groups) < FEWEST_GROUPS:
        return
    size, by_year = groups[column], groups.groupby("year")[column]
    large = min(
        size.quantile(0.95, interpolation="lower"),
        by_year.quantile(0.95, interpolation="higher").median(),
    )
    # Where nearly all go alone, a party of three is still nothing strange.
    large, usual = max(large, 3), float(size.median())
    series = SiteSeries(kind, "", "annual", groups.assign(value=size, effort=1.0), column)
    for year, odd in groups[size >= LARGE * large].groupby("year"):
        many = 4 * len(odd) > max(by_year.size()[year], FEWEST_GROUPS)
        for rows in [odd] if many else (odd.loc[[row]] for row in odd.index):
            value, place = float(rows[column].median()), "" if many else rows["site"].iloc[0]
            facts = {"what": column, "place": place, "value": value, "factor": value / usual}
            yield Doubt(
                "shift" if many else "stray",
                kind,
                rows,
                int(year),
                "annual",
                (column, place, f"{value:g}"),
                facts | {"last_year": int(year)},
                series.sway(rows.assign(value=usual, effort=1.0), stakes),
                glaring=value >= GLARING * large,
            )


def _distances(groups: pd.DataFrame) -> Iterator[Doubt]:
    """The groups cannot just be left out, as their surveys would then have found nothing."""
    logs, taken = np.log(groups["distance_m"]), pd.Series(False, groups.index)
    last = groups["year"].max()
    for place in (pd.Series("", groups.index), groups["region"]):
        cells = logs[~taken].groupby([place, groups["year"]]).agg(["median", "size"])
        for name, own in cells[cells["size"] >= FEWEST_GROUPS]["median"].groupby(level=0):
            course = own.droplevel(0)
            excess = course - course.quantile(0.5, interpolation="nearest")
            for sign in (1, -1) if len(course) > 2 else ():
                if len(odd := excess[sign * excess >= np.log(DISTANCE_FACTOR)]):
                    inside = (place == name) & groups["year"].isin(odd.index)
                    taken |= inside
                    yield _other_unit(groups[inside], str(name), np.exp(odd.median()), last)


def _other_unit(rows: pd.DataFrame, place: str, factor: float, last: int) -> Doubt:
    first, final = int(rows["year"].min()), int(rows["year"].max())
    value = float(rows["distance_m"][rows["year"] == first].median())
    facts = {"what": "distance_m", "place": place, "value": value, "factor": float(factor)}
    return Doubt(
        "shift",
        "detections",
        rows,
        first,
        "annual",
        ("distance_m", place),
        facts | {"last_year": final},
        abs(np.log(factor)) * float(reach(last - final)),
        {"distance_m": rows["distance_m"] / factor},
    )
