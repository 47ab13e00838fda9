"""The lower part of the page: later seasons, sites, drivers, sources of doubt and diagnostics."""

import re
from dataclasses import dataclass
from numbers import Integral, Real

import pandas as pd

from reports.content import Population
from reports.parts import Table, by_season, unit_name, unit_rows
from reports.wording import MISSING, Words, capital


@dataclass(frozen=True)
class Bar:
    """A labelled bar. Positions run from 0 to 1 along its track."""

    label: str
    text: str
    start: float
    end: float
    middle: float | None = None
    faint: bool = False


def later_seasons(population: Population, words: Words) -> Table | None:
    seasons = by_season(population.outlook)[1:]
    if not seasons:
        return None
    columns = [{(r["level"], r["unit"]): r for r in unit_rows(season)} for season in seasons]
    units = {key: row for column in columns for key, row in column.items()}

    def cell(row: pd.Series | None) -> str:
        if row is None:
            return MISSING
        return f"{words.number(row['q50'])} ({words.range(row['q05'], row['q95'])})"

    periods = [
        capital(words.period(season["year"].iloc[0], season["season"].iloc[0]))
        for season in seasons
    ]
    rows = [
        [unit_name(row, words), *(cell(column.get(key)) for column in columns)]
        for key, row in units.items()
    ]
    return Table([words["region"], *periods], rows, words["later_title"])


def sites(population: Population, words: Words) -> Table | None:
    if len(population.sites) < 2:
        return None
    ordered = population.sites.sort_values(["region", "site"])[["site", "region", "mean"]]
    return Table(
        [words["site"], words["region"], capital(words.name("measure", population.variable))],
        [[site, region, words.number(mean)] for site, region, mean in ordered.to_numpy()],
    )


def chances(population: Population, words: Words) -> list[tuple[str, Table]]:
    """The family's own findings, each with its title."""
    tables = []
    for name, found in population.chances.items():
        if found.empty:
            continue
        outcomes = [column for column in found if column not in ("year", "season")]
        rows = [
            [str(int(row["year"])), *(words.percent(row[outcome]) for outcome in outcomes)]
            for _, row in found.iterrows()
        ]
        head = [words["year"], *(words.name(name, outcome) for outcome in outcomes)]
        tables.append((words[f"{name}_title"], Table(head, rows, words[f"{name}_help"])))
    return tables


def comparisons(population: Population, words: Words) -> list[tuple[str, str, Table]]:
    """The model's own options: a title, which option lowers each measure most, and the table."""

    def change(row: pd.Series) -> str:
        low, middle, high = (
            words["percent"].format(
                number=words.digits(round(100 * row[name]), "+.0f").replace("+0", "0")
            )
            for name in ("q05", "q50", "q95")
        )
        return f"{middle} ({words['span'].format(low=low, high=high)})"

    found = []
    for name, changes in population.comparisons.items():
        head, verdicts = [words[f"{name}_option"]], []
        for key, rows in changes.groupby("measure", sort=False):
            measure, best = words.name("measure", str(key)), rows.loc[rows["q50"].idxmin()]
            verdict = words[f"{name}_lowest" if best["q95"] < 0 else f"{name}_unclear"]
            verdicts.append(
                verdict.format(measure=measure, option=words.name(name, best["option"]))
            )
            head.append(capital(measure))
        cells = [
            [capital(words.name(name, str(option))), *(change(row) for _, row in rows.iterrows())]
            for option, rows in changes.groupby("option", sort=False)
        ]
        table = Table(head, cells, words[f"{name}_help"])
        found.append((words[f"{name}_title"], " ".join(verdicts), table))
    return found


def drivers(population: Population, words: Words) -> list[Bar]:
    """Intervals on one scale, with zero in the middle."""
    if population.effects.empty:
        return []
    words = words.of(population)
    width = 2.1 * population.effects[["q05", "q95"]].abs().max(axis=None) or 1.0
    bars = []
    for term, low, middle, high in population.effects[["term", "q05", "q50", "q95"]].to_numpy():
        sign = "positive" if low > 0 else "negative" if high < 0 else "unclear"
        text = (
            f"{words[f'effect_{sign}']}: {words.signed(middle)} ({words.signed_range(low, high)})"
        )
        start, end, centre = (0.5 + value / width for value in (low, high, middle))
        bars.append(Bar(_driver_name(term, words), text, start, end, centre, sign == "unclear"))
    return bars


def doubts(population: Population, words: Words) -> list[Bar]:
    shares = sorted(population.uncertainty.items(), key=lambda item: -item[1])
    return [Bar(words.name("doubt", name), words.percent(one), 0, one) for name, one in shares]


def weights(population: Population, words: Words) -> Table | None:
    if population.weights.empty:
        return None
    ordered = population.weights.sort_values("weight", ascending=False)[["model", "weight"]]
    rows = [[words.name("model", name), words.percent(one)] for name, one in ordered.to_numpy()]
    return Table([words["model"], words["weight"]], rows, words["weights_title"])


def fits(population: Population, words: Words) -> Table | None:
    """One column for each model, which suits a phone."""
    table = population.fits
    if table.empty:
        return None
    forms = {"through_year": ".0f", "max_rhat": ".3f", "min_ess": ",.0f", "divergences": ",.0f"}
    rows = [
        [words[f"fit_{column}"], *(words["yes" if value else "no"] for value in table[column])]
        for column in ("passed", "warm_start")
    ] + [
        [words[f"fit_{column}"], *(words.digits(value, form) for value in table[column])]
        for column, form in (forms | {"seconds": ",.0f"}).items()
    ]
    return Table([words["model"], *table["model"]], rows, words["fits_title"])


def any_table(frame: pd.DataFrame, words: Words) -> Table:
    def cell(value: object) -> str:
        if pd.isna(value):
            return MISSING
        if isinstance(value, bool):
            return words["yes" if value else "no"]
        if isinstance(value, Real) and not isinstance(value, Integral):
            number = float(value)
            return words.digits(number, ".0f" if abs(number) >= 100 else ".3g")
        return str(value)

    rows = [[cell(value) for value in row] for row in frame.astype(object).to_numpy()]
    return Table([str(column).replace("_", " ") for column in frame.columns], rows)


def _driver_name(term: str, words: Words) -> str:
    if split := re.fullmatch(r"(.+) \((\w+)\)", term):
        return f"{_driver_name(split[1], words)} ({words.name('part', split[2])})"
    if acting := re.fullmatch(r"(.+) (on group \w+)", term):
        return f"{_driver_name(acting[1], words)}, {words.name('acts', acting[2])}"
    lagged = re.fullmatch(r"(.+)_lag(\d+)", term)
    if not lagged:
        return capital(words.name("driver", term))
    phrase = words["lag_one" if lagged[2] == "1" else "lag_many"]
    return phrase.format(driver=capital(words.name("driver", lagged[1])), n=lagged[2])
