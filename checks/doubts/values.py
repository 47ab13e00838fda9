"""Slips of the pen and changes of unit, in counts, estimates, efforts and bags.

A value is doubted when it is several times what was to be expected, and that is also far more
than this programme's values usually miss by. A cycle's peak is shared by the sites, and is like
the series' other leaps, so it passes both ways.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from checks.doubts import yardsticks
from checks.doubts.doubt import Doubt, Traced
from checks.doubts.series import BAGS, SiteSeries, Stakes
from checks.doubts.yardsticks import ENOUGH_SITES, Grid, median

# A tenfold slip in a value that happened to be low is less than tenfold.
STRAY_FACTOR, GLARING_FACTOR, SHIFT_FACTOR = 4.0, 7.0, 5.0
# Efforts hardly vary, so miles for kilometres can be told.
EFFORT_SHIFT_FACTOR = 1.5
# In standard deviations. Animals really do desert a site, so a fall needs more than a rise.
RISE, FALL, GLARING, LEAP = 3.7, 4.5, 6.0, 4.5
# The newest year decides most, and no later year can bear it out.
NEWEST_RISE = 2.8
# The yearly step that is assumed of an effort, and of a cyclic population, until they show theirs.
EFFORT_SPREAD, CYCLE_SPREAD = 0.1, 2.0
# One site's effort is in another unit than the rest's if it is this many times theirs.
OTHER_UNIT = 50
FEWEST_YEARS = 3


@dataclass(frozen=True)
class _Find:
    """Positions among a series' rows, which are `excess` above what was expected."""

    at: np.ndarray
    excess: float
    place: str
    glaring: bool = True


def judge(series: SiteSeries, tables: Traced, stakes: Stakes) -> Iterator[Doubt]:
    """Efforts come first, since a wrong one makes its count look wrong too."""
    if series.effort_column and series.rows["effort"].nunique() > 1:
        finds = [one for one in _in_efforts(series) if not _counts_followed(series, one)]
        yield from (_doubt(series, one, tables, stakes, of_effort=True) for one in finds)
        glaring = [row for one in finds if one.glaring for row in series.rows.index[one.at]]
        series = replace(series, rows=series.rows.drop(glaring))
    if series.column and series.rows["value"].any():
        yield from (_doubt(series, one, tables, stakes) for one in _in_values(series, stakes))


def _in_efforts(series: SiteSeries) -> list[_Find]:
    rows, logs = series.rows, np.log(series.rows["effort"].to_numpy(float))
    grid, noise = Grid.of(rows, logs, np.ones(len(rows))), np.zeros(len(rows))
    finds = _shifts(rows, grid, noise, EFFORT_SHIFT_FACTOR, EFFORT_SPREAD)
    finds += _strays(rows, grid, logs, noise, np.ones(len(rows)), RISE, EFFORT_SPREAD, finds)
    if not series.is_rate and len(grid.level) >= ENOUGH_SITES:
        apart = grid.level - np.median(grid.level)
        for site in np.flatnonzero(np.abs(apart) >= np.log(OTHER_UNIT)):
            at = np.flatnonzero(grid.site == site)
            finds.append(_Find(at, apart[site], rows["site"].iloc[at[0]]))
    return finds


def _counts_followed(series: SiteSeries, find: _Find) -> bool:
    """Ten times the walk with ten times the animals is no slip."""
    if series.is_rate:
        return False
    rows = series.rows
    rest = rows.drop(rows.index[find.at])
    at_site = rest[rest["site"].isin(rows["site"].iloc[find.at])]
    usual = (at_site if len(at_site) else rest)["value"].mean()
    rise = np.log((rows["value"].iloc[find.at].mean() + 0.5) / (usual + 0.5))
    return bool(rise / find.excess > 0.6)


def _in_values(series: SiteSeries, stakes: Stakes) -> list[_Find]:
    rows = series.rows
    value, effort = rows["value"].to_numpy(float), rows["effort"].to_numpy(float)
    half = 0.5 if series.is_counted else 0.0 if value.all() else value[value > 0].min() / 2
    logs = np.log((value + half) / effort)
    grid = Grid.of(rows, logs, value > 0)
    # The Poisson variance of a log count, were its rate 1.
    noise = 1 / effort if series.is_counted else np.zeros(len(rows))
    surprise = np.full(len(rows), np.nan)
    if series.records == stakes.counted and len(stakes.surprises):
        asked = rows[["site", "year"]].assign(season=series.season)
        surprise = asked.merge(stakes.surprises, how="left")["surprise"].to_numpy(float)
    prior = CYCLE_SPREAD if stakes.cycles else yardsticks.PRIOR_SPREAD
    finds = _shifts(rows, grid, noise, SHIFT_FACTOR, prior)
    finds += _strays(rows, grid, logs, noise, surprise, FALL, prior, finds)
    # A zero is no slip of a digit or a unit, and a closed hunt has many.
    return [one for one in finds if (value[one.at] > 0).mean() > 0.5 and value[one.at].any()]


