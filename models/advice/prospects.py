"""From a fitted model to each area's prospect for one hunt."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from models.advice import hunters
from models.advice.effects import Projected, Subtraction
from models.advice.rule import Prospect
from models.advice.stock import NUMBER, Pooled
from models.advice.terms import Area, Rule
from models.covariates import Scenario
from models.explain import Fitted
from models.family import Measure
from models.forecast import Forecast
from models.inputs import ALL_AGES, Inputs, ModelError

COURSES_A_CHAIN = 250
USUAL_YEARS, FEWEST_USUAL_YEARS = 10, 3
MULTIPLES = (0, 0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, 3, 4, 6)
# Recent hunts lift the forecast without them by no more than the first. Above the second, the
# habitat or the bags must be wrong, and lift nothing.
MOST_SHARE_NOW, IMPOSSIBLE_SHARE_NOW = 0.3, 0.5
# With less of its usual effort than this, an area counts as not surveyed, though not as abandoned.
THIN_SURVEY = 0.5


@dataclass(frozen=True)
class Hunt:
    """The hunt that follows the count of `year`. The counts up to `counted_year` should be in."""

    fitted: Fitted
    measure: Measure
    areas: Sequence[Area]
    rule: Rule
    stock: Mapping[int, Pooled]
    year: int
    counted_year: int
    season: str

    def forecast(self, scenario: Scenario) -> tuple[pd.Index, Forecast]:
        years = range(self.year, self.year + self.rule.years_to_target + 1)
        scenario = replace(scenario, harvest_from_year=self.year)
        return _forecast(self.fitted, years, self.season, scenario)


def for_hunt(hunt: Hunt) -> list[Prospect]:
    """One for each area, or none if the model cannot say what a bag does."""
    model, inputs = hunt.fitted.model, hunt.fitted.inputs
    if hunt.rule.additivity:
        estimates_now = hunt.year in hunt.stock and model.estimates_unsurveyed
        found = _by_experiments(hunt) if estimates_now else []
    elif hunt.measure.is_harvest:
        found = _by_projection(hunt) if "harvest" in model.levers(inputs) else []
    else:
        found = _by_subtraction(hunt) if "bag" in model.levers(inputs) else []
    if not all(np.isfinite(one.now).all() for one in found):
        return []
    return [replace(one, **_record(hunt, one.area)) for one in found]


def _by_experiments(hunt: Hunt) -> list[Prospect]:
    """Surveys cannot show what a bag does, so field experiments scale the forecast as now."""
    fitted, rule = hunt.fitted, hunt.rule
    sites, as_now = hunt.forecast(Scenario())
    loss = additivity(rule, fitted.seed, as_now.n_draws)
    persistence, found = fitted.model.persistence(fitted.posterior), []
    shares: dict[str | None, float] = {}
    for area in hunt.areas:
        densities, animals = (_medians(hunt, area, n) for n in (hunt.measure.abundance, NUMBER))
        earlier, share = area.bags[area.bags.index < hunt.year], rule.share_now
        if share is None:
            share = hunters.share_now(earlier, animals)
        shares[area.name] = share = shares.get(area.part_of, 0.0) if share is None else share
        course = _pooled(as_now.abundance, area, sites)
        effect = Subtraction(
            course,
            loss,
            max(rule.additivity or ()),
            forecast_share(share),
            None if persistence is None else np.atleast_2d(persistence),
        )
        pace = hunters.bag_a_day(earlier, densities, densities[hunt.year])
        found.append(
            Prospect(area, course[0], effect, share, animals.get(hunt.year), bag_a_day=pace)
        )
    return found


def forecast_share(share_now: float) -> float:
    """The share that the forecast as now is taken to have lost to the hunt."""
    return 0.0 if share_now > IMPOSSIBLE_SHARE_NOW else min(share_now, MOST_SHARE_NOW)


def _by_subtraction(hunt: Hunt) -> list[Prospect]:
    """The model subtracts recorded bags, so a new one is taken from its forecast without any."""
    fitted, options = hunt.fitted, hunt.fitted.inputs.options
    (sites, unhunted), (_, as_now) = hunt.forecast(Scenario(bag=0)), hunt.forecast(Scenario())
    each = fitted.model.animals_each(fitted.posterior, fitted.inputs)
    persistence, found = fitted.model.persistence(fitted.posterior), []
    if each is None:
        return []
    each = each[:, pd.Index(fitted.inputs.sites).get_indexer(sites)]
    loss = 1 / (1 - options.wounding_loss)
    for area in hunt.areas:
        course = _pooled(unhunted.abundance, area, sites)
        animals = area.summed(unhunted.abundance[:, : len(sites)] * each, sites)
        effect = Subtraction(
            course,
            loss,
            loss,
            persistence=None if persistence is None else np.atleast_2d(persistence),
            animals_each=np.divide(animals, course[0], np.ones(len(animals)), where=course[0] > 0),
            counted_after_hunt=options.counted == "after_hunt",
            most=1 / loss,
        )
        left = np.median(_pooled(as_now.abundance, area, sites)[1]) / (np.median(course[1]) or 1)
        share = max(1 - left, 0) / loss if effect.hunted else 0.0
        found.append(Prospect(area, course[0], effect, float(share), effect.hunted))
    return found


def _by_projection(hunt: Hunt) -> list[Prospect]:
    """The model forecasts the bag itself, so it is run with several multiples of today's hunt."""
    runs, found = [hunt.forecast(Scenario(harvest=multiple)) for multiple in MULTIPLES], []
    for area in hunt.areas:
        courses = np.stack([_pooled(run.abundance, area, sites) for sites, run in runs])
        bags = np.array([_pooled(run.rate, area, sites)[0].mean() for sites, run in runs])
        now = courses[MULTIPLES.index(1), 0]
        animals = float(np.median(now)) * hunt.measure.animals_each
        shares = np.maximum.accumulate(bags) / (animals or 1) + 1e-12 * np.arange(len(bags))
        share_now = float(shares[MULTIPLES.index(1)])
        found.append(Prospect(area, now, Projected(shares, courses[:, 1:]), share_now, animals))
    return found


