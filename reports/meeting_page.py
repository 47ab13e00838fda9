"""One page for one decision, in words: how many, what to take, why, and what is doubtful.

The page, the brief, the mail, `advise` and the desk lay these words out, and add none.
"""

from dataclasses import dataclass, replace

import pandas as pd

from reports import advice_words, bags, count_forecast, hunts, standing, track_record, trends
from reports.content import Advice, Population
from reports.notices import Alert
from reports.parts import Remark, Table, kept, unit_name
from reports.standing import Standing
from reports.wording import MISSING, Words, capital

DECISIONS_RECALLED = 2


@dataclass(frozen=True)
class AreaBag:
    """`unit` is the area's name in the views. An area that `is_part` is not divided further."""

    unit: str
    name: str
    depth: int
    is_part: bool
    advised: int | None
    text: str


@dataclass(frozen=True)
class MeetingPage:
    """The `answer` is the advice, the reason for withholding it, or else the forecast.

    `short` is the answer in a few words, and must not be quoted without its `caveat`. `topics` name
    the `alerts` and `doubts` as briefly. `tried` has the bags that somebody asked about.
    """

    name: str
    label: str
    simulated: bool
    when: str
    answer: str
    short: str
    caveat: str
    has_advice: bool
    is_withheld: bool
    alerts: list[str]
    number: str
    measure: str
    sentences: list[str]
    table: Table | None
    bags: list[AreaBag]
    why: list[str]
    doubts: list[str]
    topics: list[str]
    assumptions: list[str]
    hunts: list[str]
    titles: dict[str, str]
    tried: Table | None


@kept
def summarise(population: Population, words: Words, simulated: bool) -> MeetingPage:
    words, level = words.of(population), standing.of(population)
    advice, now = population.advice, level.now()
    given = advice if advice and not advice.withheld else None
    measure = words.name("measure", level.variable)
    alerts, doubts = _doubts(population, level, words)
    assumptions = advice_words.assumptions(given, words) if given else []
    if not (alerts or doubts or (advice and not given)):
        assumptions.insert(0, words["no_doubts"])
    table: Table | None
    if given:
        answer, short = advice_words.answer(given, words), advice_words.short(given, words)
        why, table = advice_words.why(given, measure, words), _bag_table(given, level, words)
    else:
        answer, short = _forecast(population, level, words)
        why, table = _outlook(population, level, words), _region_table(population, level, words)
        if advice:
            why.insert(0, answer)
            answer, short = advice_words.answer(advice, words), words["short_withheld"]
    taken = hunts.decisions_taken(population, words)
    recalled = [one.text for one in hunts.remarks(population, words)] + taken[:DECISIONS_RECALLED]
    if more := len(taken[DECISIONS_RECALLED:]):
        recalled.append(words["taken_more"].format(n=more))
    return MeetingPage(
        population.name,
        population.label,
        simulated,
        _when(population, level, words),
        answer,
        short,
        next((words[f"topic_{one.topic}"] for one in alerts if one.topic != "corrected"), ""),
        bool(given),
        bool(advice) and not given,
        [one.text for one in alerts],
        "" if now is None else level.value(now, words),
        ""
        if now is None
        else words["counted_in"].format(
            measure=standing.measure(level, population, words), period=period(level, now, words)
        ),
        [*standing.sentences(level, population, words), *trends.sentences(population, words)],
        table,
        _bags(given, words) if given else [],
        why,
        [one.text for one in doubts],
        list(dict.fromkeys(words[f"topic_{one.topic}"] for one in alerts + doubts if one.topic)),
        [*assumptions, *_last_forecast(population, level, words)],
        recalled,
        {
            "how_many": words["title_how_many"],
            "why": words["title_why" if given else "title_outlook"],
            "doubts": words["title_doubts"],
            "hunts": words["title_hunts" if advice else "taken_title"],
        },
        bags.tried_table(given, measure, words) if given else None,
    )


def _when(population: Population, level: Standing, words: Words) -> str:
    now, day, advice = level.now(), words.date(population.issued), population.advice
    if advice and not advice.withheld:
        return words["when_advised"].format(year=words.year(advice.year), date=day)
    if (coming := level.next()) is None and now is None:
        return ""
    row = now if coming is None else coming
    assert row is not None
    return words["forecast_for"].format(period=period(level, row, words), date=day)


def period(level: Standing, row: pd.Series, words: Words) -> str:
    """A stock stands at one moment, though the bag that it is known from has a hunting year."""
    return words.period(row["year"], row["season"]) if level.is_counted else str(int(row["year"]))


