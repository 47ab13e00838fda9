"""Every kind of record in one shape: a number for a site and season, with the effort behind it."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from checks.doubts.doubt import Traced

BAGS = ("harvest", "covariates")
# How much of a season's change is taken to reach the forecast, by its age in years.
REACH = (1.0, 0.7, 0.5, 0.35)


@dataclass(frozen=True)
class Stakes:
    """What rests on the records.

    A population that `cycles` may leap tenfold before its own record shows that it does.
    `units` are the regions and areas that get a bag of their own, each as the names of its sites.
    `surprises` has site, year, season and how many times the count lay beyond the 90% range of
    the forecast for it: under 1 if below, and 1 if inside.
    """

    counted: str
    is_total: bool = False
    is_census: bool = False
    cycles: bool = False
    units: Sequence[Collection[str]] = ()
    surprises: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True)
class SiteSeries:
    """The records of one species, class or variable in one season of the year.

    `rows` has site, region, year, value and effort, under the records' index. `value` is the
    column `column` times `effort` if that column `is_rate`.
    """

    records: str
    name: str
    season: str
    rows: pd.DataFrame
    column: str | None
    effort_column: str | None = None
    is_rate: bool = False

    @property
    def is_counted(self) -> bool:
        """Whether its values are numbers of animals or photos, which have Poisson noise."""
        return self.records != "estimates"

    def sway(self, instead: pd.DataFrame, stakes: Stakes) -> float:
        """The most that a pooled rate moves if some rows had this `value` and `effort` instead."""
        rows, last = self.rows, self.rows["year"].max()
        rows = rows[rows["year"].isin(rows.loc[instead.index, "year"])]
        now = rows[["value", "effort"]].to_numpy(float)
        then = now.copy()
        then[rows.index.get_indexer(instead.index)] = instead[["value", "effort"]].to_numpy(float)
        years, year = np.unique(rows["year"], return_inverse=True)
        floor = [1.0 if self.is_counted else 1e-9, 1e-9]
        most = 0.0
        for inside in pools(rows, rows.index.isin(instead.index), stakes):
            member = (year == np.arange(len(years))[:, None]) & inside
            moved = np.log((member @ now + floor) / (member @ then + floor)) @ [1, -1]
            most = max(most, (np.abs(moved) * reach(last - years)).max())
        return most


def reach(age_years: np.ndarray | int) -> np.ndarray:
    return np.take(REACH, np.asarray(age_years, dtype=int), mode="clip")


def pools(rows: pd.DataFrame, doubted: np.ndarray, stakes: Stakes) -> Iterator[np.ndarray]:
    """The rows of the whole, and of each unit that holds any of the doubted ones."""
    yield np.ones(len(rows), dtype=bool)
    names = {*rows["site"][doubted], *rows["region"][doubted]} if stakes.units else set()
    for unit in stakes.units:
        if not names.isdisjoint(unit):
            yield (rows["site"].isin(unit) | rows["region"].isin(unit)).to_numpy()


def of(tables: Traced) -> Iterator[SiteSeries]:
    for kind, records in tables.items():
        if len(records) and (shaped := _shaped(kind, tables)):
            rows, column, effort, is_rate = shaped
            rows = rows.dropna(subset=["year", "value"])
            rows = rows[(rows["effort"] > 0) & (rows["value"] >= 0)].astype({"year": int})
            for (name, season), own in rows.groupby(["name", "season"]):
                yield SiteSeries(kind, str(name), str(season), own, column, effort, is_rate)


def _shaped(kind: str, tables: Traced) -> tuple[pd.DataFrame, str | None, str | None, bool] | None:
    rows = tables[kind]

    def shape(**given: object) -> pd.DataFrame:
        plain = {"name": "", "site": "", "region": "", "year": np.nan, "season": "annual"}
        own = {name: rows.get(name, otherwise) for name, otherwise in plain.items()}
        frame = pd.DataFrame(own | {"effort": 1.0} | given, rows.index)
        return frame.fillna({"name": "", "site": "", "region": ""})

    if kind == "counts":
        counts = shape(name=rows["species"], value=rows["count"], effort=rows["effort"])
        return counts, "count", "effort", False
    if kind == "estimates":
        area = rows["area_km2"].fillna(rows["area_km2"].groupby(rows["site"]).transform("median"))
        area = area.fillna(1.0)
        estimates = shape(name=rows["species"], value=rows["value"] * area, effort=area)
        return estimates, "value", "area_km2", True
    if kind == "cameras":
        days = rows["window_days"]
        photos = shape(name=days, value=rows["photos_per_day"] * days, effort=days)
        return photos, "photos_per_day", None, True
    if kind == "surveys":
        groups = tables["detections"].groupby("survey_id").size()
        seen = rows["survey_id"].map(groups).fillna(0)
        return shape(name="", value=seen, effort=rows["effort"]), None, "effort", False
    if kind == "harvest":
        words = rows[["region", "place", "method", "sex"]].astype(object).fillna("")
        site = words["place"].mask(words["place"] == "", words["region"])
        name = (words["method"] + " " + words["sex"]).str.strip()
        bags = shape(name=name, site=site, year=rows["hunting_year"], value=rows["count"])
        return bags, "count", None, False
    if kind == "covariates":
        bags = shape(name=rows["variable"], site=rows["place"], value=rows["value"])
        return bags, "value", None, False
    return None
