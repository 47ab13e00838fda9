"""The first screen: how many, up or down, how sure, and how good the last forecast was."""

from dataclasses import dataclass, replace

import pandas as pd

from reports import track_record
from reports.content import Population, Report
from reports.notices import some
from reports.parts import Remark, Table, by_season, same_unit, unit_name, unit_rows
from reports.wording import MISSING, Words, capital

LIKELY, VERY_LIKELY = 0.65, 0.9
ARROWS = {"surely_up": "▲", "up": "▲", "down": "▼", "surely_down": "▼", "open": "◆", "flat": "◆"}


@dataclass(frozen=True)
class Estimate:
    """One region's forecast, or the total's. `trend` is empty without a last count."""

    unit: str
    value: str
    range: str
    last: str
    chance: str
    trend: str
    arrow: str


@dataclass(frozen=True)
class Headline:
    label: str
    simulated: bool
    when: str
    measure: str
    notices: list[str]
    overall: Estimate | None
    count_measure: str
    sentences: list[str]
    regions: list[Estimate]
    check: list[Remark]


def summarise(population: Population, words: Words, simulated: bool) -> Headline:
    words, seasons = words.of(population), by_season(population.outlook)
    rows = unit_rows(seasons[0]) if seasons else []
    estimates = [_estimate(row, words) for row in rows]
    measure = words.name("measure", population.variable)
    when, count_measure, overall = "", measure, estimates[0] if rows else None
    sentences = _sentences(population, rows[0], words) if rows else [words["nothing"]]
    density = _abundance(population, rows[0]) if rows else None
    if overall and density is not None and population.abundance_name.endswith("_per_km2"):
        # Managers think in densities. The count stays, as it is what the forecast is scored on.
        sentences[:0] = [
            words["stock_range"].format(range=words.range(density["q05"], density["q95"])),
            words["forecast_count"].format(value=overall.value, measure=measure),
        ]
        overall = replace(overall, value=words.number(density["q50"]))
        measure = words.name("measure", population.abundance_name)
    elif density is not None:
        sentences.append(
            words["abundance"].format(
                value=words.number(density["q50"]),
                measure=words.name("measure", population.abundance_name),
                range=words.range(density["q05"], density["q95"]),
            )
        )
    if rows:
        sentences += _under_thresholds(population, rows[0], words)
        period = words.period(rows[0]["year"], rows[0]["season"])
        when = words["forecast_for"].format(period=period, date=words.date(population.issued))
    return Headline(
        label=population.label,
        simulated=simulated,
        when=when,
        measure=_pooled(measure, population, rows, words),
        notices=[one.text(words) for one in population.warnings if one.warns],
        overall=overall,
        count_measure=capital(count_measure),
        sentences=[
            *sentences,
            *(one.text(words) for one in population.warnings if not one.warns),
        ],
        regions=estimates[1:],
        check=[
            _check(population, words),
            *track_record.verdicts(population.track_record, words),
            *(Remark(one.text(words)) for one in population.record_notices),
        ],
    )


def _pooled(measure: str, population: Population, rows: list[pd.Series], words: Words) -> str:
    """A mean is called a mean."""
    sites = rows[0].get("sites", 0) if rows else 0
    if population.is_mean and sites > 1:
        return words["mean_of_sites"].format(measure=measure, n=words.digits(sites))
    return words["over_all_regions"].format(measure=measure) if rows[1:] else measure


def _under_thresholds(population: Population, row: pd.Series, words: Words) -> list[str]:
    """Where there is advice, its table says this."""
    if population.advice or "risk" not in population.abundance:
        return []
    rows = population.abundance.dropna(subset="risk")
    rows = rows[(rows["year"] == row["year"]) & (rows["season"] == row["season"])]
    chances = [
        f"{unit_name(one, words)} {words.percent(one['risk'])} ({words.count(one['threshold'])})"
        for one in unit_rows(rows)
    ]
    return [words["under_thresholds"].format(chances=some(chances, words))] if chances else []


