"""Every judge of the records that a forecast was made from."""

from dataclasses import replace

import pandas as pd

from checks.doubts import groups, seasons, series, sites, values
from checks.doubts.doubt import Doubt, Traced
from checks.doubts.series import Stakes


def screen(tables: Traced, observations: pd.DataFrame, stakes: Stakes) -> list[Doubt]:
    """The doubts that are glaring or may matter, the weightiest first."""
    found = [*sites.judge(tables, observations, stakes), *groups.judge(tables, stakes)]
    for one in series.of(tables):
        found += values.judge(one, tables, stakes)
    if stakes.is_census and "harvest" in tables:
        named = [row for one in found if one.records == "harvest" for row in one.rows.index]
        found += seasons.bags_above_counts(tables["harvest"].drop(named), observations)
    kept = [one for one in _merged(found) if one.glaring or one.may_matter]
    return sorted(kept, key=lambda one: (-one.sway, one.id))


def _merged(doubts: list[Doubt]) -> list[Doubt]:
    """One slip can show in several series: both seasons of a year, or each species of a visit."""
    merged: dict[object, Doubt] = {}
    for one in sorted(doubts, key=lambda one: (one.year, one.id)):
        key: object = one.id
        if one.kind == "shift" and not one.instead:
            key = one.records, one.facts["what"], one.facts["place"], one.facts["factor"] > 1
            if key in merged and one.year > merged[key].facts["last_year"] + 1:
                key = one.id
        if first := merged.get(key):
            rows = pd.concat([first.rows, one.rows])
            last_year = max(part.facts["last_year"] for part in (first, one))
            one = replace(
                first,
                rows=rows[~rows.index.duplicated()],
                facts={**first.facts, "last_year": last_year},
                sway=max(first.sway, one.sway),
            )
        merged[key] = one
    return list(merged.values())
