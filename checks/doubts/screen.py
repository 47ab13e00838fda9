"""Every judge of the records that a forecast was made from."""

from dataclasses import replace
from itertools import groupby

import pandas as pd

from checks.doubts import groups, seasons, series, sites, values
from checks.doubts.doubt import Doubt, Traced
from checks.doubts.series import Stakes


def screen(tables: Traced, observations: pd.DataFrame, stakes: Stakes) -> list[Doubt]:
    """The doubts that are glaring or may matter, the weightiest first."""
    found = [*sites.judge(tables, observations, stakes), *groups.judge(tables, stakes)]
    for one in series.of(tables):
        found += values.judge(one, tables, stakes)
    if stakes.is_total and "harvest" in tables:
        named = [row for one in found if one.records == "harvest" for row in one.rows.index]
        found += seasons.bags_above_counts(tables["harvest"].drop(named), observations)
    kept = [one for one in _merged(found) if one.glaring or one.may_matter]
    return sorted(kept, key=lambda one: (-one.sway, one.id))


def _merged(doubts: list[Doubt]) -> list[Doubt]:
    """One slip can show in several series, as an effort does that two species share."""
    merged = []
    for _, same in groupby(sorted(doubts, key=lambda one: one.id), lambda one: one.id):
        parts = sorted(same, key=lambda one: -one.sway)
        rows = pd.concat([one.rows for one in parts])
        merged.append(replace(parts[0], rows=rows[~rows.index.duplicated()]))
    return merged
