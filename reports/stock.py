"""The meeting's page: the state of the stock, and how many can be shot."""

from dataclasses import dataclass

import pandas as pd

from reports import advice_words, bags
from reports.content import Advice, Population
from reports.parts import Table
from reports.wording import MISSING, Words, capital

USUAL_YEARS = 10
FEWEST_USUAL_YEARS = 3


@dataclass(frozen=True)
class StockPage:
    """Advice that is withheld has its reasons as the `answer`, and no bags."""

    label: str
    simulated: bool
    when: str
    notices: list[str]
    density: str
    measure: str
    answer: str
    is_withheld: bool
    sentences: list[str]
    stock: Table | None
    advice: Table | None
    path: Table | None
    assumptions: list[str]
    past: Table | None
    areas: list[bags.AreaOptions]


def summarise(
    population: Population, words: Words, simulated: bool, unit: str | None = None
) -> StockPage | None:
    """`unit` chooses one area for the lists of options."""
    advice, words = population.advice, words.of(population)
    if not advice:
        return None
    name, year = advice.terms["abundance"], advice.year
    measure, now = words.name("measure", name), advice.stock[advice.stock["year"] == year]
    totals = [row for _, row in now[now["variable"] == name].iterrows() if row["level"] == "total"]
    counted = not any(total["is_forecast"] for total in totals)
    notices = [one.text(words) for one in population.warnings if one.warns]
    if not (counted or advice.terms["is_harvest"]):
        notices.insert(0, words["stock_provisional"].format(year=year))
    listed = advice.advised if unit is None else advice.every_advised.query("unit == @unit")[:1]
    return StockPage(
        population.label,
        simulated,
        words["stock_when" if counted else "stock_when_forecast"].format(
            year=year, date=words.date(population.issued)
        ),
        [*notices, *advice_words.warnings(advice, measure, words)],
        words.number(totals[0]["q50"]) if totals else "",
        measure if totals else "",
        advice_words.answer(advice, measure, words),
        bool(advice.withheld),
        _sentences(advice, totals[0], words) if totals else [],
        _stock_table(advice, now, name, words) if totals else None,
        None if advice.withheld else bags.advice_table(advice, measure, words),
        bags.path_table(advice, measure, words),
        advice_words.assumptions(advice, measure, words),
        _past(advice, words),
        [bags.options(advice, row, measure, words) for _, row in listed.iterrows()],
    )


def _past(advice: Advice, words: Words) -> Table | None:
    if advice.past.empty:
        return None
    past = advice.shown[["level", "unit", "part_of", "is_rest"]].merge(advice.past)
    return bags.past_table(past, words) if len(past) else None


def _earlier(advice: Advice, row: pd.Series) -> pd.Series:
    rows = _same(advice.stock, row)
    rows = rows[(rows["year"] < row["year"]) & ~rows["is_forecast"]]
    return rows["q50"].tail(USUAL_YEARS) if len(rows) >= FEWEST_USUAL_YEARS else rows["q50"][:0]


def _same(rows: pd.DataFrame, row: pd.Series) -> pd.DataFrame:
    keys = ["level", "unit", "variable"]
    return rows[(rows[keys] == row[keys]).all(axis=1)] if len(rows) else rows


def _sentences(advice: Advice, total: pd.Series, words: Words) -> list[str]:
    said = [words["stock_range"].format(range=words.range(total["q05"], total["q95"]))]
    if len(earlier := _earlier(advice, total)):
        lower, higher = (earlier < total["q50"]).sum(), (earlier >= total["q50"]).sum()
        side, place = ("lowest", lower) if lower < higher else ("highest", higher)
        ranks = words["stock_ranks"].split(",")
        if place < len(ranks):
            said.append(words[f"stock_{side}"].format(rank=ranks[place], n=len(earlier) + 1))
        said.append(words["stock_usual_is"].format(usual=words.number(earlier.median())))
    for _, row in _same(advice.expected, total).iterrows():
        day = words.date(pd.Timestamp(row["issued"]))
        said.append(words["stock_expected"].format(date=day, value=bags.with_range(row, words)))
    return said


def _stock_table(advice: Advice, now: pd.DataFrame, name: str, words: Words) -> Table | None:
    """Nothing where it would only repeat the sentences."""
    units = advice.shown.filter(["level", "unit", "part_of", "is_rest", "depth", "crosses"])
    units = units.merge(now[now["variable"] == name])
    # A census's number of animals would only repeat it.
    is_census = not (advice.by_shares or advice.terms.get("counted_share"))
    is_repeat = is_census and not name.endswith("_per_km2")
    others = [one for one in dict.fromkeys(now["variable"]) if one != name]
    others = [one for one in others if not (one == "animals" and is_repeat)]
    compared = {"stock_usual": lambda row: _earlier(advice, row).median()}
    if len(advice.expected):
        compared["stock_forecast"] = lambda row: _same(advice.expected, row)["q50"].median()
    rows, has_sites = [], units["usual_sites"].max() > 1 and not units["is_forecast"].all()
    for _, row in units.iterrows():
        cells = [bags.indented(row, words), bags.with_range(row, words)]
        cells += [words.number(find(row)) for find in compared.values()]
        for other in others:
            found = _same(now, pd.Series({**row, "variable": other}))
            cells.append(bags.with_range(found.iloc[0], words) if len(found) else MISSING)
        sites = words["n_of_n"].format(n=row["sites"], of=row["usual_sites"])
        rows.append(cells + [sites] * int(has_sites))
    head = [capital(words.name("measure", one)) for one in (name, *others)]
    head[1:1] = [words[key] for key in compared]
    head = [words["area"], *head, *[words["sites_counted"]] * int(has_sites)]
    return Table(head, rows, words["stock_caption"]) if rows[1:] or others or has_sites else None
