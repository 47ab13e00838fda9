"""Options for a harvest that is only a covariate, with their cautions."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from reports.content import Population
from reports.parts import Remark, Table, by_unit, unit_name
from reports.wording import Words, capital

AS_NOW = "as_now"


@dataclass(frozen=True)
class Comparison:
    """`regions` has a table of the options for each."""

    caption: str
    remarks: list[Remark]
    regions: list[Table]


def compare(population: Population, words: Words) -> Comparison | None:
    """The options in the earliest year of the decision table."""
    if population.decisions.empty or population.advice:
        return None
    year = population.decisions["year"].min()
    table = population.decisions[population.decisions["year"] == year]
    words, multiples = words.of(population), population.harvest_options
    units = [rows.sort_values("mean", ascending=False, kind="stable") for rows in _units(table)]
    if set(table["option"]) <= set(multiples):
        units = [
            rows.sort_values("option", key=lambda names: names.map(multiples)) for rows in units
        ]
    measure = words.name("measure", population.abundance_name or population.variable)
    caption = words["options_caption"].format(year=int(year), measure=measure)
    remarks = _cautions(units, population, words)
    return Comparison(caption, remarks, [_table(rows, words) for rows in units])


def _units(table: pd.DataFrame) -> list[pd.DataFrame]:
    units, total = by_unit(table), table[table["level"] == "total"]
    # With one region, the threshold may have been set for the total alone.
    if len(units) == 1 and units[0]["risk"].isna().all() and total["risk"].notna().any():
        return [total]
    return units


def _table(rows: pd.DataFrame, words: Words) -> Table:
    threshold = words.digits(float(rows["threshold"].max()))
    columns: dict[str, tuple[str, Callable[[pd.Series], str]]] = {
        "mean": (
            words["expected"],
            lambda row: f"{words.number(row['mean'])} ({words.range(row['q05'], row['q95'])})",
        ),
        "difference_q05": (words["against_now"], lambda row: _against_now(row, words)),
        "risk": (
            words["threshold"].format(threshold=threshold),
            lambda row: words.percent(row["risk"]),
        ),
    }
    shown = [
        column for name, column in columns.items() if name in rows and rows[name].notna().any()
    ]
    cells = [
        [capital(words.name("option", row["option"])), *(cell(row) for _, cell in shown)]
        for _, row in rows.iterrows()
    ]
    return Table(
        [words["option"], *(head for head, _ in shown)], cells, unit_name(rows.iloc[0], words)
    )


def _against_now(row: pd.Series, words: Words) -> str:
    same = row["option"] == AS_NOW
    return "" if same else words.signed_range(row["difference_q05"], row["difference_q95"])


def _kind(row: pd.Series, now: pd.DataFrame, multiple: float, words: Words) -> str:
    """Against harvesting as now: backwards, clear or unclear."""
    expected = int(np.sign(1 - multiple))
    sign = 1 if row["difference_q05"] > 0 else -1 if row["difference_q95"] < 0 else 0
    if sign * expected < 0 or (len(now) and _reads_backwards(row, now.iloc[0], expected, words)):
        return "backwards"
    return "clear" if sign else "unclear"


def _reads_backwards(row: pd.Series, now: pd.Series, expected: int, words: Words) -> bool:
    """Whether the figures as printed favour the larger harvest, however uncertain they are."""
    mean_shows = words.number(row["mean"]) != words.number(now["mean"])
    risk_shows = words.percent(row["risk"]) != words.percent(now["risk"])
    return bool(
        (mean_shows and (row["mean"] - now["mean"]) * expected < 0)
        or (risk_shows and (row["risk"] - now["risk"]) * expected > 0)
    )


def _cautions(units: list[pd.DataFrame], population: Population, words: Words) -> list[Remark]:
    kinds = {
        _kind(
            row,
            rows[rows["option"] == AS_NOW],
            population.harvest_options.get(row["option"], 1),
            words,
        )
        for rows in units
        for _, row in rows[rows["option"] != AS_NOW].iterrows()
    }
    warnings = {
        "options_backwards": "backwards" in kinds,
        "options_all_unclear": bool(kinds) and "clear" not in kinds,
        "options_correlation": population.harvest_is_correlation,
    }
    return [Remark(words[key], warns=True) for key, applies in warnings.items() if applies]
