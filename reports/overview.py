"""One row for each population, and what stands above the rows: labels and failures."""

from dataclasses import dataclass

import pandas as pd

from reports import advice_words, bags, hunts, meeting_page, messages, standing, trends
from reports.content import Failure, Population, Report
from reports.parts import Cell
from reports.standing import Standing
from reports.wording import MISSING, Words, capital

COLUMNS = ("population", "stock", "trend", "next", "advice", "hunts", "doubt")


@dataclass(frozen=True)
class OverviewRow:
    """`cells` follow the overview's `head`, after the label. The last has what `warns`."""

    name: str
    label: str
    simulated: bool
    warns: bool
    cells: list[Cell]


@dataclass(frozen=True)
class Overview:
    head: list[str]
    rows: list[OverviewRow]


def summarise(report: Report) -> Overview:
    """The populations in the report's order, then those with no forecast."""
    words = Words(report.language)
    rows = [_row(one, words, report.is_simulated(one)) for one in report.populations]
    cells = [*[Cell(MISSING)] * (len(COLUMNS) - 2), Cell(capital(words["no_forecast"]))]
    rows += [
        OverviewRow(one.population, one.label or one.population, False, True, cells)
        for one in report.failures
    ]
    return Overview([words[f"overview_{column}"] for column in COLUMNS], rows)


def comes_first(report: Report) -> bool:
    return len(report.populations) + len(report.failures) > 1


def banner(report: Report, words: Words) -> str:
    """What to say about simulated data, if anything."""
    if not report.any_simulated:
        return ""
    every = all(report.is_simulated(one) for one in report.populations)
    return words["simulated" if every else "partly_simulated"]


def failures(report: Report, words: Words) -> list[str]:
    def reason(one: Failure) -> str:
        said = capital(messages.translated(one.reason, Words(words.language, one.words)))
        return said if said.endswith((".", "?", ")")) else f"{said}."

    return [
        f"{words['failure'].format(population=one.label or one.population)} {reason(one)}"
        for one in report.failures
    ]


def _row(population: Population, words: Words, simulated: bool) -> OverviewRow:
    page = meeting_page.summarise(population, words, simulated)
    words, level = words.of(population), standing.of(population)
    advice = population.advice if page.has_advice else None
    if advice:
        answer = Cell(capital(page.short), advice_words.in_short(advice, words))
    else:
        answer = Cell(capital(page.short) if page.is_withheld else MISSING)
    topics = [words["topic_withheld"]] * page.is_withheld + page.topics
    cells = [
        _stock(population, level, page.number, words),
        trends.cell(population, words),
        _next(population, level, words),
        answer,
        hunts.cell(population, words),
        Cell(capital(topics[0]), capital("; ".join(topics[1:]))) if topics else Cell(MISSING),
    ]
    return OverviewRow(
        page.name, page.label, simulated, bool(page.alerts or page.is_withheld), cells
    )


def _stock(population: Population, level: Standing, number: str, words: Words) -> Cell:
    if (now := level.now()) is None:
        return Cell(MISSING)
    levels = standing.against_levels(level, words)
    if (advice := population.advice) and not advice.withheld:
        parts = advice.advised[advice.advised["is_part"]].dropna(subset="threshold")
        under = (parts["abundance"] < parts["threshold"]).sum()
        if under and len(advice.advised) > 1:
            levels.append(words["areas_under"].format(n=under, of=len(parts)))
    when = meeting_page.period(level, now, words)
    text = f"{number} {words.name('measure', level.variable)}"
    return Cell(text, f"{capital(when)}: {'; '.join(levels) or words['no_levels']}")


def _next(population: Population, level: Standing, words: Words) -> Cell:
    if (row := level.next()) is None:
        return Cell(MISSING)
    when = capital(meeting_page.period(level, row, words))
    if (advice := population.advice) and not advice.withheld:
        notes, risk = [words["if_advised"].lower()], advice.advised["risk"].iloc[0]
        notes += [words["short_risk"].format(risk=words.percent(risk))] * bool(pd.notna(risk))
    else:
        notes = [standing.direction(population, words).lower()]
    return Cell(bags.with_range(row, words), ": ".join(filter(None, [when, "; ".join(notes)])))
