"""The stock and the harvest advice of one issued forecast, judged before they are stored."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from checks.advice import Proposed, objections
from flows.forecast import areas, calendar
from flows.forecast.findings import to_json
from flows.known_data import KnownData
from models import explain, summaries
from models.advice import options, prospects, rule, stock
from models.advice.rule import Prospect, Ruling
from models.advice.terms import Area, Rule
from models.coverage import Season
from models.explain import Fitted
from models.family import Family
from models.forecast import Forecast
from models.inputs import Inputs
from warehouse.advice import ADVICE, PATHS, STOCK

# For this long after a count, the hunt that follows it is the one to advise on.
HUNT_FOLLOWS_FOR = timedelta(days=183)
SCORED_QUANTILES = (np.arange(100) + 0.5) / 100
# A harvest that is only a covariate shows in the population within this many years.
COVARIATE_YEARS = 3


@dataclass(frozen=True)
class Terms:
    """The hunt to advise on follows the count of `hunt_year`.

    `official` has the range of the forecast that the advice will stand beside. A `mistake` is
    a name in the settings that matches no place.
    """

    areas: list[Area]
    rule: Rule
    habitat_share: float | None
    first_season: Season
    this_year: int
    hunt_year: int
    is_hunted: bool = True
    official: Mapping[str, float] | None = None
    mistake: str | None = None


def terms(data: KnownData, population: str, as_of: date, official: Forecast | None = None) -> Terms:
    settings, inputs = data.settings.populations[population], data.own_inputs(population, as_of)
    [(year, season)] = calendar.seasons_ahead(data, population, as_of, 1)
    since = as_of - calendar.season_known_on(data, population, (year - 1, season))
    assumed = any(one.land_km2 and not one.habitat_km2 for one in settings.advice.areas.values())
    chosen, hunt_year = settings.rule_for(inputs), year - (since < HUNT_FOLLOWS_FOR)
    if settings.model_family.measure(inputs).is_harvest:
        hunt_year = max(year, as_of.year)
    elif settings.subtracts_bags:
        hunt_year = _first_unrecorded(inputs, min(hunt_year, max(as_of.year, year - 1)))
    return Terms(
        areas.of(data, population, as_of, season),
        chosen,
        settings.advice.habitat_share if assumed else None,
        (year, season),
        as_of.year,
        hunt_year,
        settings.is_hunted(inputs),
        _range(official) if official else None,
        areas.mistaken_name(data, population),
    )


def _first_unrecorded(inputs: Inputs, year: int) -> int:
    """A hunt whose bag is on record is over."""
    recorded = set(inputs.tables["harvest"]["hunting_year"]) if "harvest" in inputs.tables else ()
    while year in recorded:
        year += 1
    return year


def _range(official: Forecast) -> dict[str, float]:
    targets, (_, rows) = official.targets, next(summaries.pools(official.targets))
    counts = summaries.pooled(summaries.observed_rates(official, 0), targets, rows)
    one_animal = summaries.pooled(1 / targets["effort"].to_numpy(), targets, rows) / len(rows)
    found = {name: float(value) for name, value in summaries.quantiles(counts).items()}
    return found | {"resolution": 0.0 if official.is_estimate else float(one_animal)}


def work_out(
    fitted: Fitted, family: Family, terms: Terms
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """Findings, and rows for the warehouse by table."""
    measure, (year, season) = family.measure(fitted.inputs), terms.first_season
    by_year = stock.by_year(fitted, family, terms.areas, year)
    hunt = prospects.Hunt(
        fitted, measure, terms.areas, terms.rule, by_year, terms.hunt_year, year - 1, season
    )
    found: dict[str, Any] = {"ratios": _ratios(family, by_year.get(year, {}), year)}
    tables: dict[str, pd.DataFrame] = {}
    if terms.is_hunted and (hunts := prospects.for_hunt(hunt)):
        found["advice"], tables = _judged(hunt, hunts, family, terms)
        if not terms.rule.additivity:  # The stock is shown as the advice took it to be.
            now = by_year.setdefault(hunt.year, {area: {} for area in terms.areas})
            for one in hunts:
                now[one.area][measure.abundance] = one.now
    else:
        found["decisions"] = to_json(_as_covariate(fitted, family, terms))
    number = measure.abundance.removesuffix("_per_km2") if terms.rule.additivity else "animals"
    return found, tables | {STOCK: stock.table(by_year, fitted.inputs, number)}


def _judged(
    hunt: prospects.Hunt, hunts: list[Prospect], family: Family, terms: Terms
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """Advice that the judge objects to has no rows, only the reasons."""
    measure, inputs, total = hunt.measure, hunt.fitted.inputs, hunts[0]
    rulings = rule.advise(hunts, terms.rule)
    multiples = {name: one.harvest for name, one in family.harvest_options.items()}
    table = options.table(rulings, terms.rule, prospects.shares_for(total, multiples))
    facts = area_facts(rulings, bool(terms.rule.additivity), family.searched_km2(inputs))
    counted_share = getattr(inputs.options, "counted_share", None)
    is_subtracted = not (terms.rule.additivity or measure.is_harvest)
    proposed = Proposed(
        table,
        facts,
        list(total.area.effort.index),
        asdict(terms.rule),
        terms.official and {**terms.official, "as_now": prospects.count_as_now(hunt, total)},
        is_census=is_subtracted and not counted_share,
        counted_after_hunt=is_subtracted and inputs.options.counted == "after_hunt",
        is_open=measure.is_harvest,
        mistake=terms.mistake,
    )
    said = {
        "kind": "shares" if terms.rule.additivity else "bags",
        "year": hunt.year,
        "rule": asdict(terms.rule) | {"close_below": total.area.close_below},
        "habitat_share": terms.habitat_share,
        "counted_share": counted_share,
        "wounding_loss": getattr(inputs.options, "wounding_loss", 0),
        "abundance": measure.abundance,
        "is_harvest": measure.is_harvest,
        "shares_now": {one.area.name: one.share_now for one in hunts},
        "areas": to_json(facts.drop(columns=["sites", "provisional"])),
        "withheld": [asdict(one) for one in objections(proposed)],
    }
    if said["withheld"]:
        return said, {}
    paths = options.paths(rulings, terms.rule, hunt.year)
    return said, {ADVICE: table.assign(year=hunt.year + 1), PATHS: paths}


def area_facts(
    rulings: Mapping[Prospect, Ruling], is_share: bool, searched_km2: pd.Series | None = None
) -> pd.DataFrame:
    """What the rule went by in each area, for the judge and the report."""
    parts = {one.area.name: one for one in rulings if not one.area.parts}
    reported_until = {one: one.area.bags["shot"].last_valid_index() or 0 for one in rulings}
    latest = max(reported_until.values())
    numbers = [
        {
            "abundance": one.abundance,
            "usual": one.usual,
            "animals": one.animals,
            "closing_level": ruling.closing_level,
            "young_per_pair": one.young_per_pair,
            "last_bag": one.last_bag,
            "record_bag": one.area.bags["shot"].max(),
            "bag_unreported": 0 < reported_until[one] < latest,
            "worst_added_risk": one.added_risk(ruling.share / one.trusted),
            "years_unsurveyed": one.years_unsurveyed,
            "impossible_share": one.share_now
            if one.share_now > prospects.IMPOSSIBLE_SHARE_NOW and len(one.area.bags) and is_share
            else None,
            "searched_km2": None
            if searched_km2 is None or one.area.is_rest
            else searched_km2[one.area.effort.index].sum(),
        }
        for one, ruling in rulings.items()
    ]
    return (
        areas.layout([one.area for one in rulings])
        .join(pd.DataFrame(numbers, dtype=float))
        .assign(weights=[rule.weights(one, [parts[n] for n in one.area.parts]) for one in rulings])
        .assign(saw_none=[one.saw_none for one in rulings])
        .assign(provisional=[one.is_provisional for one in rulings])
    )


def _as_covariate(fitted: Fitted, family: Family, terms: Terms) -> pd.DataFrame:
    """The family's options side by side. They show a correlation, so none is advised."""
    if not (family.harvest_options and "harvest" in fitted.model.levers(fitted.inputs)):
        return pd.DataFrame()
    year, season = terms.first_season
    targets = fitted.inputs.targets((one, season) for one in range(year, year + COVARIATE_YEARS))
    scenarios = explain.from_year(family.harvest_options, terms.this_year)
    table = explain.compare(fitted, targets, scenarios, {a.name: a.threshold for a in terms.areas})
    differs = (table["difference_q05"] < 0) | (table["difference_q95"] > 0)
    return table[table["year"] == table["year"][differs].min()]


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
