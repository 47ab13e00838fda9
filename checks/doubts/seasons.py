"""Seasons that are cut in two or kept from the forecast, and bags that their count cannot bear."""

import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from checks.doubts.doubt import Doubt, Traced
from checks.doubts.series import reach
from warehouse.formats.survey_years import straddles, year_of
from warehouse.formats.timing import years
from warehouse.kinds import KINDS

# In a run for a past date, rows that fall due later than this cannot have been counted yet.
DAYS_EARLY = {"annual": 275, "spring": 60, "autumn": 60}
_PLACEHOLDER = re.compile(r"an all-zero placeholder for (\d+) ?(\w*)")


def split_winters(kind: str, rows: pd.DataFrame, as_of: date) -> Iterator[Doubt]:
    """`rows` are of the sources that do not say when their year starts, known or not."""
    if "date" not in rows:
        return
    rows = rows[
        (rows["date"] <= pd.Timestamp(as_of)) & (rows["date"].dt.year == years(rows, KINDS[kind]))
    ]
    rows = rows[rows["season"] == "annual"] if "season" in rows else rows
    if KINDS[kind].year == "year" and len(rows) and (starts := straddles(rows["date"])):
        instead = {"year": year_of(rows["date"], starts), "known_on": rows["date"]}
        first = int(rows["year"].min())
        yield Doubt("winter", kind, rows, first, "annual", (), {"starts": starts}, 1.0, instead)


def held_back(tables: Traced, counted: str, as_of: date) -> Iterator[Doubt]:
    """A source's newest rows, which only their day of becoming known keeps from the forecast.

    A source that goes on into later years is being replayed, and then nothing is amiss.
    """
    today = pd.Timestamp(as_of)
    for kind in (kind for kind in tables if KINDS[kind].year and kind != "stations"):
        for source, rows in tables[kind].groupby("source"):
            year, season = years(rows, KINDS[kind]), rows.get("season", "annual")
            rows = rows.assign(year=year, season=season)
            days = (rows["known_on"] - today).dt.days
            held = (days > 0) & ~(rows.get("date", today) > today)
            soon = (days <= rows["season"].map(DAYS_EARLY)) & (kind == counted)
            held &= (rows["arrival"] <= today) | soon
            if year.max() > as_of.year or not (held := held & (year == year.max())).any():
                continue
            for name, own in rows[held].groupby("season"):
                facts = {"known_on": own["known_on"].max().date()}
                facts["had_arrived"] = bool((own["arrival"] <= today).any())
                when, instead = (int(year.max()), str(name)), {"known_on": today}
                yield Doubt(
                    "held_back", kind, own, *when, ("held_back", source), facts, 0.0, instead
                )


def left_out_zeros(
    kind: str, notes: Iterable[Mapping[str, Any]], stored: pd.DataFrame
) -> Iterator[Doubt]:
    """All-zero seasons that a reader took for placeholders, and that nothing has filled since."""
    filled = {*zip(stored.get("year", ()), stored.get("season", ()), strict=False)}
    found = [
        note | {"year": int(match[1]), "season": match[2] or "annual"}
        for note in map(dict, notes)
        if (match := _PLACEHOLDER.search(note["message"]))
    ]
    zeros = pd.DataFrame([one for one in found if (one["year"], one["season"]) not in filled])
    for source, own in zeros.groupby("source") if len(zeros) else ():
        own = own.sort_values(["year", "season"], ascending=[True, False])
        labels = (own["year"].astype(str) + " " + own["season"]).str.removesuffix(" annual")
        named = list(dict.fromkeys(labels))
        facts = {"labels": named, "n_rows": int(own["rows"].sum())}
        year, season = int(own["year"].iloc[0]), own["season"].iloc[0]
        rows = own.assign(file_row=np.nan)
        yield Doubt("zeros", kind, rows, year, season, ("zeros", source, *named), facts, 0.0)


def bags_above_counts(bags: pd.DataFrame, observations: pd.DataFrame) -> Iterator[Doubt]:
    """More shot than a census held, in the count before the hunt and in the one after."""
    rate = observations["count"].groupby([observations["year"], observations["site"]]).sum()
    counted = rate.unstack().ffill().bfill().sum(axis=1)
    for year, rows in bags.groupby("hunting_year"):
        most, shot = counted.reindex([year, year + 1]).max(), rows["count"].sum()
        if shot > most > 0:
            facts = {"value": float(shot), "counted": float(most)}
            sway = float(reach(max(0, counted.index.max() - year)))
            subject = ("above the count", shot)
            yield Doubt("above_count", "harvest", rows, int(year), "annual", subject, facts, sway)
