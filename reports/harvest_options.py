"""The decision table, and what must be said before anyone acts on it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from reports.content import Population
from reports.parts import Remark, by_unit, unit_name
from reports.wording import MISSING, Words, capital

AS_NOW = "as_now"


@dataclass(frozen=True)
class OptionResult:
    """One option in one region. `kind` is now, higher, lower, unclear, backwards or missing."""

    option: str
    kind: str = "missing"
    value: str = MISSING
    range: str = ""
    risk: str = MISSING
    verdict: str = ""
    difference: str = ""


@dataclass(frozen=True)
class Region:
    unit: str
    threshold: str
    has_threshold: bool
    outcomes: list[OptionResult]


@dataclass(frozen=True)
class Comparison:
    caption: str
    cautions: list[Remark]
    regions: list[Region]


def compare(population: Population, words: Words) -> Comparison | None:
    """The options in the earliest year of the decision table."""
    if population.decisions.empty:
        return None
    year = population.decisions["year"].min()
    table = population.decisions[population.decisions["year"] == year]
    words, multiples = words.of(population), population.harvest_options
    given = sorted(dict.fromkeys(table["option"]), key=lambda one: multiples.get(one, np.inf))
    # Which way each option should move the population.
    options = {one: int(np.sign(1 - multiples.get(one, 1))) for one in given}
    regions = [_region(rows, options, words) for rows in _units(table)]
    measure = words.name("measure", population.abundance_name or population.variable)
    caption = words["options_caption"].format(year=int(year), measure=measure)
    return Comparison(caption, _cautions(regions, population, words), regions)


def decisions_taken(population: Population, words: Words) -> list[str]:
    """The newest first."""
    if population.decisions_taken.empty:
        return []
    lines = []
    for _, row in population.decisions_taken.sort_values("date", ascending=False).iterrows():
        region = f", {row['region']}" if pd.notna(row["region"]) and row["region"] else ""
        lines.append(f"{words.date(pd.Timestamp(row['date']))}{region}: {row['text']}")
    return lines


def _units(table: pd.DataFrame) -> list[pd.DataFrame]:
    units, total = by_unit(table), table[table["level"] == "total"]
    # With one region, the threshold may have been set for the total alone.
    if len(units) == 1 and units[0]["risk"].isna().all() and total["risk"].notna().any():
        return [total]
    return units


def _region(rows: pd.DataFrame, options: dict[str, int], words: Words) -> Region:
    by_option = {row["option"]: row for _, row in rows.iterrows()}
    threshold = rows["threshold"].max()
    has_threshold = bool(pd.notna(threshold))
    phrase = words["threshold" if has_threshold else "no_threshold"]
    return Region(
        unit_name(rows.iloc[0], words),
        phrase.format(threshold=words.digits(float(threshold))),
        has_threshold,
        [
            _outcome(one, expected, by_option.get(one), by_option.get(AS_NOW), words)
            for one, expected in options.items()
        ],
    )


def _outcome(
    option: str, expected: int, row: pd.Series | None, now: pd.Series | None, words: Words
) -> OptionResult:
    name = capital(words.name("option", option))
    if row is None:
        return OptionResult(name)
    kind = _kind(row, now, expected, words)
    change = words.signed_range(row["difference_q05"], row["difference_q95"])
    return OptionResult(
        name,
        kind,
        words.number(row["mean"]),
        words.range(row["q05"], row["q95"]),
        words.percent(row["risk"]),
        verdict="" if kind == "now" else words[f"verdict_{kind}"],
        difference="" if kind == "now" else change,
    )


def _kind(row: pd.Series, now: pd.Series | None, expected: int, words: Words) -> str:
    if row["option"] == AS_NOW:
        return "now"
    sign = 1 if row["difference_q05"] > 0 else -1 if row["difference_q95"] < 0 else 0
    if sign * expected < 0 or (now is not None and _reads_backwards(row, now, expected, words)):
        return "backwards"
    return {1: "higher", -1: "lower", 0: "unclear"}[sign]


def _reads_backwards(row: pd.Series, now: pd.Series, expected: int, words: Words) -> bool:
    """Whether the figures as printed favour the larger harvest, however uncertain they are."""
    mean_shows = words.number(row["mean"]) != words.number(now["mean"])
    risk_shows = words.percent(row["risk"]) != words.percent(now["risk"])
    return bool(
        (mean_shows and (row["mean"] - now["mean"]) * expected < 0)
        or (risk_shows and (row["risk"] - now["risk"]) * expected > 0)
    )


def _cautions(regions: list[Region], population: Population, words: Words) -> list[Remark]:
    kinds = {one.kind for region in regions for one in region.outcomes} - {"now", "missing"}
    cautions = []
    if "backwards" in kinds:
        cautions.append(Remark(words["options_backwards"], warns=True))
    if kinds and kinds <= {"unclear", "backwards"}:
        cautions.append(Remark(words["options_all_unclear"], warns=True))
    elif "unclear" in kinds:
        cautions.append(Remark(words["options_some_unclear"]))
    if population.harvest_is_correlation:
        cautions.append(Remark(words["options_correlation"], warns=True))
    return cautions
