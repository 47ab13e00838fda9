"""The long-term trend in words: the change a year, and its class."""

import pandas as pd

from reports.content import Population
from reports.parts import Cell, Table, by_unit, unit_name
from reports.wording import MISSING, Words, capital


def cell(population: Population, words: Words) -> Cell:
    """The last ten years of the whole population, as the overview has them."""
    if not (units := by_unit(population.trends)):
        return Cell(MISSING)
    row = _spans(units[0])[-1]
    note = words["trend_a_year"].format(change=_percent(row["change_a_year"], words))
    note = f"{note}, {_years(row, words)}"
    if population.is_harvest:
        note = words["trend_of_bags"].format(trend=note)
    return Cell(capital(_class(row, words)), note)


def sentences(population: Population, words: Words) -> list[str]:
    return [
        words["trend_sentence_bags" if population.is_harvest else "trend_sentence"].format(
            years=_years(row, words),
            kind=_class(row, words),
            change=_percent(row["change_a_year"], words),
        )
        for rows in by_unit(population.trends)[:1]
        for row in _spans(rows)[-1:]
    ]


def table(population: Population, words: Words) -> Table | None:
    """The whole record and its last ten years, where those differ."""
    units = [_spans(rows) for rows in by_unit(population.trends)]
    if not units:
        return None
    keys = ["trend_whole", "trend_recent"][: max(map(len, units))]
    rows = []
    for spans in units:
        cells = [unit_name(spans[0], words)]
        for row in (spans[0], spans[-1])[: len(keys)]:
            change, low, high = (_percent(row[n], words) for n in ("change_a_year", "q025", "q975"))
            span = words["span"].format(low=low, high=high)
            cells += [f"{capital(_class(row, words))} ({_years(row, words)})", f"{change} ({span})"]
        rows.append(cells)
    head = [words[name] for key in keys for name in (key, "trend_change")]
    return Table([words["region"], *head], rows)


def _spans(rows: pd.DataFrame) -> list[pd.Series]:
    """The longest first."""
    return [
        row for _, row in rows.drop_duplicates("first_year").sort_values("first_year").iterrows()
    ]


def _class(row: pd.Series, words: Words) -> str:
    return words.name("class", row["trend_class"])


def _years(row: pd.Series, words: Words) -> str:
    return words["range"].format(low=int(row["first_year"]), high=int(row["last_year"]))


def _percent(share: float, words: Words) -> str:
    rounded = round(100 * share, 0 if abs(share) >= 0.0995 else 1)
    return words["percent"].format(number=words.digits(rounded, "+,g") if rounded else "0")