def _strays(
    rows: pd.DataFrame,
    grid: Grid,
    logs: np.ndarray,
    noise: np.ndarray,
    surprise: np.ndarray,
    fall: float,
    prior: float,
    found: list[_Find],
) -> list[_Find]:
    """Single rows, against their site's nearest years and the other sites' year."""
    cell = grid.site, grid.year
    own, others = logs - grid.level[grid.site], grid.others[cell]
    free = np.ones(len(rows), dtype=bool)
    for find in found:
        free[find.at] = False
    tests = []
    for shared in (grid.shared, np.zeros_like(grid.shared)):
        near = grid.nearest(grid.departure - shared) + shared[cell][:, None]
        miss = own - median(near, 1)
        miss[np.isfinite(near).sum(axis=1) < FEWEST_YEARS - 1] = np.nan
        poisson = noise / np.exp(np.minimum(logs, logs - miss))
        sure = np.where(free & (poisson < 0.5), miss, np.nan)
        at_site = yardsticks.spread_at_site(sure, grid.site, yardsticks.spread(sure, prior))
        size = np.abs(miss) / np.sqrt(at_site**2 + poisson / 2)
        # One that has its like in a year nearby is not alone.
        gap = np.fmin.reduce(np.sign(miss)[:, None] * (own[:, None] - near), axis=1)
        tests.append((miss, np.where(gap >= np.log(1.3), size, 0.0)))
    (miss, size), (miss_alone, size_alone) = tests
    few = others < ENOUGH_SITES
    agree = miss * np.sign(miss_alone) >= np.log(2)
    stands_out = miss_alone * np.sign(miss) >= np.log(STRAY_FACTOR)
    size = np.where(few, np.maximum(size * stands_out, size_alone * agree), size)
    miss = np.where(few, miss_alone, miss)
    bar = np.where(miss > 0, np.where(grid.year == grid.year.max(), NEWEST_RISE, RISE), fall)
    # The forecast knew the dynamics: it vouches for what it foresaw, and tells on what it did not.
    with np.errstate(divide="ignore"):
        bar = np.where(np.sign(miss) * np.log(surprise) >= np.log(3), 0.75 * bar, bar)
    foreseen = (surprise == 1) & (others == 0) & (size < GLARING)
    doubted = free & ~foreseen & (size >= bar) & (np.abs(miss) >= np.log(STRAY_FACTOR))
    glaring = (size >= GLARING) & (np.abs(miss) >= np.log(GLARING_FACTOR))
    visits: dict[tuple[int, int, bool], list[int]] = {}
    for row in np.flatnonzero(doubted).tolist():
        visits.setdefault((grid.site[row], grid.year[row], miss[row] > 0), []).append(row)
    return [
        _Find(np.array(at), miss[at].mean(), rows["site"].iloc[at[0]], glaring[at].any())
        for at in visits.values()
    ]


