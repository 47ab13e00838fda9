"""The figures behind a decision, which the brief, the page and `advise` put after it."""

from dataclasses import dataclass, field, replace

import pandas as pd

from reports import (
    advice_words,
    bags,
    count_forecast,
    details,
    harvest_options,
    hunts,
    messages,
    standing,
    trends,
)
from reports.content import Advice, Population
from reports.parts import Remark, Table, kept, same_unit
from reports.wording import MISSING, Words, capital


@dataclass(frozen=True)
class Section:
    key: str
    title: str
    remarks: list[Remark] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)


@kept
def sections(population: Population, words: Words) -> list[Section]:
    words, advice, found = words.of(population), population.advice, []

    def add(
        key: str, remarks: list[Remark], *tables: Table | None, lines: list[str] | None = None
    ) -> None:
        if remarks or any(tables) or lines:
            title = words[f"{key}_title"]
            found.append(Section(key, title, remarks, list(filter(None, tables)), lines or []))

    if advice and not advice.withheld:
        measure = words.name("measure", advice.terms["abundance"])
        by_area = len(advice.advised) > 1
        other = bags.options(advice, advice.advised.iloc[0], measure, words)
        add(
            "advice",
            [Remark(" ".join(advice_words.rule(advice, measure, words)))],
            bags.advice_table(advice, measure, words) if by_area else None,
            bags.path_table(advice, measure, words),
            replace(other, caption=f"{words['other_bags']}: {other.caption}"),
        )
        add("stock", _expected(population, advice, words), _stock_table(population, advice, words))
    past = hunts.past_table(advice, words) if advice else None
    add("hunts", [], past, lines=hunts.decisions_taken(population, words))
    if table := trends.table(population, words):
        counted = words.name("measure", population.variable)
        add("trend", [Remark(words["trend_help"].format(measure=counted))], table)
    said = count_forecast.sentences(population, words)
    if standing.of(population).is_counted:
        said += count_forecast.abundance(population, words)
    tables = count_forecast.table(population, words), details.later_seasons(population, words)
    add("forecast", [Remark(" ".join(said))], *tables)
    for title, table in details.chances(population, words):
        found.append(Section("chances", title, [], [table]))
    if options := harvest_options.compare(population, words):
        add("options", [*options.remarks, Remark(options.caption)], *options.regions)
    for title, verdict, table in details.comparisons(population, words):
        found.append(Section("comparison", title, [Remark(verdict)], [table]))
    record = count_forecast.record(population, words)
    add("check", record, count_forecast.check_table(population, words))
    add("ecologist", [], lines=for_the_ecologist(population, words))
    return found


def for_the_ecologist(population: Population, words: Words) -> list[str]:
    """The doubts again, with the names of sources and models, and how to settle them."""
    said = [detail for one in population.warnings if (detail := one.detail(words))]
    return list(dict.fromkeys(said))


def notes(population: Population, words: Words) -> list[str]:
    return [messages.translated(note, words.of(population)) for note in population.notes]


def _expected_rows(population: Population, advice: Advice) -> pd.DataFrame:
    """The stock as it was forecast, once its count is complete and has been scored."""
    rows, checked = advice.expected, population.last_check
    if rows.empty or checked.empty or advice.year not in set(checked["year"]):
        return pd.DataFrame()
    return rows[rows["variable"] == advice.terms["abundance"]].assign(season="annual")


def _expected(population: Population, advice: Advice, words: Words) -> list[Remark]:
    measure = words.name("measure", advice.terms["abundance"])
    return [
        Remark(
            words["stock_expected"].format(
                date=words.date(pd.Timestamp(row["issued"])),
                value=bags.with_range(row, words),
                measure=measure,
            )
        )
        for _, row in same_unit(_expected_rows(population, advice), advice.areas.iloc[0]).iterrows()
    ]


def _stock_table(population: Population, advice: Advice, words: Words) -> Table | None:
    """Nothing where it would only repeat the first page."""
    name, stock = advice.terms["abundance"], advice.stock.assign(season="annual")
    now, history = stock[stock["year"] == advice.year], stock[stock["variable"] == name]
    units = advice.shown.filter(["level", "unit", "part_of", "is_rest", "depth", "crosses"])
    units = units.merge(now[now["variable"] == name])
    # A census's number of animals would only repeat it.
    is_census = not (advice.by_shares or advice.terms.get("counted_share"))
    is_repeat = is_census and not name.endswith("_per_km2")
    others = [one for one in dict.fromkeys(now["variable"]) if one != name]
    others = [one for one in others if not (one == "animals" and is_repeat)]
    compared = {"stock_usual": lambda row: standing.earlier(history, row).median()}
    if len(expected := _expected_rows(population, advice)):
        compared["stock_forecast"] = lambda row: same_unit(expected, row)["q50"].median()
    rows, has_sites = [], units["usual_sites"].max() > 1 and not units["is_forecast"].all()
    for _, row in units.iterrows():
        cells = [bags.indented(row, words), bags.with_range(row, words)]
        cells += [words.number(find(row)) for find in compared.values()]
        own = {one["variable"]: one for _, one in same_unit(now, row).iterrows()}
        cells += [bags.with_range(own[one], words) if one in own else MISSING for one in others]
        sites = words["n_of_n"].format(n=row["sites"], of=row["usual_sites"])
        rows.append(cells + [sites] * int(has_sites))
    head = [capital(words.name("measure", one)) for one in (name, *others)]
    head[1:1] = [words[key] for key in compared]
    head = [words["area"], *head, *[words["sites_counted"]] * int(has_sites)]
    return Table(head, rows, key=1) if rows[1:] or others or has_sites else None
