"""From a fitted model to each area's prospect for one hunt."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from models.advice import hunters
from models.advice.shares import Prospect
from models.advice.stock import NUMBER, Pooled
from models.advice.terms import Area, Rule
from models.explain import Fitted
from models.inputs import ALL_AGES, ModelError

COURSES_A_CHAIN = 250


def for_hunt(
    fitted: Fitted,
    areas: Sequence[Area],
    rule: Rule,
    stock: Mapping[int, Pooled],
    density_name: str,
    year: int,
    season: str,
) -> list[Prospect]:
    """For the hunt that follows the count of `year`, whether that has been made or is forecast."""
    sites, (now, next_year) = _abundance(fitted, [year, year + 1], season)
    loss = additivity(rule, fitted.seed, len(now))
    prospects = []
    for area in areas:
        densities, animals = (_medians(stock, area, name) for name in (density_name, NUMBER))
        earlier = area.bags[area.bags.index < year]
        share_now = rule.share_now
        if share_now is None:
            share_now = hunters.share_now(earlier, animals)
        prospects.append(
            Prospect(
                area,
                area.pooled(now, sites),
                area.pooled(next_year, sites),
                loss,
                share_now or 0.0,
                animals.get(year),
                hunters.bag_a_day(earlier, densities, densities[year]),
            )
        )
    return prospects


def courses(
    fitted: Fitted, area: Area, years: Sequence[int], season: str
) -> tuple[np.ndarray, np.ndarray]:
    """The area's density as [draw, year] if hunted as now, and each draw's persistence."""
    fitted = replace(fitted, posterior=fitted.posterior.thinned(COURSES_A_CHAIN))
    persistence = fitted.model.persistence(fitted.posterior)
    if persistence is None:
        raise ModelError("the model does not say how long a loss lasts")
    sites, by_year = _abundance(fitted, years, season)
    return np.column_stack([area.pooled(one, sites) for one in by_year]), persistence


def count_error(fitted: Fitted, area: Area, season: str) -> float:
    """The coefficient of variation of the latest density."""
    sites, [latest] = _abundance(fitted, fitted.inputs.years[-1:], season)
    density = area.pooled(latest, sites)
    return float(density.std() / density.mean())


def additivity(rule: Rule, seed: int, n_draws: int) -> np.ndarray:
    low, high = rule.additivity or (1, 1)
    return np.random.default_rng([seed, 2]).uniform(low, high, n_draws)


def habitat_km2(area: Area, areas: Sequence[Area]) -> float | None:
    """The total's is the sum of the regions', where all have one."""
    regions = [one.habitat_km2 or 0.0 for one in areas if one.level == "region"]
    return sum(regions) if area is areas[0] and all(regions) else area.habitat_km2


def _abundance(
    fitted: Fitted, years: Sequence[int], season: str
) -> tuple[pd.Index, list[np.ndarray]]:
    """The sites, and [draw, site] for each year."""
    targets = fitted.inputs.targets((year, season) for year in years)
    targets = targets[targets["age_class"] == ALL_AGES].reset_index(drop=True)
    by_year = np.hsplit(fitted.forecast(targets).abundance, len(years))
    return pd.Index(targets["site"][: by_year[0].shape[1]]), by_year


def _medians(stock: Mapping[int, Pooled], area: Area, variable: str) -> pd.Series:
    found = {y: np.median(one[area][variable]) for y, one in stock.items() if variable in one[area]}
    return pd.Series(found, dtype=float)
