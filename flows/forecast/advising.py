"""The stock and the harvest advice of one issued forecast."""

from dataclasses import asdict, dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from flows.forecast import areas, calendar
from flows.forecast.findings import to_json
from flows.known_data import KnownData
from models.advice import culls, prospects, shares, stock
from models.advice.terms import Area, Rule
from models.coverage import Season
from models.explain import Fitted
from models.family import Family
from warehouse.advice import ADVICE, STOCK

# For this long after a count, the hunt that follows it is the one to advise on.
HUNT_FOLLOWS_FOR = timedelta(days=183)
SCORED_QUANTILES = (np.arange(100) + 0.5) / 100


@dataclass(frozen=True)
class Terms:
    """The hunt to advise on follows the count of `hunt_year`."""

    areas: list[Area]
    rule: Rule
    habitat_share: float | None
    first_season: Season
    this_year: int
    hunt_year: int


def terms(data: KnownData, population: str, as_of: date) -> Terms:
    settings = data.settings.populations[population]
    [(year, season)] = calendar.seasons_ahead(data, population, as_of, 1)
    since = as_of - calendar.season_known_on(data, population, (year - 1, season))
    assumed = any(one.land_km2 and not one.habitat_km2 for one in settings.advice.areas.values())
    return Terms(
        areas.of(data, population, as_of, season),
        settings.rule,
        settings.advice.habitat_share if assumed else None,
        (year, season),
        as_of.year,
        year - (since < HUNT_FOLLOWS_FOR),
    )


def work_out(
    fitted: Fitted, family: Family, terms: Terms
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """Findings, and rows for the warehouse by table."""
    measure, (year, season) = family.measure(fitted.inputs), terms.first_season
    by_year = stock.by_year(fitted, family, terms.areas, year)
    number = measure.abundance.removesuffix("_per_km2")
    tables = {STOCK: stock.table(by_year, fitted.inputs, number)}
    found: dict[str, Any] = {"ratios": _ratios(family, by_year.get(year, {}), year)}
    said: dict[str, Any] = {"rule": asdict(terms.rule), "habitat_share": terms.habitat_share}
    said |= {"abundance": measure.abundance, "is_harvest": measure.is_harvest}
    if terms.rule.additivity and terms.hunt_year in by_year and fitted.model.estimates_unsurveyed:
        hunts = prospects.for_hunt(
            fitted, terms.areas, terms.rule, by_year, measure.abundance, terms.hunt_year, season
        )
        tables[ADVICE] = shares.advise(hunts, terms.rule).assign(year=terms.hunt_year + 1)
        shares_now = {one.area.name: one.share_now for one in hunts}
        return found | {"advice": said | {"kind": "shares", "shares_now": shares_now}}, tables
    hunt = culls.Hunt(fitted, terms.areas, terms.first_season, terms.this_year, measure.is_harvest)
    options = culls.compare(hunt, family.harvest_options)
    # A harvest that is only a covariate shows a correlation, which is no ground for advice.
    if len(options) and (hunt.sets_a_bag or measure.is_harvest):
        tables[ADVICE] = culls.advise(hunt, options, terms.rule)
        options = tables[ADVICE].dropna(subset="option")
        found["advice"] = said | {"kind": "culls"}
    shown = options.rename(columns=lambda name: name.removeprefix("next_"))
    return found | {"decisions": to_json(shown)}, tables


def _ratios(family: Family, coming: stock.Pooled, year: int) -> list[dict[str, Any]]:
    """The forecasts of young a pair and the like, as quantiles that can be scored."""
    return [
        area.key
        | {"year": year, "variable": name}
        | {"quantiles": np.quantile(draws, SCORED_QUANTILES).round(4).tolist()}
        for area, variables in coming.items()
        for name, draws in family.stock_ratios(variables).items()
        if area.level != "area" and np.isfinite(draws).all()
    ]
