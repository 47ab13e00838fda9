"""The series and programmes of the wide benchmark, and the years in which each is scored."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

SERIES_YEARS, PROGRAMME_YEARS = 5, 3
CLEAR_TREND_R2 = 0.6
SETS = ("score", "trend", "programmes", "tune")


@dataclass(frozen=True)
class Case:
    """`rows` has site, region, year, count and effort. Cases of one `source` share their luck."""

    name: str
    source: str
    sets: frozenset[str]
    rows: pd.DataFrame
    is_count: bool
    years: list[int]

    def scored(self, year: int) -> pd.DataFrame:
        """That year's rows, at the sites that were surveyed before."""
        earlier = self.rows["site"][self.rows["year"] < year]
        rows = self.rows[(self.rows["year"] == year) & self.rows["site"].isin(earlier)]
        return rows.sort_values("site")

    def history(self, year: int) -> pd.DataFrame:
        """Counts for each unit of effort before that year, as [site, year]."""
        rows = self.rows[self.rows["year"] < year]
        rates = rows.assign(rate=rows["count"] / rows["effort"]).pivot_table("rate", "site", "year")
        return rates.reindex(columns=range(rows["year"].min(), year))


def cases(data: Path, sets: list[str]) -> list[Case]:
    found = [*_surveys(data / "many-series"), *_programmes(data / "more-programmes")]
    return [case for case in found if case.sets & set(sets)]


def _surveys(folder: Path) -> Iterator[Case]:
    about = pd.read_csv(folder / "series.csv", index_col="series")
    for name, own in pd.read_csv(folder / "values.csv").sort_values("year").groupby("series"):
        if (series := about.loc[name])["kind"] != "survey":
            continue
        before = own.iloc[:-SERIES_YEARS]
        logs = np.log(before["value"] + (series["is_count"] or before["value"].min() <= 0))
        has_trend = logs.nunique() > 1 and logs.corr(before["year"]) ** 2 > CLEAR_TREND_R2
        rows = own.assign(site="all", region="all", count=own["value"], effort=1.0)
        yield Case(
            name,
            str(series["source"]),
            frozenset([series["part"], *["trend"] * int(has_trend)]),
            rows.drop(columns=["series", "value"]),
            bool(series["is_count"]),
            own["year"].tolist()[-SERIES_YEARS:],
        )


def _programmes(folder: Path) -> Iterator[Case]:
    for path in sorted(folder.glob("*.csv")):
        rows = pd.read_csv(path, dtype={"site": str, "region": str})
        years = sorted(set(rows["year"]))[-PROGRAMME_YEARS:]
        yield Case(path.stem, path.stem, frozenset(["programmes"]), rows, True, years)
