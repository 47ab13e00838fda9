"""The pieces that the page, the brief and the mail are laid out from, and the order of rows."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

import pandas as pd

from reports.wording import Words

SEASON_TIME = {"spring": -0.2, "annual": 0.0, "autumn": 0.2}
TOTAL = pd.Series({"level": "total", "unit": "total"})
Work = TypeVar("Work", bound=Callable[..., Any])


@dataclass(frozen=True)
class Remark:
    """A doubt has a `topic`, by which the overview names it."""

    text: str
    warns: bool = False
    topic: str = ""


@dataclass(frozen=True)
class Cell:
    text: str
    note: str = ""


@dataclass(frozen=True)
class Table:
    """`key` is the column to read first, and `marked` the row."""

    head: list[str]
    rows: list[list[str]]
    caption: str = ""
    key: int | None = None
    marked: int | None = None

    def is_words(self, column: int) -> bool:
        """Words are set to the left, and figures to the right."""
        return any(row[column][:1].isalpha() for row in self.rows)


@dataclass(frozen=True)
class Picture:
    png: bytes
    alt: str
    title: str = ""


def kept(work: Work) -> Work:
    """Every outlet and recipient gets the same result, for as long as the first argument lives."""
    results: WeakKeyDictionary[Any, dict[Hashable, Any]] = WeakKeyDictionary()

    @wraps(work)
    def once(owner: Any, *arguments: Hashable) -> Any:
        own = results.setdefault(owner, {})
        if arguments not in own:
            own[arguments] = work(owner, *arguments)
        return own[arguments]

    return cast(Work, once)


def times(frame: pd.DataFrame) -> pd.Series:
    """Each row's place on a time axis in years."""
    return frame["year"] + frame["season"].map(SEASON_TIME).astype(float)


def by_season(frame: pd.DataFrame) -> list[pd.DataFrame]:
    return [] if frame.empty else [rows for _, rows in frame.groupby(times(frame).to_numpy())]


def by_unit(frame: pd.DataFrame) -> list[pd.DataFrame]:
    """The total, then the regions. The total of a single region would only repeat it."""
    if frame.empty:
        return []
    regions = [rows for _, rows in frame[frame["level"] == "region"].groupby("unit")]
    total = frame[frame["level"] == "total"]
    return regions if len(regions) == 1 or total.empty else [total, *regions]


def unit_rows(season: pd.DataFrame) -> list[Any]:
    return [rows.iloc[0] for rows in by_unit(season)]


def unit_name(row: pd.Series, words: Words) -> str:
    return words["all_regions"] if row["level"] == "total" else str(row["unit"])


def same_unit(frame: pd.DataFrame, row: pd.Series) -> pd.DataFrame:
    if frame.empty:
        return frame
    rows = frame[(frame["level"] == row["level"]) & (frame["unit"] == row["unit"])]
    return rows.iloc[times(rows).argsort()]