def shares_for(total: Prospect, multiples: Mapping[str, float]) -> dict[str, float] | None:
    """The share that each multiple of today's hunt takes, where the model forecasts the bag."""
    if not isinstance(total.effect, Projected):
        return None
    shares = total.effect.shares
    return {name: float(np.interp(one, MULTIPLES, shares)) for name, one in multiples.items()}


def count_as_now(hunt: Hunt, total: Prospect) -> float:
    """What the advice takes the next count to be if nothing changes, in the forecast's unit."""
    year = hunt.counted_year + 1
    sites, own = _forecast(hunt.fitted, [year], hunt.season)
    rate, abundance = (np.median(total.area.pooled(d, sites)) for d in (own.rate, own.abundance))
    if hunt.measure.is_harvest:
        return float(total.share_now * (total.animals or 0) if year == hunt.year else rate)
    assumed = total.abundance if year == hunt.year else abundance
    if year > hunt.year and isinstance(effect := total.effect, Subtraction):
        share = effect.forecast_share if hunt.rule.additivity else total.share_now
        assumed = np.median(total.after(share))
    return float(rate * assumed / abundance) if abundance else 0.0


def _record(hunt: Hunt, area: Area) -> dict[str, Any]:
    """What the earlier years and the latest survey say of an area."""
    earlier = _medians(hunt, area, hunt.measure.abundance).loc[: hunt.year - 1].tail(USUAL_YEARS)
    bags = area.bags["shot"][(area.bags.index < hunt.year) & (area.bags["shot"] > 0)]
    now = hunt.stock.get(hunt.year, {}).get(area, {})
    young = [np.median(draws) for name, draws in now.items() if name.endswith("_per_pair")]
    return evidence(hunt.fitted.inputs, area, hunt.counted_year) | {
        "usual": float(earlier.median()) if len(earlier) >= FEWEST_USUAL_YEARS else None,
        "young_per_pair": float(young[0]) if young and np.isfinite(young[0]) else None,
        "last_bag": float(bags.sort_index().iloc[-1]) if len(bags) else None,
    }


def evidence(inputs: Inputs, area: Area, counted_year: int) -> dict[str, Any]:
    seen = inputs.observations
    seen = seen[(seen["age_class"] == ALL_AGES) & seen["site"].isin(area.effort.index)]
    latest = seen[seen["year"] == seen["year"].max()]
    covered = area.effort[latest["site"].unique()].sum() / area.effort.sum()
    return {
        "years_unsurveyed": max(counted_year - int(seen["year"].max()), 0),
        "is_thinly_surveyed": bool(covered < THIN_SURVEY),
        # A few empty sites close their own area, but do not speak for the parts of a larger one.
        "saw_none": not latest["count"].any() and (not area.parts or covered >= THIN_SURVEY),
    }


def courses(
    fitted: Fitted, area: Area, years: Sequence[int], season: str
) -> tuple[np.ndarray, np.ndarray]:
    """The area's density as [draw, year] if hunted as now, and each draw's persistence."""
    fitted = replace(fitted, posterior=fitted.posterior.thinned(COURSES_A_CHAIN))
    persistence = fitted.model.persistence(fitted.posterior)
    if persistence is None:
        raise ModelError("the model does not say how long a loss lasts")
    sites, forecast = _forecast(fitted, years, season)
    return _pooled(forecast.abundance, area, sites).T, persistence


def count_error(fitted: Fitted, area: Area, season: str) -> float:
    """The coefficient of variation of the latest density."""
    sites, latest = _forecast(fitted, fitted.inputs.years[-1:], season)
    density = area.pooled(latest.abundance, sites)
    return float(density.std() / density.mean())


def additivity(rule: Rule, seed: int, n_draws: int) -> np.ndarray:
    low, high = rule.additivity or (1, 1)
    return np.random.default_rng([seed, 2]).uniform(low, high, n_draws)


def habitat_km2(area: Area, areas: Sequence[Area]) -> float | None:
    """The sum of its parts', where all have one."""
    own = {one.name: one.habitat_km2 or 0.0 for one in areas if not one.parts}
    parts = [own[name] * share for name, share in area.parts.items()]
    return sum(parts) if parts and all(parts) else area.habitat_km2


def _forecast(
    fitted: Fitted, years: Sequence[int], season: str, scenario: Scenario | None = None
) -> tuple[pd.Index, Forecast]:
    """The sites, and a forecast of all of them for one year after another."""
    targets = fitted.inputs.targets((year, season) for year in years)
    targets = targets[targets["age_class"] == ALL_AGES].reset_index(drop=True)
    sites = pd.Index(targets["site"][: len(targets) // len(years)])
    return sites, fitted.forecast(targets, scenario)


def _pooled(draws: np.ndarray, area: Area, sites: pd.Index) -> np.ndarray:
    """From the draws of `_forecast` to [year, draw]."""
    by_year = np.hsplit(draws, draws.shape[1] // len(sites))
    return np.stack([area.pooled(one, sites) for one in by_year])


def _medians(hunt: Hunt, area: Area, variable: str) -> pd.Series:
    stock = {year: one[area] for year, one in hunt.stock.items()}
    found = {year: np.median(one[variable]) for year, one in stock.items() if variable in one}
    return pd.Series(found, dtype=float).sort_index()
