"""A gamekeeper's diary in fortnights, and where it falls short of what the model needs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.fox.culling.dynamics import FORTNIGHTS, Seasons, first_day, step_of
from models.inputs import ModelError

NUMBERS = ["lamping_hours", "foxes_seen", "foxes_killed", "cubs_killed"]
FEWEST_LAMPED_FORTNIGHTS = 6
# The data requirements of Porteus and others (2019).
CUB_SEASONS = 3
LAMPED_FORTNIGHTS_A_CUB_SEASON = 2
LAMPED_WEEKS_A_YEAR = 8
LONGEST_GAP_DAYS = 274
# They ask for steady lamping in the first three months, which is taken as half of the fortnights.
OPENING_FORTNIGHTS = 6
CUB_SEASON_HALF_DAYS = 30


@dataclass(frozen=True)
class Estate:
    """`fortnights` has a row for every step from the diary's first entry to its last.

    `hours` and `seen` come from the nights on which both were noted; `all_hours` from all nights.
    `cubs_at_weaning` spreads a year's cub cull over the dates when they would have been weaned.
    """

    area_km2: float
    seasons: Seasons
    fortnights: pd.DataFrame

    @classmethod
    def of(cls, diary: pd.DataFrame, area_km2: float, seasons: Seasons) -> "Estate":
        table = _by_fortnight(diary.reindex(columns=["date", *NUMBERS]))
        if (lamped := int((table["hours"] > 0).sum())) < FEWEST_LAMPED_FORTNIGHTS:
            raise ModelError(
                f"the diary gives lamping hours and foxes seen in {lamped} fortnights; "
                f"the model needs {FEWEST_LAMPED_FORTNIGHTS} at the very least"
            )
        if table["seen"].sum() == 0:
            raise ModelError("no fox was seen while lamping, so density cannot be followed")
        if table["killed"].sum() == 0:
            raise ModelError("no fox was killed, and only a cull turns sightings into a density")
        table["weaning"] = seasons.weaning[table["fortnight"]]
        table["dispersal"] = seasons.dispersal[table["fortnight"]]
        cubs_that_year = table.groupby("year")["cubs_killed"].transform("sum")
        table["cubs_at_weaning"] = table["weaning"] * cubs_that_year
        return cls(area_km2, seasons, table)

    def yearly_pattern(self, column: str) -> np.ndarray:
        """The mean in each of the year's fortnights, and 0 in any that the diary never reached."""
        means = self.fortnights.groupby("fortnight")[column].mean()
        return means.reindex(range(FORTNIGHTS), fill_value=0.0).to_numpy()


def _by_fortnight(diary: pd.DataFrame) -> pd.DataFrame:
    lamped, counted = diary["lamping_hours"] > 0, _counted(diary)
    entries = pd.DataFrame(
        {
            "all_hours": diary["lamping_hours"],
            "hours": diary["lamping_hours"].where(counted),
            "seen": diary["foxes_seen"].where(counted),
            "killed": diary["foxes_killed"],
            "killed_lamping": diary["foxes_killed"].where(lamped),
            "cubs_killed": diary["cubs_killed"],
        },
        dtype=float,
    )
    step = step_of(diary["date"])
    steps = np.arange(step.min(), step.max() + 1)
    table = entries.groupby(step).sum().reindex(steps, fill_value=0.0).reset_index(drop=True)
    year, fortnight = np.divmod(steps, FORTNIGHTS)
    return table.assign(step=steps, year=year, fortnight=fortnight, start=first_day(steps))


def _counted(diary: pd.DataFrame) -> pd.Series:
    return (diary["lamping_hours"] > 0) & diary["foxes_seen"].notna()


def shortfalls(diary: pd.DataFrame, estate: Estate) -> list[str]:
    """A warning for each data requirement that the diary misses, and for entries left out."""
    diary = diary.reindex(columns=["date", *NUMBERS])
    nights = diary["date"][_counted(diary)].sort_values()
    first, last = diary["date"].min(), diary["date"].max()
    found = [
        *_cub_seasons(nights, first, last, estate.seasons),
        *_thin_years(nights, first, last),
        *_long_gaps(nights, first, last),
        *_left_out(diary),
    ]
    opening = int((estate.fortnights["hours"][:OPENING_FORTNIGHTS] > 0).sum())
    if opening < OPENING_FORTNIGHTS / 2:
        found.append(
            f"Only {opening} of the first {OPENING_FORTNIGHTS} fortnights have lamping, so the "
            "density at the start is poorly known."
        )
    return found


def _cub_seasons(
    nights: pd.Series, first: pd.Timestamp, last: pd.Timestamp, seasons: Seasons
) -> list[str]:
    half = pd.Timedelta(days=CUB_SEASON_HALF_DAYS)
    lamped = {}
    for year in range(first.year, last.year + 1):
        middle = pd.Timestamp(year, 1, 1) + pd.Timedelta(days=seasons.weaning_day - 1)
        if first <= middle <= last:
            lamped[year] = step_of(nights[nights.between(middle - half, middle + half)]).nunique()
    found = []
    if len(lamped) < CUB_SEASONS:
        found.append(
            f"The diary covers {len(lamped)} of the {CUB_SEASONS} cub seasons that the model "
            "needs. With fewer, it tends to overestimate density and carrying capacity."
        )
    if thin := [str(year) for year, n in lamped.items() if n < LAMPED_FORTNIGHTS_A_CUB_SEASON]:
        found.append(
            f"Fewer than {LAMPED_FORTNIGHTS_A_CUB_SEASON} fortnights have lamping while cubs are "
            f"weaned in {', '.join(thin)}, so births are hard to tell from immigration."
        )
    return found


def _thin_years(nights: pd.Series, first: pd.Timestamp, last: pd.Timestamp) -> list[str]:
    """Years run from the diary's first day. An unfinished last one is not judged."""
    weeks = ((nights - first).dt.days // 7).drop_duplicates()
    whole_years = ((last - first).days + 14) // 364
    lamped = np.bincount(weeks // 52, minlength=whole_years)[:whole_years]
    return [
        f"The year from {first + pd.Timedelta(weeks=52 * year):%Y-%m-%d} has lamping in {n} of "
        f"the {LAMPED_WEEKS_A_YEAR} weeks that the model needs."
        for year, n in enumerate(lamped)
        if n < LAMPED_WEEKS_A_YEAR
    ]


def _long_gaps(nights: pd.Series, first: pd.Timestamp, last: pd.Timestamp) -> list[str]:
    return [
        f"There is no lamping from {before:%Y-%m-%d} to {after:%Y-%m-%d}, more than the nine "
        "months that the model can bridge. It assumes that every fox killed then was noted."
        for before, after in zip([first, *nights], [*nights, last], strict=True)
        if (after - before).days > LONGEST_GAP_DAYS
    ]


def _left_out(diary: pd.DataFrame) -> list[str]:
    lamped = diary["lamping_hours"] > 0
    halves = {
        "lamping hours but no number of foxes seen": lamped & diary["foxes_seen"].isna(),
        "foxes seen but no lamping hours": ~lamped & (diary["foxes_seen"] > 0),
    }
    return [
        f"Entries with {what} are left out of the sighting rate, though their kills count: "
        f"{rows.sum()}, the first on {diary['date'][rows].min():%Y-%m-%d}."
        for what, rows in halves.items()
        if rows.any()
    ]
