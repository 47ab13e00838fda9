"""From carcasses, harvest totals, pup counts and genotypes to the data of the likelihoods."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.fox import harvest
from models.fox.harvest import BREEDING_COLUMNS
from models.fox.options import FoxOptions, Window
from models.fox.parameters import AGES
from models.fox.sieve import Sieve
from models.fox.surveys import FoxSurveys, hunt_by_month, surveys
from models.inputs import Inputs, ModelError

EVEN_SEX_RATIO = 0.5
EVERY_DAY = pd.Series(pd.date_range("2001-01-01", "2001-12-31"))


@dataclass(frozen=True)
class Breeding:
    """Sums over the females examined, as [breeding year, age]."""

    examined: np.ndarray
    pregnant: np.ndarray
    litters: np.ndarray
    young: np.ndarray


@dataclass(frozen=True)
class FoxData:
    """Arrays run over `years`. Breeding has one year more: the last season's embryos.

    `harvested` counts both sexes and is NaN for a season without a total. The regions that
    reported it usually take `share_reported` of the area's harvest. `aged` is the age-at-harvest
    matrix of females, and `unaged_adults` those known only to be adult. `effort` is hunter-days
    over their mean, and 1 if none are on record.
    """

    years: list[int]
    harvested: np.ndarray
    share_reported: np.ndarray
    share_log_variance: np.ndarray
    female_share: float
    aged: np.ndarray
    unaged_adults: np.ndarray
    breeding: Breeding
    dens: np.ndarray
    pups: np.ndarray
    immigrants: int
    residents: int
    surveys: FoxSurveys
    area_km2: float | None
    effort: np.ndarray
    hunt_by_month: np.ndarray
    notes: list[str]

    @property
    def whole_harvest(self) -> np.ndarray:
        return self.harvested / self.share_reported

    def share_aged(self) -> np.ndarray:
        """The share of each age's harvest, of both sexes, that is in `aged`, as [year, age]."""
        adults = self.aged[:, 1:].sum(axis=1)
        classed = (self.aged.sum(axis=1) + self.unaged_adults) / np.fmax(self.whole_harvest, 1)
        share = np.outer(classed, np.ones(len(AGES)))
        of_adults = 1 - self.unaged_adults / np.maximum(adults + self.unaged_adults, 1)
        share[:, 1:] *= of_adults[:, None]
        return share


def records_of(inputs: Inputs) -> FoxData:
    return inputs.derived(_read)


def _read(inputs: Inputs) -> FoxData:
    return fox_data(inputs.tables, inputs.options)


def fox_data(tables: Mapping[str, pd.DataFrame], options: FoxOptions) -> FoxData:
    sieve = Sieve()
    what = "Carcasses left out"
    carcasses = harvest.in_study(harvest.table(tables, "carcasses"), options, sieve, what)
    kills = harvest.kills(tables, options, sieve)
    if kills.empty:
        raise ModelError("no harvest is left by the options regions, methods and first_year")
    totals, remarks = harvest.totals(kills, sieve)
    if totals.empty:
        raise ModelError("no season has a harvest from enough of the regions")
    years = list(range(int(totals.index.min()), int(totals.index.max()) + 1))
    if harvest.has_totals(tables):
        remarks += harvest.missing_carcasses(carcasses, years[-1], options)
    else:
        remarks += ["There are no harvest totals, so the carcasses count as the whole harvest."]
    in_season = carcasses["hunting_year"].isin(totals.index)
    carcasses = sieve.keep(carcasses, in_season, "Carcasses left out", "in seasons with no total")
    females = sieve.keep(
        carcasses,
        carcasses["sex"] == "female",
        "Carcasses left out of the age and breeding data",
        "male or unsexed",
    )
    aged, unaged_adults = _age_at_harvest(females, years, options, sieve)
    harvested, share, variance = totals.reindex(years)[["count", "share", "variance"]].T.to_numpy()
    _refuse_more_aged_than_harvested(years, aged.sum(axis=1) + unaged_adults, harvested / share)
    taken = harvest.by_method(carcasses, options, Sieve(), what)
    whole_harvest = pd.Series(harvested / share, years)
    counted = surveys(tables.get("estimates"), kills, taken, whole_harvest, options, sieve)
    effort, effort_notes = harvest.effort(tables, options, pd.Series(share, years))
    return FoxData(
        years,
        harvested,
        share,
        variance,
        _female_share(kills, options),
        aged,
        unaged_adults,
        _breeding(females, years, options, sieve),
        *_pup_counts(tables.get("pups"), years, sieve),
        *_origins(tables.get("genotypes"), options),
        counted,
        options.area_km2 or counted.area_km2,
        effort.interpolate(limit_direction="both").fillna(1).to_numpy(),
        hunt_by_month(taken),
        notes=remarks + effort_notes + sieve.notes(),
    )


