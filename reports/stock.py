"""The meeting's page: the state of the stock, and how many can be shot."""

from dataclasses import dataclass

import pandas as pd

from reports import bags
from reports.content import Advice, Population
from reports.parts import Table, unit_name
from reports.wording import MISSING, Words, capital

USUAL_YEARS = 10
FEWEST_USUAL_YEARS = 3


@dataclass(frozen=True)
class StockPage:
    label: str
    simulated: bool
    when: str
    notices: list[str]
    density: str
    measure: str
    answer: str
    sentences: list[str]
    stock: Table
    advice: Table
    assumptions: list[str]
    past: Table | None
    areas: list[bags.AreaOptions]


def summarise(
    population: Population, words: Words, simulated: bool, unit: str | None = None
) -> StockPage | None:
    """`unit` chooses one area for the lists of options."""
    advice, words = population.advice, words.of(population)
    if not (advice and advice.by_shares):
        return None
    year, density = int(advice.options["year"].iloc[0]) - 1, population.abundance_name
    now = advice.stock[advice.stock["year"] == year]
    every = advice.options[advice.options["advised"]]
    advised = _shown(every)
    listed = every[every["unit"] == unit].head(1) if unit else advised
    total = now[(now["variable"] == density) & (now["level"] == "total")].iloc[0]
    counted = not total["is_forecast"]
    notices = [one.text(words) for one in population.warnings if one.warns]
    return StockPage(
        population.label,
        simulated,
        words["stock_when" if counted else "stock_when_forecast"].format(
            year=year, date=words.date(population.issued)
        ),
        notices if counted else [words["stock_provisional"].format(year=year), *notices],
        words.number(total["q50"]),
        words.name("measure", density),
        _answer(advised, words),
        _sentences(advice, total, words),
        _stock_table(advice, now, density, words),
        bags.advice_table(advised, density, words),
        _assumptions(advice, words),
        bags.past_table(_shown(advice.past), words) if len(advice.past) else None,
        [bags.options(advice.options, row, density, words) for _, row in listed.iterrows()],
    )


def _shown(rows: pd.DataFrame) -> pd.DataFrame:
    """The agency's own areas if it has any; else the total and its regions, or a lone region."""
    if (rows["level"] == "area").any():
        return rows[rows["level"] == "area"]
    return rows[rows["level"] == "total"] if rows["unit"].nunique() <= 2 else rows


def _answer(advised: pd.DataFrame, words: Words) -> str:
    row = advised.iloc[0]
    if row["level"] != "total" and len(advised) > 1:
        return words["answer_by_area"]
    if not row["harvest_share"]:
        return words["answer_none"]
    said = words["answer_bag" if pd.notna(row["bag"]) else "answer_share"]
    return said.format(bag=bags.size(row, words), share=bags.share(row["harvest_share"], words))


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
        higher = int((earlier < total["q50"]).sum())
        key = (
            "stock_lowest"
            if not higher
            else "stock_highest"
            if higher == len(earlier)
            else "stock_rank"
        )
        said.append(
            words[key].format(higher=higher, n=len(earlier), usual=words.number(earlier.median()))
        )
    for _, row in _same(advice.expected, total).iterrows():
        day = words.date(pd.Timestamp(row["issued"]))
        said.append(words["stock_expected"].format(date=day, value=bags.with_range(row, words)))
    return said


def _stock_table(advice: Advice, now: pd.DataFrame, density: str, words: Words) -> Table:
    others = [name for name in dict.fromkeys(now["variable"]) if name != density]
    units = now[now["variable"] == density]
    if (units["level"] == "region").sum() == 1:
        units = units[units["level"] != "region"]
    compared = {"stock_usual": lambda row: _earlier(advice, row).median()}
    if len(advice.expected):
        compared["stock_forecast"] = lambda row: _same(advice.expected, row)["q50"].median()
    rows = []
    for _, row in units.iterrows():
        cells = [unit_name(row, words), bags.with_range(row, words)]
        cells += [words.number(find(row)) for find in compared.values()]
        for name in others:
            found = _same(now, pd.Series({**row, "variable": name}))
            cells.append(bags.with_range(found.iloc[0], words) if len(found) else MISSING)
        rows.append([*cells, words["n_of_n"].format(n=row["sites"], of=row["usual_sites"])])
    head = [capital(words.name("measure", name)) for name in (density, *others)]
    head[1:1] = [words[key] for key in compared]
    return Table([words["area"], *head, words["sites_counted"]], rows, words["stock_caption"])


def _assumptions(advice: Advice, words: Words) -> list[str]:
    rule, thresholds = advice.terms["rule"], advice.options["threshold"]
    said = [words["rule_share"].format(share=bags.share(rule["greatest_share"], words))]
    if rule["close_below"]:
        said.append(words["rule_close"].format(density=words.digits(rule["close_below"])))
    elif rule["close_below"] is None and thresholds.notna().any():
        said.append(words["rule_close_default"])
    points = words.digits(100 * rule["added_risk"], ".3g")
    said.append(
        words["rule_risk" if thresholds.notna().any() else "rule_no_threshold"].format(
            points=points
        )
    )
    low, high = (words.digits(10 * end, ".3g") for end in rule["additivity"])
    said.append(
        words["rule_additivity"].format(
            loss=low if low == high else words["range"].format(low=low, high=high)
        )
    )
    if advice.terms["habitat_share"]:
        said.append(
            words["rule_habitat"].format(share=bags.share(advice.terms["habitat_share"], words))
        )
    if advice.options["bag"].isna().any():
        said.append(words["rule_no_habitat"])
    if now := advice.terms["shares_now"]["total"]:
        said.append(words["rule_share_now"].format(share=bags.share(now, words)))
    elif not any(advice.terms["shares_now"].values()):
        said.append(words["rule_no_share_now"])
    return said