def _doubts(
    population: Population, level: Standing, words: Words
) -> tuple[list[Remark], list[Remark]]:
    """What must be read before the answer is acted on, and the rest."""
    advice, now = population.advice, level.now()
    alerts: list[Remark] = []
    doubts: list[Remark] = []
    for one in population.warnings:
        if one.warns:
            found = Remark(one.text(words), True, one.topic)
            (alerts if isinstance(one, Alert) else doubts).append(found)
    if changes := [one.text(words) for one in population.changes]:
        said = words["what_changed"].format(changes=" ".join(changes[1:] or changes))
        alerts.insert(0, Remark(said, True, "corrected"))
    if advice and not advice.withheld:
        if now is not None and now["is_forecast"] and not advice.terms["is_harvest"]:
            said = words["stock_provisional"].format(year=advice.year)
            alerts.append(Remark(said, True, "provisional"))
        doubts[:0] = advice_words.warnings(advice, words.name("measure", level.variable), words)
    doubts += track_record.doubts(population.track_record, words)
    return alerts, list(dict.fromkeys(doubts))


def _last_forecast(population: Population, level: Standing, words: Words) -> list[str]:
    """Only a count that is complete, and has been scored, is set against its forecast."""
    said = []
    for row in count_forecast.checked_rows(population)[:1]:
        when = words.period(row["year"], row["season"])
        said.append(words[f"last_forecast_{count_forecast.outcome(row)}"].format(period=when))
    remarks = [one for one in population.warnings if not one.warns]
    return said + [one.text(words) for one in remarks if getattr(one, "is_the_count", True)]


def _forecast(population: Population, level: Standing, words: Words) -> tuple[str, str]:
    if (row := level.next()) is None:
        return words["nothing"], words["no_forecast"]
    value, measure = words.number(row["q50"]), words.name("measure", level.variable)
    facts = {"period": period(level, row, words), "value": value, "measure": measure}
    said = words["answer_forecast"].format(**facts, range=words.range(row["q05"], row["q95"]))
    direction = standing.direction(population, words)
    return f"{said} {direction}." if direction else said, words["short_forecast"].format(**facts)


def _outlook(population: Population, level: Standing, words: Words) -> list[str]:
    said = []
    for row in count_forecast.first_rows(population)[:1]:
        if level.is_counted:
            said.append(count_forecast.chance_of_rise(row, words))
        elif pd.notna(row["p_up"]):
            last, chance = words.period(row["last_year"], row["season"]), words.percent(row["p_up"])
            said.append(words["chance_up_alone"].format(period=last, chance=chance))
    said += [*count_forecast.under_thresholds(population, words), words["range_means"]]
    return [" ".join(said), *[words["no_bag_advised"]] * (not population.advice)]


def _region_table(population: Population, level: Standing, words: Words) -> Table | None:
    units, coming = count_forecast.first_rows(population), level.next()
    if len(units) < 2 or coming is None:
        return None
    # Up or down is against the last count in the season that is forecast.
    history = level.history[level.history["season"] == coming["season"]]
    level, rows = replace(level, history=history), []
    latest = level.now()
    for unit in units:
        now, ahead = level.now(unit), level.next(unit)
        last = MISSING if now is None else level.value(now, words)
        if now is not None and latest is not None and now["year"] != latest["year"]:
            last += f" ({period(level, now, words)})"
        forecast = MISSING if ahead is None else bags.with_range(ahead, words)
        direction = count_forecast.direction(unit)
        direction = words[f"trend_{direction}"] if direction else MISSING
        rows.append([unit_name(unit, words), last, forecast, direction])
    first = words["last_count"] if latest is None else capital(period(level, latest, words))
    second = words["forecast_in"].format(period=period(level, coming, words))
    caption = words["title_regions"].format(measure=words.name("measure", level.variable))
    return Table([words["region"], first, second, words["direction"]], rows, caption, key=2)


def _bag_table(advice: Advice, level: Standing, words: Words) -> Table:
    measure = words.name("measure", level.variable)
    if len(advice.advised) == 1:
        return bags.choices(advice, measure, words)
    stocks = [level.now(row) for _, row in advice.advised.iterrows()]
    now = [MISSING if one is None else words.number(one["q50"]) for one in stocks]
    return bags.area_table(advice, now, hunts.decided(advice), measure, words)


def _bags(advice: Advice, words: Words) -> list[AreaBag]:
    return [
        AreaBag(
            row["unit"],
            bags.area(row, words),
            int(row["depth"]),
            bool(row["is_part"]),
            int(row["bag"]) if pd.notna(row["bag"]) else None,
            bags.size(row, words),
        )
        for _, row in advice.advised.iterrows()
    ]