def in_window(dates: pd.Series, window: Window) -> pd.Series:
    """False where the date is missing."""
    dates = pd.to_datetime(dates)
    day = dates.dt.month * 100 + dates.dt.day
    first, last = (int(edge.replace("-", "")) for edge in window)
    return day.between(first, last) if first <= last else (day >= first) | (day <= last)


def _female_share(kills: pd.DataFrame, options: FoxOptions) -> float:
    if options.female_share is not None:
        return options.female_share
    females, males = (kills["count"][kills["sex"] == sex].sum() for sex in ("female", "male"))
    return float(females / (females + males)) if females else EVEN_SEX_RATIO


def _age_at_harvest(
    females: pd.DataFrame, years: list[int], options: FoxOptions, sieve: Sieve
) -> tuple[np.ndarray, np.ndarray]:
    what = "Females left out of the age-at-harvest matrix"
    females = harvest.by_method(females, options, sieve, what)
    classed = females["age_years"].notna() | (females["adult"] == 1)
    females = sieve.keep(females, classed, what, "not aged")
    if not in_window(EVERY_DAY, options.ageing_window).all():
        females = sieve.keep(females, females["date"].notna(), what, "without a date")
        in_time = in_window(females["date"], options.ageing_window)
        females = sieve.keep(females, in_time, what, "outside the ageing window")
    aged = females[females["age_years"].notna()]
    unaged = females["hunting_year"][females["age_years"].isna()].value_counts()
    matrix = _by_year_and_age(aged["hunting_year"] - years[0], aged["age_years"], 1, len(years))
    return matrix, unaged.reindex(years, fill_value=0).to_numpy(dtype=float)


def _refuse_more_aged_than_harvested(
    years: list[int], aged: np.ndarray, harvested: np.ndarray
) -> None:
    for year, examined, total in zip(years, aged, harvested, strict=True):
        if examined > total:
            raise ModelError(
                f"the hunting year {year} has {examined:.0f} aged females but a harvest total of "
                f"{total:.0f}; the totals must cover the same area and methods as the carcasses"
            )


def _breeding(
    females: pd.DataFrame, years: list[int], options: FoxOptions, sieve: Sieve
) -> Breeding:
    """Scars tell of the spring before the hunting year; embryos of the next, a year older."""
    what = "Examined females left out of the breeding data"
    females = females[females[BREEDING_COLUMNS].notna().any(axis=1)]
    females = sieve.keep(females, females["age_years"].notna(), what, "not aged")
    carrying = in_window(females["date"], options.embryo_window)
    carrying &= females["embryos"].notna() | females["pregnant"].notna()
    scarred = in_window(females["date"], options.scar_window) & females["placental_scars"].notna()
    young = females["embryos"].where(carrying, females["placental_scars"])
    females = females.assign(
        year=females["hunting_year"] + carrying - years[0],
        age=females["age_years"] + carrying,
        young=young.fillna(0),
        bred=(young > 0) | (carrying & (females["pregnant"] == 1)),
    )
    females = sieve.keep(females, carrying | scarred, what, "outside the scar and embryo windows")
    females = sieve.keep(females, females["age"] >= 1, what, "too young to have bred")
    weights = (1, females["bred"], females["young"] > 0, females["young"])
    sums = (_by_year_and_age(females["year"], females["age"], w, len(years) + 1) for w in weights)
    return Breeding(*sums)


def _by_year_and_age(
    year: pd.Series, age_years: pd.Series, weight: pd.Series | int, n_years: int
) -> np.ndarray:
    table = np.zeros((n_years, len(AGES)))
    age_class = np.minimum(age_years.to_numpy(dtype=int), len(AGES) - 1)
    np.add.at(table, (year.to_numpy(dtype=int), age_class), np.asarray(weight, dtype=float))
    return table


def _pup_counts(
    pups: pd.DataFrame | None, years: list[int], sieve: Sieve
) -> tuple[np.ndarray, np.ndarray]:
    if pups is None or pups.empty:
        return np.zeros(len(years)), np.zeros(len(years))
    what = "Pup counts left out"
    pups = sieve.keep(pups, pups["year"].isin(years), what, "outside the years with a harvest")
    pups = sieve.keep(pups, pups["pups"] > 0, what, "at dens with no litter")
    yearly = pups.groupby("year")["pups"].agg(["size", "sum"]).reindex(years, fill_value=0)
    return yearly["size"].to_numpy(dtype=float), yearly["sum"].to_numpy(dtype=float)


def _origins(genotypes: pd.DataFrame | None, options: FoxOptions) -> tuple[int, int]:
    if genotypes is None or genotypes.empty:
        return 0, 0
    p_local, threshold = genotypes["p_local"], options.immigrant_threshold
    return int((p_local < threshold).sum()), int((p_local >= threshold).sum())