def banner(report: Report, words: Words) -> str:
    """What to say about simulated data, if anything."""
    if not report.any_simulated:
        return ""
    every = all(report.is_simulated(one) for one in report.populations)
    return words["simulated" if every else "partly_simulated"]


def failures(report: Report, words: Words) -> list[str]:
    return [
        f"{words['failure'].format(population=one.label or one.population)} {one.reason}"
        for one in report.failures
    ]


def trend(row: pd.Series) -> str:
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


def check_table(population: Population, words: Words) -> Table | None:
    """The newest season of the last forecast that has met its counts."""
    if population.last_check.empty:
        return None
    rows = unit_rows(by_season(population.last_check)[-1])
    period = words.period(rows[0]["year"], rows[0]["season"])
    issued = words.date(pd.Timestamp(rows[0]["issued"]))
    return Table(
        [words[key] for key in ("region", "forecast_and_range", "counted", "outcome")],
        [
            [
                unit_name(row, words),
                f"{words.number(row['q50'])} ({words.range(row['q05'], row['q95'])})",
                words.count(row["observed"]),
                words[_outcome(row)],
            ]
            for row in rows
        ],
        words["check_caption"].format(date=issued, period=period),
    )


def _estimate(row: pd.Series, words: Words) -> Estimate:
    direction = trend(row)
    return Estimate(
        unit=unit_name(row, words),
        value=words.number(row["q50"]),
        range=words.range(row["q05"], row["q95"]),
        last=_last_count(row, words),
        chance=words.percent(row["p_up"]),
        trend=words[f"trend_{direction}"] if direction else "",
        arrow=ARROWS.get(direction, ""),
    )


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


def _sentences(population: Population, row: pd.Series, words: Words) -> list[str]:
    low, high = words.number(row["q05"]), words.number(row["q95"])
    sentences = [words["sure_of_one" if low == high else "sure"].format(low=low, high=high)]
    if pd.isna(row["p_up"]):
        sentences.append(words["no_last_count"])
    else:
        period = words.period(row["last_year"], row["season"])
        last, chance = words.count(row["last_rate"]), words.percent(row["p_up"])
        if _is_estimated(row):
            span = words.range(row["last_q05"], row["last_q95"])
            last = words["last_range"].format(value=words.number(row["last_rate"]), range=span)
        sentences.append(words["chance_up"].format(period=period, last=last, chance=chance))
    if population.is_harvest:
        sentences.append(words["harvest_is_not_population"])
    return sentences


def _abundance(population: Population, row: pd.Series) -> pd.Series | None:
    if population.is_index or not population.abundance_name:
        return None
    if (advice := population.advice) and advice.by_shares:
        # The stock weighs regions by their area. A mean over sites would be a second figure for it.
        stock = advice.stock[advice.stock["variable"] == population.abundance_name]
        if len(found := stock[(stock["year"] == row["year"]) & (stock["level"] == "total")]):
            return found.iloc[0]
    rows = (one for _, one in same_unit(population.abundance, row).iterrows())
    when = row["year"], row["season"]
    return next((one for one in rows if (one["year"], one["season"]) == when), None)


def _outcome(row: pd.Series) -> str:
    # Pooled rates that are the same count can differ in the last digit.
    if row["observed"] > row["q95"] * (1 + 1e-9):
        return "above"
    return "below" if row["observed"] < row["q05"] * (1 - 1e-9) else "inside"


def _check(population: Population, words: Words) -> Remark:
    if population.last_check.empty:
        return Remark(words["check_none"])
    row, *regions = unit_rows(by_season(population.last_check)[-1])
    text = words["check"].format(
        period=words.period(row["year"], row["season"]),
        value=words.number(row["q50"]),
        range=words.range(row["q05"], row["q95"]),
        observed=words.count(row["observed"]),
        outcome=words[_outcome(row)],
    )
    if regions:
        inside = sum(_outcome(region) == "inside" for region in regions)
        text += " " + words["check_regions"].format(inside=inside, n=len(regions))
    return Remark(text, warns=_outcome(row) != "inside")
