"""A population's one headline number, and the history and prospects that are in its unit."""

import math
from dataclasses import dataclass

import pandas as pd

from reports import bags, count_forecast
from reports.content import Advice, Population
from reports.parts import TOTAL, by_season, same_unit, times, unit_rows
from reports.wording import Words

USUAL_YEARS = 10
FEWEST_USUAL_YEARS = 3
QUANTILES = ["q05", "q50", "q95"]


@dataclass(frozen=True, eq=False)
class Standing:
    """The stock where it is estimated, and otherwise the count.

    Each frame has level, unit, year, season and the `QUANTILES`. `history` ends with the present,
    `coming` follows it (under the advised bag, if there is one), and `unhunted` is with no hunt.
    """

    variable: str
    history: pd.DataFrame
    coming: pd.DataFrame
    unhunted: pd.DataFrame
    threshold: float
    target: tuple[float, float] | None
    is_counted: bool = False

    def now(self, unit: pd.Series = TOTAL) -> pd.Series | None:
        return next((row for _, row in same_unit(self.history, unit)[-1:].iterrows()), None)

    def next(self, unit: pd.Series = TOTAL) -> pd.Series | None:
        return next((row for _, row in same_unit(self.coming, unit).iterrows()), None)

    def value(self, row: pd.Series, words: Words) -> str:
        """A count that was really made keeps its whole animals."""
        is_exact = self.is_counted and row["q05"] == row["q95"]
        return words.count(row["q50"]) if is_exact else words.number(row["q50"])


def of(population: Population) -> Standing:
    advice, name, stock = population.advice, population.abundance_name, population.stock
    if advice and not advice.withheld:
        return _advised(advice, population)
    if name.endswith("_per_km2") and len(stock) and (stock["variable"] == name).any():
        rows = stock[stock["variable"] == name].assign(season="annual")
        known, coming = rows[~rows["is_forecast"]], rows[rows["is_forecast"]]
        if len(known) and len(coming):
            return Standing(name, known, coming, rows[:0], population.threshold, population.target)
    return _counted(population)


def _advised(advice: Advice, population: Population) -> Standing:
    name, whole = advice.terms["abundance"], advice.advised.iloc[0]
    stock = advice.stock[(advice.stock["variable"] == name) & (advice.stock["year"] <= advice.year)]

    def ahead(rows: pd.DataFrame) -> pd.DataFrame:
        figures = {part: rows[f"next_{part}"] for part in QUANTILES}
        return rows[["year"]].assign(**TOTAL, season="annual", **figures)

    path, first = advice.path_of(whole), ahead(advice.advised[:1])
    target = tuple(path[["target_low", "target_high"]].iloc[-1]) if len(path) else None
    return Standing(
        name,
        stock.assign(season="annual"),
        pd.concat([first, ahead(path[1:])]) if len(path) > 1 else first,
        ahead(advice.unhunted),
        whole["threshold"],
        target or population.target,
    )


def _counted(population: Population) -> Standing:
    outlook, history = population.outlook, population.history
    keys = ["level", "unit", "year", "season"]
    frames = []
    if len(history) and len(outlook):
        # A count that came after the forecast waits for the next run, or "now" would be "next".
        history = history[times(history) < times(outlook).min()]
    if len(history):
        counts = history.filter([*keys, "sites", "usual_sites"]).assign(
            **dict.fromkeys(QUANTILES, history["rate"])
        )
        is_whole = history["sites"] >= history.get("usual_sites", 0)
        frames.append(counts.assign(q05=counts["q05"].where(is_whole)))
    if len(outlook):
        # The forecast's own estimate of an unfinished count, so that there is only one.
        last = outlook.dropna(subset="last_rate").drop_duplicates(["level", "unit", "season"])
        figures = {part: last.get(f"last_{part}", last["last_rate"]) for part in QUANTILES}
        figures |= {"q50": last["last_rate"], "year": last["last_year"].astype(int)}
        figures |= {"sites": last.get("last_sites", 1), "usual_sites": last.get("sites", 1)}
        frames.append(last[keys].assign(**figures))
    known = pd.concat(frames).drop_duplicates(keys, keep="last") if frames else outlook
    # Levels are in the unit of abundance, which need not be that of the count.
    is_alike = population.is_index or population.abundance_name in ("", population.variable)
    return Standing(
        population.variable,
        known.assign(is_forecast=False),
        outlook,
        outlook[:0],
        population.threshold if is_alike else math.nan,
        population.target if is_alike else None,
        is_counted=True,
    )


