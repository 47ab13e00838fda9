"""From trapping records to one catch for each site and season that was trapped."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.inputs import ModelError
from models.vole.dynamics import SEASONS, step_label, steps

ONE_REGION = "all"
VISIT = ["site", "year", "season"]
# Where the other regions catch fewer than this a station, one may well catch nothing.
LOW_CATCH = 2
STATION_COLUMNS = ["region", "first_year", "last_year", "latitude", "longitude"]


@dataclass(frozen=True)
class Catches:
    """`records` are the rows behind the observations, and `notes` account for all the others."""

    observations: pd.DataFrame
    records: pd.DataFrame
    notes: list[str]


def stations(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One row a site, joined from however many sources describe it."""
    listed = tables.get("stations", pd.DataFrame({"site": []}))
    joined = listed.reindex(columns=["site", *STATION_COLUMNS]).groupby("site").first()
    return joined.assign(region=joined["region"].astype(object).fillna(ONE_REGION).astype("str"))


def live_catches(tables: Mapping[str, pd.DataFrame], empty_season_is_zero: bool) -> Catches:
    listed = stations(tables)
    if listed.empty:
        raise ModelError(
            "captures list animals, not visits, so the population also needs a source of "
            "stations that says which were trapped in which years"
        )
    notes: list[str] = []
    rows = _seasonal(tables["captures"], notes)
    rows = _keep(rows, rows["site"].isin(listed.index), "at stations that are not listed", notes)
    rows = _keep(rows, _in_use(rows, listed), "from outside their station's years", notes)
    seasons = _trapped_seasons(rows, empty_season_is_zero, notes)
    visits = listed["region"].reset_index().merge(seasons, how="cross")
    visits = _in_trapped_regions(visits[_in_use(visits, listed)], rows, empty_season_is_zero, notes)
    caught = (rows["day1"] == 1) | (rows["day2"] == 1)
    animals = _keep(rows, caught, "of animals caught on neither day 1 nor day 2", notes)
    counts = animals.groupby(VISIT).size().rename("count")
    observed = visits.join(counts, on=VISIT)
    observed = observed.assign(count=observed["count"].fillna(0).astype(int), effort=1.0)
    return Catches(observed, animals, notes)


def snap_catches(counts: pd.DataFrame, species: Sequence[str]) -> Catches:
    """The species are summed; none means all. A visit counts only if it records each of them."""
    present = sorted(counts["species"].unique())
    for name in species:
        if name not in present:
            raise ModelError(f"no counts are of the species {name!r}; there are {present}")
    notes: list[str] = []
    rows = _seasonal(counts, notes)
    rows = rows[rows["species"].isin(species or present)]
    by_species = rows.groupby([*VISIT, "species"], as_index=False)[["count", "effort"]].sum()
    whole = by_species.groupby(VISIT)["species"].transform("size") == len(set(species or present))
    by_species = _keep(by_species, whole, "from visits that lack one of the species", notes)
    observed = by_species.groupby(VISIT, as_index=False).agg({"count": "sum", "effort": "mean"})
    observed = _keep(observed, observed["effort"] > 0, "with no effort", notes)
    region = rows.sort_values("year", kind="stable").groupby("site")["region"].last()
    if not species and len(present) > 1:
        notes.append(f"No species is set, so the catch is the sum of {', '.join(present)}.")
    return Catches(observed.join(region, on="site"), rows, notes)


def camera_catches(tables: Mapping[str, pd.DataFrame], window_days: int) -> Catches:
    """Photos are the count and days the effort. A season's last session stands for it."""
    notes: list[str] = []
    rows = tables["cameras"].query("window_days == @window_days")
    rows = _seasonal(_keep(rows, rows["year"].notna(), "without a year", notes), notes)
    # Sessions are text, in which 10 would come before 9.
    rows = rows.sort_values("session", key=lambda names: names.str.zfill(20))
    last = ~rows.duplicated(VISIT, keep="last")
    rows = _keep(rows, last, "followed by another session in the same season", notes)
    observed = rows[VISIT].assign(
        region=rows["site"].map(stations(tables)["region"]).astype(object).fillna(ONE_REGION),
        count=(rows["photos_per_day"] * window_days).round().astype(int),
        effort=float(window_days),
    )
    return Catches(observed.astype({"region": "str"}), rows, notes)


def _keep(rows: pd.DataFrame, kept: pd.Series, reason: str, notes: list[str]) -> pd.DataFrame:
    if not kept.all():
        sites = sorted(rows["site"][~kept].unique())
        where = ", ".join(sites) if len(sites) <= 8 else f"{len(sites)} sites"
        notes.append(f"Records {reason} were left out: {(~kept).sum()} ({where}).")
    return rows[kept]


def _seasonal(rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    return _keep(rows, rows["season"].isin(SEASONS), "from neither spring nor autumn", notes)


def _in_use(rows: pd.DataFrame, listed: pd.DataFrame) -> pd.Series:
    first, last = (rows["site"].map(listed[end]) for end in ("first_year", "last_year"))
    return ~((rows["year"] < first) | (rows["year"] > last))


def _in_trapped_regions(
    visits: pd.DataFrame, rows: pd.DataFrame, empty_is_zero: bool, notes: list[str]
) -> pd.DataFrame:
    """A station with no record caught nothing only on evidence that its region was trapped.

    Any record from the region is such evidence. Without one, the region must have reported a later
    season, and this one must have been a low everywhere else.
    """
    cells = visits.join(rows.groupby(VISIT).size().rename("records"), on=VISIT)
    records, step = cells["records"].fillna(0), pd.Series(steps(visits), visits.index)
    reported = records.groupby([visits["region"], step]).transform("sum") > 0
    reported_later = step < step.where(reported).groupby(visits["region"]).transform("max")
    low = records.where(reported).groupby(step).transform("mean") < LOW_CATCH
    zero = ~reported & reported_later & (low | empty_is_zero)
    for chosen, meaning in (
        (zero & low, "a catch of zero, since it was low everywhere"),
        (~reported & ~zero, "not trapped"),
    ):
        silent = sorted({*zip(step[chosen], visits["region"][chosen], strict=True)})
        if silent:
            listed = ", ".join(f"{region} in {step_label(when)}" for when, region in silent[-12:])
            notes.append(f"No record came from {listed}, which is read as {meaning}.")
    return visits[reported | zero]


def _trapped_seasons(rows: pd.DataFrame, empty_is_zero: bool, notes: list[str]) -> pd.DataFrame:
    """The seasons that have arrived. None lies beyond the last record."""
    trapped = np.unique(steps(rows))
    span = np.arange(trapped[0], trapped[-1] + 1) if trapped.size else trapped
    empty = np.setdiff1d(span[np.isin(span % 2, trapped % 2)], trapped)
    if empty.size:
        meaning = "a catch of zero" if empty_is_zero else "not trapped"
        notes.append(
            f"No station has a record for {', '.join(map(step_label, empty))}, which is read as "
            f"{meaning}. The option empty_season_is_zero decides this."
        )
    if empty_is_zero:
        trapped = np.union1d(trapped, empty)
    return pd.DataFrame({"year": trapped // 2, "season": np.array(SEASONS)[trapped % 2]})
