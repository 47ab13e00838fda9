"""Estimates of the number of foxes from surveys, which pin the level that carcasses leave open."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.fox import seasons
from models.fox.options import FoxOptions
from models.fox.shares import reported_shares
from models.fox.sieve import Sieve

LEFT_OUT = "Survey estimates left out"
JUNE = 6
FEMALE_SHARE = 0.5  # Of the living foxes
# The densest towns hold under 40 foxes per km², so a larger value is a number of foxes.
DENSEST_PER_KM2 = 40
# A survey that finds less than this share of a season's harvest is in some other unit.
SMALLEST_SHARE_OF_HARVEST = 0.1


@dataclass(frozen=True)
class FoxSurveys:
    """One estimate of the whole area's foxes, of both sexes, for each month with a survey.

    `year` is a position among the model's years, which run from June. `area_km2` is known if
    every site has one.
    """

    when: list[str]
    year: np.ndarray
    foxes: np.ndarray
    log_sd: np.ndarray
    hunt_done: np.ndarray
    year_gone: np.ndarray
    area_km2: float | None = None


NONE = FoxSurveys([], np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0))


def surveys(
    estimates: pd.DataFrame | None,
    kills: pd.DataFrame,
    dated_kills: pd.DataFrame,
    harvest: pd.Series,
    options: FoxOptions,
    sieve: Sieve,
) -> FoxSurveys:
    """`harvest` is by hunting year, over all the model's years."""
    if estimates is None or estimates.empty:
        return NONE
    rows = _usable(estimates, set(kills["region"].dropna()), options, sieve)
    if rows.empty:
        return NONE
    totals = _whole_area(rows)
    year = rows["year"] - (rows["month"] < JUNE)
    total = totals["foxes"][pd.MultiIndex.from_frame(rows[["year", "month"]])].to_numpy()
    checks = {
        "outside the seasons with a harvest on record": year.isin(harvest.index),
        "of too small a part of the area": np.isfinite(total),
        "far below the harvest (if they are densities, give area_km2)": (
            total >= SMALLEST_SHARE_OF_HARVEST * harvest.mean()
        ),
    }
    for why, passed in checks.items():
        rows = sieve.keep(rows, pd.Series(passed, year.index)[rows.index], LEFT_OUT, why)
    totals = totals.reset_index().merge(rows[["year", "month"]].drop_duplicates())
    month = totals["month"].to_numpy()
    year_gone = seasons.year_gone(month)
    areas = rows.sort_values("year").groupby("site")["area_km2"].last().astype(float)
    return FoxSurveys(
        [f"{y}-{m:02d}" for y, m in zip(totals["year"], month, strict=True)],
        totals["year"].to_numpy() - (month < JUNE) - harvest.index[0],
        totals["foxes"].to_numpy(),
        np.sqrt(totals["log_variance"].to_numpy()),
        _hunt_done(dated_kills, year_gone),
        year_gone,
        float(areas.sum()) if len(areas) and (areas > 0).all() else None,
    )


def hunt_by_month(dated_kills: pd.DataFrame) -> np.ndarray:
    """Shares of the kills from June on. Those of a season that opens earlier count in June."""
    return np.diff(_hunt_done(dated_kills, np.arange(1, 12) / 12), prepend=0, append=1)


def _usable(
    rows: pd.DataFrame, hunted_regions: set[str], options: FoxOptions, sieve: Sieve
) -> pd.DataFrame:
    rows = rows.reset_index(drop=True).reindex(columns=[*{*rows, "area_km2", "month", "cv"}])
    if options.survey_species:
        rows = rows[rows["species"] == options.survey_species]
    elif "species" in rows and rows["species"].nunique() > 1:
        why = "of several species (choose one with the option survey_species)"
        rows = sieve.keep(rows, rows["species"].isna(), LEFT_OUT, why)
    # A site that is named after one of the harvest's regions is that region.
    region = rows["region"].mask(rows["site"].isin(hunted_regions), rows["site"])
    is_named = region.isin(hunted_regions).any() or bool(options.regions)
    if is_named:
        why = "of other places than the harvest's regions"
        rows = sieve.keep(rows, region.isin(hunted_regions), LEFT_OUT, why)
    rows = sieve.keep(rows, rows["month"].notna(), LEFT_OUT, "without a month")
    rows = sieve.keep(rows, (rows["cv"] > 0) & (rows["value"] > 0), LEFT_OUT, "without a CV")
    if is_named and (lacking := hunted_regions - set(region[rows.index])):
        why = f"as no survey covers {', '.join(sorted(lacking))} (set the option regions)"
        rows = sieve.keep(rows, rows["value"].isna(), LEFT_OUT, why)
    is_number = rows.groupby("site")["value"].transform("max") > DENSEST_PER_KM2
    area = rows["area_km2"].astype(float).mask(is_number)
    area = area.groupby(rows["site"]).transform(lambda own: own.ffill().bfill())
    rows = rows.assign(foxes=rows["value"] * area.fillna(1)).astype({"year": int, "month": int})
    # Sites that were surveyed once each, in neighbouring months, make one survey.
    usual = rows.groupby("year")["month"].transform(lambda own: own.mode()[0])
    is_one_round = ~rows.duplicated(["site", "year"]).groupby(rows["year"]).transform("any")
    is_near = (rows["month"] - usual).abs() <= 1
    return rows.assign(month=rows["month"].mask(is_one_round & is_near, usual))


def _whole_area(rows: pd.DataFrame) -> pd.DataFrame:
    """A site that a survey missed is filled in from its usual share, with that share's doubt."""
    rows = rows.assign(variance=(rows["foxes"] * rows["cv"]) ** 2)
    by_site = rows.pivot_table("foxes", ["year", "month"], "site", aggfunc="mean")
    decimal_year = by_site.index.get_level_values(0) + by_site.index.get_level_values(1) / 12
    shares = reported_shares(by_site.set_axis(decimal_year)).set_axis(by_site.index)
    seen = by_site.sum(axis=1)
    variance = rows.groupby(["year", "month"])["variance"].sum() / seen**2
    return pd.DataFrame(
        {"foxes": seen / shares["share"], "log_variance": np.log1p(variance) + shares["variance"]}
    )


def _hunt_done(kills: pd.DataFrame, year_gone: np.ndarray) -> np.ndarray:
    """The share of a season's kills that are dated earlier. Without dates, the hunt is even."""
    dated = kills.dropna(subset="date")
    if dated.empty:
        return year_gone
    june = pd.to_datetime(dated["hunting_year"].astype(int).astype(str) + "-06-01")
    gone = (pd.to_datetime(dated["date"]) - june).dt.days.to_numpy() / 365.25
    return (gone[:, None] < year_gone).mean(axis=0)
