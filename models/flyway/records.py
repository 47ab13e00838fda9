"""From counts by class at the stops to what the model and the scores use."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.flyway.cycle import Cycle
from models.flyway.options import FlywayOptions
from models.inputs import ModelError

ADULTS = ("unpaired", "paired", "successful", "failed", "adults")
EVERY_BIRD = ("juveniles", "yearlings", *ADULTS)
NAMES: Mapping[str, tuple[str, ...]] = {
    **{name: (name,) for name in EVERY_BIRD},
    "adults": ADULTS,
    "total": EVERY_BIRD,
    "all": EVERY_BIRD,
}


@dataclass(frozen=True)
class Tally:
    """The groups that are counted together at a stop, and their `count` by year."""

    stop: int
    groups: frozenset[str]
    count: pd.Series


def stop_of(counts: pd.DataFrame, options: FlywayOptions) -> pd.Series:
    """A row's stop is its site, or else its site and season, as in "Norway spring"."""
    by_key = {stop.casefold(): stop for stop in options.stops}
    site = counts["site"].astype(object).str.casefold()
    return site.map(by_key).fillna((site + " " + counts["season"].astype(object)).map(by_key))


def tallies(counts: pd.DataFrame, cycle: Cycle) -> list[Tally]:
    """Of several visits to a stop, the highest count of each class stands for the year."""
    options = cycle.options
    found: dict[tuple[int, frozenset[str]], pd.Series] = {}
    rows = counts.assign(stop=stop_of(counts, options))
    if rows["stop"].isna().all():
        sites = ", ".join(sorted(counts["site"].unique()))
        raise ModelError(f"no site is among the option `stops`; the sites counted are {sites}")
    for (name, word), own in rows.groupby(["stop", "species"]):
        stop = options.stops.index(name)
        key, count = (stop, _groups(word, stop, cycle)), own.groupby("year")["count"].max()
        if key in found:  # Two names for one class, such as "total" and "all".
            count = pd.concat([found[key], count]).groupby(level=0).max()
        found[key] = count
    return [Tally(stop, groups, count.astype(float)) for (stop, groups), count in found.items()]


def _groups(word: str, stop: int, cycle: Cycle) -> frozenset[str]:
    name, present = cycle.stops[stop], cycle.at_stop[stop].present
    own = {key.casefold(): classes for key, classes in cycle.options.classes.get(name, {}).items()}
    classes = own.get(word.casefold(), [word.casefold()] if word.casefold() in NAMES else [])
    groups = frozenset(present) & {group for one in classes for group in NAMES[one]}
    if not groups:
        raise ModelError(
            f"{word!r} at {name} is none of the classes that are there: {', '.join(present)} or "
            f"total. Say what it holds in the option `classes`, as in "
            f'{{ "{name}" = {{ "{word}" = ["{present[0]}"] }} }}'
        )
    return groups


def without_overlap(found: list[Tally], years: list[int]) -> np.ndarray:
    """Counts as [year, tally]. A bird is in one tally, so a total counts only if classes lack."""
    table = np.column_stack([one.count.reindex(years) for one in found])
    for row in table:
        for stop in {one.stop for one in found}:
            here = [i for i, one in enumerate(found) if one.stop == stop and np.isfinite(row[i])]
            by_size = sorted(here, key=lambda i: len(found[i].groups))
            finest, coarsest = (_apart(found, order) for order in (by_size, by_size[::-1]))
            kept = max(finest, coarsest, key=lambda some: sum(len(found[i].groups) for i in some))
            row[list(set(here) - set(kept))] = np.nan
    return table


def _apart(found: list[Tally], order: list[int]) -> list[int]:
    kept: list[int] = []
    for i in order:
        if not any(found[i].groups & found[other].groups for other in kept):
            kept.append(i)
    return kept


def totals(found: list[Tally], cycle: Cycle) -> pd.DataFrame:
    """All the birds at each stop, as [year, stop]. NaN unless every class there was counted."""
    years = sorted({year for one in found for year in one.count.index})
    table, whole = without_overlap(found, years), {}
    for stop, name in enumerate(cycle.stops):
        sizes = np.array([len(one.groups) * (one.stop == stop) for one in found])
        is_whole = np.isfinite(table) @ sizes == len(cycle.at_stop[stop].present)
        whole[name] = np.where(is_whole, np.nan_to_num(table) @ (sizes > 0), np.nan)
    return pd.DataFrame(whole, years)
