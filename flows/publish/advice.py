"""The stored stock and advice, for the report and for `advise`. Nothing is fitted or drawn."""

import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from flows.errors import FitError, UsageError
from flows.forecast import basis
from flows.forecast.findings import from_json
from flows.project_folder import ProjectFolder
from flows.publish import earlier_advice, hunts, warnings
from flows.settings.population import unknown
from models import registry
from models.ensemble import OFFICIAL
from models.summaries import TOTAL
from reports import advice_words, content, notices
from reports.wording import Words
from warehouse import advice, editions, forecasts
from warehouse.advice import ADVICE, PATHS, STOCK
from warehouse.forecasts import StoredForecast

ASKED = "asked"


def gather(project: ProjectFolder, official: StoredForecast, as_of: date) -> content.Advice | None:
    if not (terms := official.findings.get("advice")):
        return None
    with project.reading() as connection:
        tables = (STOCK, ADVICE, PATHS)
        stock, options, paths = (advice.read(connection, t, official.forecast_id) for t in tables)
        drafts = editions.unreleased(connection)
        earlier = [
            one
            for one in forecasts.issued_by(connection, official.population, OFFICIAL, as_of)
            if one.issued < official.issued and one.findings.get("advice")
            if not (forecasts.made(connection, one)[1] or one.forecast_id in drafts)
        ]
    if "areas" not in terms:
        terms, options = earlier_advice.as_today(terms, options)
    year, figures = terms["year"], content.AREA_FIGURES
    units = from_json(terms["areas"]).astype(dict.fromkeys(figures, float))
    bags = hunts.of(project, [*earlier, official], units, year, as_of)
    expected = _expected(project, earlier, year)
    return content.Advice(year, stock, options, units, terms, paths, expected, bags)


def _expected(project: ProjectFolder, earlier: list[StoredForecast], year: int) -> pd.DataFrame:
    with project.reading() as connection:
        first_out = {one.issued: one for one in reversed(earlier)}
        for one in first_out.values():
            rows = advice.read(connection, STOCK, one.forecast_id)
            if len(rows := rows[rows["is_forecast"] & (rows["year"] == year)]):
                return rows.assign(issued=one.issued)
    return pd.DataFrame()


def latest(project: ProjectFolder, population: str, as_of: date = date.max) -> content.Population:
    """The advice without the rest of the report, so it needs no records."""
    settings = project.population(population)
    with project.reading() as connection:
        issued = forecasts.issued_by(connection, population, OFFICIAL, as_of)
    if not issued:
        raise UsageError(f"{population} has no issued forecast yet. Use `run` first.")
    official, family = issued[-1], settings.model_family
    if not (found := gather(project, official, min(as_of, project.settings.schedule.today()))):
        if failed := [note for note in official.findings["notes"] if note.startswith("The model ")]:
            raise UsageError(" ".join([f"{population} has no harvest advice.", *failed]))
        raise UsageError(
            f"The forecast of {population} from {official.issued} has no harvest advice. That "
            "needs a fitted model of a harvested stock: a density with an additivity, carcasses, "
            "a census, or a count with a counted_share. If it is one of those, issue a new "
            "forecast with `run`."
        )
    then = official.settings["populations"][population]["options"]
    return content.Population(
        population,
        settings.label or population,
        official.issued,
        official.variable,
        found.terms["abundance"],
        found.terms["is_harvest"],
        words=registry.words(settings.family)
        | family.words_for(family.options.model_validate(then)),
        simulated=official.simulated,
        advice=found,
        warnings=warnings.of(project, official, project.settings.language),
    )


def rule_changed(project: ProjectFolder, official: StoredForecast) -> list[notices.Notice]:
    now = basis.of_advice(project, official.population, official.issued)
    return [] if basis.recorded_holds(official, now) else [notices.RuleChanged()]


def at_bag(found: content.Advice, bag: float, unit: str | None) -> pd.DataFrame:
    """One more row of options, read from the stored curve."""
    require_a_bag(bag)
    curve = of_unit(found.options[found.options["option"].isna()], unit or TOTAL)
    name = "the whole area" if curve["level"].iloc[0] == TOTAL else repr(unit)
    if curve["bag"].isna().any():
        fix = (
            "Give its habitat_km2 under `advice.areas`" if found.by_shares else "Ask for the total"
        )
        raise UsageError(
            f"The number of animals in {name} is not known, so a bag has no share. {fix}."
        )
    if bag > (most := curve["bag"].max()):
        is_tried = found.terms["is_harvest"] or found.terms["kind"] == "culls"
        what = "the largest that the model was tried with" if is_tried else "the stock can give"
        raise UsageError(f"A bag of {bag:,.0f} is more than {what} in {name}, about {most:,.0f}.")
    curve = curve.sort_values("bag").drop_duplicates("bag")
    numbers = curve.select_dtypes(float)
    read = {column: np.interp(bag, curve["bag"], numbers[column]) for column in numbers}
    return curve.head(1).assign(**read | {"bag": float(bag)}, option=ASKED, on_slider=False)


def of_unit(rows: pd.DataFrame, unit: str) -> pd.DataFrame:
    if unit not in set(rows["unit"]):
        raise UsageError(unknown(unit, set(rows["unit"]), "a region or hunting area with advice"))
    own = rows[rows["unit"] == unit]
    return own[own["level"] == own["level"].iloc[0]]


def require_parts_to_fit(found: content.Advice, bags: Mapping[str, float]) -> None:
    """Of bags that are given together, the parts' may not contradict their whole's."""
    if found.withheld:
        return
    for whole in found.advised[found.advised["unit"].isin(list(bags))].itertuples():
        parts = {part: share for part, share in whole.parts.items() if part != whole.unit}
        excess = sum(share * bags.get(part, 0) for part, share in parts.items()) - bags[whole.unit]
        if excess > 0.5 or (excess < -0.5 and parts and set(parts) <= set(bags)):
            name = "the whole area" if whole.unit == TOTAL else whole.unit
            raise UsageError(
                f"The areas' bags add up to {bags[whole.unit] + excess:,.0f}, but that of {name} "
                f"is {bags[whole.unit]:,.0f}. Make them agree, or leave one of the two empty."
            )


def require_a_bag(bag: float) -> None:
    if not (math.isfinite(bag) and bag >= 0):
        raise UsageError(f"A bag is a number of animals, so 0 or more, not {bag:g}.")


def asked(
    project: ProjectFolder, population: str, bag: float | None, area: str | None
) -> content.Population:
    """The latest advice, with one more option if a bag is given."""
    shown = latest(project, population)
    found = shown.advice
    assert found
    if found.withheld:
        words = Words(project.settings.language)
        raise FitError(f"{population}: {advice_words.answer(found, words)}")
    of_unit(found.options, area or TOTAL)
    return shown if bag is None else replace(shown, advice=with_bags(found, {area or TOTAL: bag}))


def with_bags(found: content.Advice, bags: Mapping[str, float]) -> content.Advice:
    rows = [at_bag(found, bag, unit) for unit, bag in bags.items()]
    return replace(found, options=pd.concat([found.options, *rows], ignore_index=True))


def table(shown: content.Population, area: str | None) -> pd.DataFrame:
    assert shown.advice
    rows = shown.advice.options.dropna(subset="option").drop(columns="on_slider")
    rows = of_unit(rows, area) if area else rows
    return rows.assign(issued=shown.issued, simulated=shown.simulated).reset_index(drop=True)
