"""The forecast of what a survey will count: how many, up or down, and how the last one did."""

import pandas as pd

from reports import track_record
from reports.content import Population
from reports.notices import NotYetChecked, some
from reports.parts import Remark, Table, by_season, unit_name, unit_rows
from reports.wording import MISSING, Words, capital

LIKELY, VERY_LIKELY = 0.65, 0.9


def first_rows(population: Population) -> list[pd.Series]:
    """The earliest season's total, then its regions."""
    return [row for season in by_season(population.outlook)[:1] for row in unit_rows(season)]


def direction(row: pd.Series) -> str:
    p_up = row["p_up"]
    if pd.isna(p_up):
        return ""
    if p_up >= LIKELY:
        return "surely_up" if p_up >= VERY_LIKELY else "up"
    # "Not higher" includes "the same", and a count of zero cannot fall.
    if p_up <= 1 - LIKELY and row["q50"] < row["last_rate"]:
        sure = round(1 - p_up, 9) >= VERY_LIKELY and row["q75"] < row["last_rate"]
        return "surely_down" if sure else "down"
    return "open" if p_up > 1 - LIKELY and row["last_rate"] > 0 else "flat"


def sentences(population: Population, words: Words) -> list[str]:
    if not (rows := first_rows(population)):
        return [words["nothing"]]
    row, measure = rows[0], words.name("measure", population.variable)
    low, high = words.number(row["q05"]), words.number(row["q95"])
    period, value = words.period(row["year"], row["season"]), words.number(row["q50"])
    return [
        words["forecast_count"].format(period=period, value=value, measure=measure),
        words["sure_of_one" if low == high else "sure"].format(low=low, high=high),
        chance_of_rise(row, words),
        *([words["forecast_as_hunted"]] if population.advice else []),
    ]


def chance_of_rise(row: pd.Series, words: Words) -> str:
    if pd.isna(row["p_up"]):
        return words["no_last_count"]
    period = words.period(row["last_year"], row["season"])
    last, chance = words.count(row["last_rate"]), words.percent(row["p_up"])
    if _is_estimated(row):
        span = words.range(row["last_q05"], row["last_q95"])
        last = words["last_range"].format(value=words.number(row["last_rate"]), range=span)
    return words["chance_up"].format(period=period, last=last, chance=chance)


def table(population: Population, words: Words) -> Table | None:
    if len(rows := first_rows(population)) < 2:
        return None
    head = ("region", "forecast_and_range", "last_count", "direction", "chance_of_rise")
    cells = [
        [
            unit_name(row, words),
            f"{words.number(row['q50'])} ({words.range(row['q05'], row['q95'])})",
            _last_count(row, words),
            words[f"trend_{found}"] if (found := direction(row)) else MISSING,
            words.percent(row["p_up"]),
        ]
        for row in rows
    ]
    measure = capital(words.name("measure", population.variable))
    return Table([words[key] for key in head], cells, measure)


def abundance(population: Population, words: Words) -> list[str]:
    """What the population model makes of that season, where it is not the count over again."""
    rows = _abundance_rows(population)
    if population.is_index or not population.abundance_name or not rows:
        return []
    return [
        words["abundance"].format(
            value=words.number(rows[0]["q50"]),
            measure=words.name("measure", population.abundance_name),
            range=words.range(rows[0]["q05"], rows[0]["q95"]),
        )
    ]


def under_thresholds(population: Population, words: Words) -> list[str]:
    chances = [
        f"{unit_name(one, words)} {words.percent(one['risk'])} ({words.count(one['threshold'])})"
        for one in _abundance_rows(population, with_risk=True)
    ]
    measure = words.name("measure", population.abundance_name or population.variable)
    said = words["under_thresholds"].format(chances=some(chances, words), measure=measure)
    return [said] if chances else []


def _abundance_rows(population: Population, with_risk: bool = False) -> list[pd.Series]:
    rows, first = population.abundance, first_rows(population)
    if rows.empty or not first or (with_risk and "risk" not in rows):
        return []
    rows = rows[(rows["year"] == first[0]["year"]) & (rows["season"] == first[0]["season"])]
    return unit_rows(rows.dropna(subset="risk") if with_risk else rows)


def record(population: Population, words: Words) -> list[Remark]:
    return [
        *last_check(population, words),
        *track_record.verdicts(population.track_record, words),
        *(Remark(one.text(words)) for one in population.record_notices),
    ]


def last_check(population: Population, words: Words) -> list[Remark]:
    if population.last_check.empty:
        waits = any(isinstance(one, NotYetChecked) for one in population.record_notices)
        return [] if waits else [Remark(words["check_none"])]
    row, *regions = checked_rows(population)
    text = words["check"].format(
        period=words.period(row["year"], row["season"]),
        value=words.number(row["q50"]),
        range=words.range(row["q05"], row["q95"]),
        observed=words.count(row["observed"]),
        outcome=words[outcome(row)],
    )
    if regions:
        inside = sum(outcome(region) == "inside" for region in regions)
        text += " " + words["check_regions"].format(inside=inside, n=len(regions))
    return [Remark(text, warns=outcome(row) != "inside")]


def checked_rows(population: Population) -> list[pd.Series]:
    """The newest season of the last forecast that has met its counts."""
    return [row for season in by_season(population.last_check)[-1:] for row in unit_rows(season)]


def check_table(population: Population, words: Words) -> Table | None:
    if len(rows := checked_rows(population)) < 2:
        return None
    period = words.period(rows[0]["year"], rows[0]["season"])
    issued = words.date(pd.Timestamp(rows[0]["issued"]))
    return Table(
        [words[key] for key in ("region", "forecast_and_range", "counted", "outcome")],
        [
            [
                unit_name(row, words),
                f"{words.number(row['q50'])} ({words.range(row['q05'], row['q95'])})",
                words.count(row["observed"]),
                words[outcome(row)],
            ]
            for row in rows
        ],
        words["check_caption"].format(date=issued, period=period),
    )


def outcome(row: pd.Series) -> str:
    # Pooled rates that are the same count can differ in the last digit.
    if row["observed"] > row["q95"] * (1 + 1e-9):
        return "above"
    return "below" if row["observed"] < row["q05"] * (1 - 1e-9) else "inside"


def _is_estimated(row: pd.Series) -> bool:
    return bool(row.get("last_sites", 0) < row.get("sites", 0))


def _last_count(row: pd.Series, words: Words) -> str:
    """With its year, since a region that was skipped has an older one than the others."""
    if pd.isna(row["last_rate"]):
        return MISSING
    year = words.year(row["last_year"])
    if _is_estimated(row):
        return words["last_estimated"].format(value=words.number(row["last_rate"]), year=year)
    return words["last_counted"].format(value=words.count(row["last_rate"]), year=year)
