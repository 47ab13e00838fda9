"""Harvest options from a model with the harvest in its dynamics, and the cull for a target."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from models.advice.shares import spread
from models.advice.terms import Area, Rule
from models.covariates import Scenario
from models.explain import AS_NOW, Fitted
from models.forecast import Forecast
from models.inputs import ALL_AGES

# A harvest shows in the population at most this many years after the first forecast season.
YEARS = 3
MULTIPLES = (0, 0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, 3, 4, 6)
SHARES = (0, 0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8)
NAMED_SHARES = {"ban": 0, "5%": 0.05, "10%": 0.1, "20%": 0.2}
TARGET, WITHIN_RISK = "target", "within_risk"


@dataclass(frozen=True)
class Hunt:
    """The hunt that opens in `this_year`. `counts_kills` if the model forecasts the bag itself."""

    fitted: Fitted
    areas: Sequence[Area]
    first_season: tuple[int, str]
    this_year: int
    counts_kills: bool

    @cached_property
    def sets_a_bag(self) -> bool:
        """A census has no harvest of its own to scale."""
        return not self.counts_kills and "bag" in self.fitted.model.levers(self.fitted.inputs)

    @cached_property
    def _targets(self) -> pd.DataFrame:
        year, season = self.first_season
        first = year - self.fitted.model.estimates_unsurveyed
        targets = self.fitted.inputs.targets((one, season) for one in range(first, year + YEARS))
        return targets[targets["age_class"] == ALL_AGES].reset_index(drop=True)

    def _forecast(self, scenario: Scenario) -> Forecast:
        scenario = replace(scenario, harvest_from_year=self.this_year)
        return self.fitted.forecast(self._targets, scenario)

    @cached_property
    def _as_now(self) -> Forecast:
        return self._forecast(Scenario())

    @cached_property
    def _unhunted(self) -> Forecast:
        return self._forecast(self.scenario(0))

    @cached_property
    def year(self) -> int | None:
        """The first in which the hunt makes a difference."""
        other = self._forecast(Scenario(bag=1)) if self.sets_a_bag else self._as_now
        differs = (np.abs(other.abundance - self._unhunted.abundance) > 0).any(axis=0)
        return int(self._targets["year"][differs].min()) if differs.any() else None

    @cached_property
    def animals(self) -> float:
        """Of a census, at the last count before the hunt shows."""
        years = self._targets["year"]
        rows = ((years == max((self.year or 0) - 1, years.min())) & self._targets["current"]).values
        return float(np.median(self._as_now.rate[:, rows] @ self._targets["effort"][rows].values))

    def scenario(self, size: float) -> Scenario:
        """`size` is a bag for a census, and otherwise a multiple of today's harvest."""
        return Scenario(bag=size) if self.sets_a_bag else Scenario(harvest=size)

    def outcome(self, scenario: Scenario, option: str | None) -> pd.DataFrame:
        forecast, rows = self._forecast(scenario), []
        bag = np.nan if scenario.bag is None else scenario.bag
        if self.counts_kills and self.year:
            bag = self._in_year(forecast.rate, self.areas[0], self.year - 1).mean()
        for area in self.areas:
            after, as_now, unhunted = (
                self._in_year(one.abundance, area, self.year)
                for one in (forecast, self._as_now, self._unhunted)
            )
            before = self._in_year(self._as_now.abundance, area, (self.year or 0) - 1)
            threshold = area.threshold or np.nan
            risk, least = (np.mean(one < threshold) + 0 * threshold for one in (after, unhunted))
            whole = len(area.effort) == len(self.areas[0].effort)
            rows.append(
                area.key
                | {"option": option, "year": self.year, "bag": np.round(bag) if whole else np.nan}
                | {"harvest_share": bag / self.animals if self.sets_a_bag else np.nan}
                | {"threshold": threshold, "risk": risk, "added_risk": risk - least}
                | {"fall_chance": np.mean(after < before) + 0 * before.mean()}
                | spread("next", after)
                | spread("change", _relative(after, unhunted))
                | spread("growth", _relative(after, before))
                | spread("difference", after - as_now)
            )
        return pd.DataFrame(rows)

    def _in_year(self, draws: np.ndarray, area: Area, year: int | None) -> np.ndarray:
        rows = (self._targets["year"] == year).to_numpy()
        if not rows.any():
            return np.full(len(draws), np.nan)
        return area.pooled(draws[:, rows], pd.Index(self._targets["site"][rows]))


def compare(hunt: Hunt, options: Mapping[str, Scenario]) -> pd.DataFrame:
    """The options side by side, or nothing if the model does not respond to them."""
    if not (hunt.sets_a_bag or options) or hunt.year is None:
        return pd.DataFrame()
    if hunt.sets_a_bag:
        bags = {name: Scenario(bag=_round(s * hunt.animals)) for name, s in NAMED_SHARES.items()}
        options = bags | {AS_NOW: Scenario()}
    return pd.concat([hunt.outcome(one, name) for name, one in options.items()], ignore_index=True)


def advise(hunt: Hunt, options: pd.DataFrame, rule: Rule) -> pd.DataFrame:
    """The options with the one that is advised, and a curve of bags with no `option`.

    That is the cull that reaches the target. Without a target it is today's harvest, unless that
    adds more risk than the agency accepts.
    """
    sizes = np.array(SHARES) * hunt.animals if hunt.sets_a_bag else np.array(MULTIPLES, float)
    curve = [hunt.outcome(hunt.scenario(size), None) for size in sizes]
    medians = np.minimum.accumulate([point["next_q50"].iloc[0] for point in curve])
    added = np.array([point["added_risk"].max() for point in curve])
    option, size = AS_NOW, 0.0
    limit = "no_rule" if np.isnan(added).all() else "unchanged"
    if rule.target and medians[-1] > rule.target:
        limit = "out_of_reach"
    elif rule.target:
        option, limit, size = TARGET, TARGET, float(np.interp(-rule.target, -medians, sizes))
    elif options["added_risk"][options["option"] == AS_NOW].max() > rule.added_risk:
        option, limit = WITHIN_RISK, "added_risk"
        size = sizes[np.cumprod(added <= rule.added_risk) > 0][-1]
    chosen = [hunt.outcome(hunt.scenario(size), option)] if option != AS_NOW else []
    table = pd.concat([options, *chosen, *curve], ignore_index=True)
    advised = table["option"] == option
    return table.assign(advised=advised, binding_limit=advised.map({True: limit}), on_slider=False)


def _relative(after: np.ndarray, before: np.ndarray) -> np.ndarray:
    """A population that is gone either way has not changed."""
    return np.divide(after, before, out=np.ones_like(after), where=before != 0) - 1


def _round(bag: float) -> float:
    return float(round(float(f"{bag:.2g}")))