def _shifts(
    rows: pd.DataFrame, grid: Grid, noise: np.ndarray, factor: float, prior: float
) -> list[_Find]:
    """Whole seasons that leap, in one region or everywhere, and sites that leap and stay."""
    finds: list[_Find] = []
    taken = np.zeros(len(rows), dtype=bool)
    level = grid.level[grid.site] + grid.departure[grid.site, grid.year]
    with np.errstate(divide="ignore"):
        animals = np.exp(level) / noise

    def look(
        sites: np.ndarray, course: np.ndarray, rest: np.ndarray | None, place: str, least: float = 0
    ) -> None:
        inside = sites[grid.site]
        poisson = 1 / np.bincount(grid.year[inside], animals[inside], len(grid.years)).clip(1e-9)
        leap = _leap(course if rest is None else course - rest, poisson, factor, prior, least)
        # A part must leap away from the rest, and not merely be left behind by it.
        if leap and _step(course, leap[0]) / leap[1] >= 0.6:
            at = np.flatnonzero(inside & leap[0][grid.year])
            if not taken[at].any() and len(at) > 1:
                taken[at] = True
                finds.append(_Find(at, leap[1], place))

    for region in np.unique(grid.regions) if grid.regions.any() else ():
        sites = grid.regions == region
        name = rows["region"][sites[grid.site]].iloc[-1]
        look(sites, grid.course(sites), grid.course(~sites), name)
    everywhere = np.ones(len(grid.level), dtype=bool)
    only = rows["site"].iloc[0] if len(everywhere) == 1 else ""
    look(everywhere, grid.course(everywhere), None, only)
    apart = grid.departure - grid.shared
    steps = pd.DataFrame(apart).ffill(axis=1).diff(axis=1).where(np.isfinite(apart)).to_numpy()
    usual = yardsticks.spread(steps[grid.telling].ravel(), prior)
    leaps = (np.abs(steps) >= np.log(max(factor, STRAY_FACTOR))).any(axis=1)
    for site in np.flatnonzero(grid.telling & leaps & (len(apart) > 1)):
        name = rows["site"].iloc[np.argmax(grid.site == site)]
        look(np.arange(len(apart)) == site, grid.departure[site], grid.shared[site], name, usual)
    return finds


def _leap(
    course: np.ndarray, poisson: np.ndarray, factor: float, prior: float, least: float
) -> tuple[np.ndarray, float] | None:
    """The years that stand apart from the rest of a series, and by how much."""
    known = np.flatnonzero(np.isfinite(course))
    if len(known) < FEWEST_YEARS:
        return None
    steps = np.diff(course[known])
    first = int(np.abs(steps).argmax())
    if abs(steps[first]) < np.log(factor):
        return None
    back = int((steps * np.sign(steps[first])).argmin())
    edges = sorted([first, back]) if steps[back] / steps[first] < -0.6 else [first]
    order = np.arange(len(known))
    inside = (order > edges[0]) & (order <= (edges[1] if edges[1:] else len(known)))
    if not edges[1:] and 3 * (first + 1) <= len(known) - 1:  # Then it is the start that is odd.
        inside = ~inside
    if edges[1:] and inside.mean() > 0.5:  # Two lows far apart.
        return None
    years = np.isin(np.arange(len(course)), known[inside])
    excess = _step(course, years)
    usual = max(least, yardsticks.spread(np.delete(steps, edges), prior, suspects=0))
    size = abs(excess) / np.sqrt(usual**2 + poisson[known[[first, first + 1]]].sum())
    odd, rest = (np.sign(excess) * course[known[part]] for part in (inside, ~inside))
    # In a series that swings widely, it is enough to lie far outside all of its swings.
    beyond = np.median(odd) - rest.max()
    is_far = beyond >= np.log(SHIFT_FACTOR) and size >= LEAP / 2 and excess > 0
    lasts = np.median(odd) - np.median(rest) >= abs(excess) / 2
    if abs(excess) >= np.log(factor) and lasts and (size >= LEAP or is_far):
        return years, excess
    return None


def _step(course: np.ndarray, years: np.ndarray) -> float:
    """How far these years lie above their neighbours, at the edges where they meet."""
    known = np.isfinite(course)
    edges = np.diff(years[known].astype(int))
    return float(np.mean((np.diff(course[known]) * edges)[edges != 0]))


def _doubt(
    series: SiteSeries, find: _Find, tables: Traced, stakes: Stakes, of_effort: bool = False
) -> Doubt:
    rows = series.rows.iloc[find.at]
    factor = float(np.exp(find.excess))
    scaled = ["value"] if not of_effort else ["effort", "value"] if series.is_rate else ["effort"]
    instead = rows.assign(**{name: rows[name] / factor for name in scaled})
    column = series.effort_column if of_effort else series.column
    records, year = tables[series.records].loc[rows.index], int(rows["year"].min())
    value = float(records[column][rows["year"] == year].median())
    is_bag = series.records in BAGS
    what = {"count": "bag" if is_bag else "count", "value": "bag" if is_bag else "estimate"}
    facts = {
        "what": what.get(column or "", column),
        "name": series.name if series.records == "covariates" else "",
        "place": find.place,
        "value": value,
        "factor": factor,
        "last_year": int(rows["year"].max()),
    }
    return Doubt(
        "stray" if len(rows[["site", "year"]].drop_duplicates()) == 1 else "shift",
        series.records,
        records,
        year,
        series.season,
        (column, "" if of_effort else series.name, find.place, f"{value:g}"),
        facts,
        series.sway(instead, stakes),
        glaring=bool(find.glaring),
    )
