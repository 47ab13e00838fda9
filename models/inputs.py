"""What a model is given: one population's records, cut to what was known on a date."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from models.coverage import SEASONS, Coverage, Roster

T = TypeVar("T")
ALL_AGES = "all"
OBSERVATION_COLUMNS = ["site", "region", "year", "season", "age_class", "count", "effort"]


class ModelError(Exception):
    """The data cannot support this model; the message says what is lacking."""


@dataclass(frozen=True)
class Covariate:
    """Values in their own units, as [site, year], with NaN where unknown.

    Sites in different `parts` take the covariate from different series, so each part is
    standardised alone. `forecasts` holds another model's [draw, site] values for unknown years.
    """

    values: pd.DataFrame
    log: bool = False
    recent_years: int = 10
    parts: pd.Series | None = None
    forecasts: Mapping[int, np.ndarray] = field(default_factory=dict)

    def transform(self, values: np.ndarray) -> np.ndarray:
        return np.log1p(np.maximum(values, 0)) if self.log else values

    def table(self, sites: Sequence[str], years: Sequence[int]) -> np.ndarray:
        return self.values.reindex(index=sites, columns=years).to_numpy(dtype=float)


@dataclass(frozen=True)
class Inputs:
    """`tables` holds frames by record kind, and `observations` what the family makes of them.

    `reports` says who has reported, where that is not the observed sites. `unfinished` holds
    observations that are kept from the models, as they are only a part of their site's season.
    """

    tables: Mapping[str, pd.DataFrame]
    observations: pd.DataFrame
    options: Any
    covariates: Mapping[str, Covariate] = field(default_factory=dict)
    roster: Roster = field(default_factory=Roster)
    reports: pd.DataFrame | None = None
    unfinished: pd.DataFrame | None = None
    is_estimate: bool = False
    is_total: bool = False

    def derived(self, work: "Callable[[Inputs], T]") -> T:
        """`work(self)`, done once: a fit is forecast many times over from the same records."""
        known = vars(self).setdefault("_derived", {})
        if work not in known:
            known[work] = work(self)
        return known[work]

    def __getstate__(self) -> dict[str, Any]:
        return {part.name: getattr(self, part.name) for part in fields(self)}

    @cached_property
    def coverage(self) -> Coverage:
        return self._observed if self.reports is None else Coverage(self.reports, self.roster)

    @cached_property
    def _observed(self) -> Coverage:
        return Coverage(self.observations, self.roster)

    def usual_sites(self, season: str) -> set[str]:
        return self._observed.usual_sites(season)

    @cached_property
    def sites(self) -> list[str]:
        return sorted(self.observations["site"].unique())

    @cached_property
    def years(self) -> list[int]:
        """Every year from the first survey to the last, surveyed or not."""
        surveyed = self.observations["year"]
        return list(range(int(surveyed.min()), int(surveyed.max()) + 1))

    def targets(self, seasons: Iterable[tuple[int, str]]) -> pd.DataFrame:
        """Every site surveyed so far, in each (year, season), at its last effort.

        `current` marks the usual sites, which the regions' and the total's figures pool. They are
        summed if there is a column `is_total`, so a stored forecast keeps its meaning.
        """
        seen = self.observations.assign(order=season_order(self.observations))
        last = seen.sort_values("order", kind="stable").groupby(["site", "age_class"]).tail(1)
        last = last.sort_values(["age_class", "site"])
        columns = ["site", "region", "year", "season", "age_class", "effort"]
        frames = [
            last[columns].assign(
                year=year, season=season, current=last["site"].isin(self.usual_sites(season))
            )
            for year, season in seasons
        ]
        targets = pd.concat(frames, ignore_index=True)
        marks = {"is_estimate": self.is_estimate, "is_total": self.is_total}
        return targets.assign(**{name: True for name, holds in marks.items() if holds})


def season_order(frame: pd.DataFrame) -> pd.Series:
    """A number that sorts rows by year and season."""
    return frame["year"] * len(SEASONS) + frame["season"].map(SEASONS.index).astype(int)


def index_of(values: Iterable[Any], labels: Iterable[Any]) -> np.ndarray:
    """Positions of `values` in `labels`.

    Compiled models do not check bounds, so a stray index would give a wrong posterior silently.
    """
    wanted = list(values)
    positions = pd.Index(list(labels)).get_indexer(wanted)
    if (positions < 0).any():
        raise ModelError(f"{wanted[int(positions.argmin())]!r} is not among the model's labels")
    return positions