def against_levels(standing: Standing, words: Words) -> list[str]:
    """Where the stock stands, in a few words for each level that is set."""
    if (now := standing.now()) is None:
        return []
    said, value = [], now["q50"]

    def is_near(level: float) -> bool:
        """The printed figure must never contradict the words."""
        return standing.value(now, words) in (words.number(level), words.count(level))

    if pd.notna(level := standing.threshold):
        side = "at" if is_near(level) else "under" if value < level else "over"
        said.append(words[f"{side}_threshold"].format(level=words.digits(level)))
    if standing.target:
        low, high = standing.target
        side = "under" if value < low else "over" if value > high else "within"
        side = "at" if is_near(low) or is_near(high) else side
        said.append(words[f"{side}_target"].format(level=bags.band(low, high, words)))
    return said


def measure(standing: Standing, population: Population, words: Words) -> str:
    """A mean is called a mean."""
    name = words.name("measure", standing.variable)
    if not (standing.is_counted or population.is_index):
        return name
    rows = [row for season in by_season(population.outlook)[:1] for row in unit_rows(season)]
    sites = rows[0].get("sites", 0) if rows else 0
    if population.is_mean and sites > 1:
        return words["mean_of_sites"].format(measure=name, n=words.digits(sites))
    return words["over_all_regions"].format(measure=name) if rows[1:] else name


def sentences(standing: Standing, population: Population, words: Words) -> list[str]:
    """How sure the number is, and how it compares with the levels and with earlier years."""
    if (now := standing.now()) is None:
        return []
    said = []
    if pd.notna(now["q05"]) and words.number(now["q05"]) != words.number(now["q95"]):
        said.append(words["stock_range"].format(range=words.range(now["q05"], now["q95"])))
    if levels := against_levels(standing, words):
        said.append(words["stock_is"].format(levels=words["and"].join(levels)))
    if len(before := earlier(standing.history, now)):
        lower, higher = (before < now["q50"]).sum(), (before > now["q50"]).sum()
        side, place = ("lowest", lower) if lower < higher else ("highest", higher)
        ranks = words["stock_ranks"].split(",")
        if place < len(ranks) and lower + higher == len(before):
            said.append(words[f"stock_{side}"].format(rank=ranks[place], n=len(before) + 1))
        said.append(words["stock_usual_is"].format(usual=words.number(before.median())))
    if population.is_harvest and standing.is_counted:
        said.append(words["harvest_is_not_population"])
    return said


def earlier(rows: pd.DataFrame, row: pd.Series) -> pd.Series:
    """The medians of the years before, in the same season, if there are enough to go by."""
    rows = same_unit(rows, row)
    rows = rows[(rows["season"] == row["season"]) & ~rows["is_forecast"]]
    rows = rows[times(rows) < times(row.to_frame().T).iloc[0]]
    return rows["q50"].tail(USUAL_YEARS) if len(rows) >= FEWEST_USUAL_YEARS else rows["q50"][:0]


def direction(population: Population, words: Words) -> str:
    """Up or down from the last count in the same season."""
    rows = same_unit(population.outlook, TOTAL)
    found = count_forecast.direction(rows.iloc[0]) if len(rows) else ""
    if not found:
        return ""
    if rows["season"].iloc[0] == "annual" or population.outlook["season"].nunique() == 1:
        return words[f"trend_{found}"]
    since = words.period(rows["last_year"].iloc[0], rows["season"].iloc[0])
    return words["trend_since"].format(direction=words[f"trend_{found}"], period=since)
