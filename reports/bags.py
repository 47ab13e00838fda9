"""Bags in words and tables. The page, its slider, the brief and `advise` all print these cells."""

from dataclasses import dataclass

import pandas as pd

from reports.parts import Table, unit_name
from reports.wording import MISSING, Words, capital


@dataclass(frozen=True)
class Slider:
    """It sets a bag, or a percentage where the habitat is unknown. `rows` has each step's cells."""

    label: str
    step: float
    start: int
    rows: list[list[str]]


@dataclass(frozen=True)
class AreaOptions:
    name: str
    table: Table
    advised_row: int
    slider: Slider | None


def share(value: float, words: Words) -> str:
    return words["percent"].format(number=words.digits(round(100 * value, 1), ".3g"))


def change(row: pd.Series, name: str, words: Words) -> str:
    """A relative change with its range."""
    if pd.isna(row.get(f"{name}_mean")):
        return MISSING
    mean, low, high = (round(100 * row[f"{name}_{part}"]) for part in ("mean", "q05", "q95"))
    texts = [words.digits(value, "+,d" if value else "d") for value in (mean, low, high)]
    span = "" if low == high == mean else f" ({words['span'].format(low=texts[1], high=texts[2])})"
    return words["percent"].format(number=texts[0]) + span


def with_range(row: pd.Series, words: Words, prefix: str = "") -> str:
    low, middle, high = (row[prefix + part] for part in ("q05", "q50", "q95"))
    return f"{words.number(middle)} ({words.range(low, high)})"


def size(row: pd.Series, words: Words) -> str:
    """A bag that only stands for a round share is rounded itself."""
    if pd.isna(row["bag"]):
        return words["per_km2"].format(number=words.number(row["bag_per_km2"]))
    is_a_share = str(row["option"]).endswith("%")
    return (
        words.number(row["bag"])
        if is_a_share and row["bag"] >= 100
        else words.digits(row["bag"], ",.0f")
    )


def options(every: pd.DataFrame, advised: pd.Series, density: str, words: Words) -> AreaOptions:
    own = every[(every["level"] == advised["level"]) & (every["unit"] == advised["unit"])]
    repeats = own["option"].str.endswith("%") & (
        (own["harvest_share"] - advised["harvest_share"]).abs() < 0.002
    )
    named = own[own["option"].notna() & ~repeats].sort_values("harvest_share", kind="stable")
    rows = [_cells(row, own, words) for _, row in named.iterrows()]
    for cells, option in zip(rows, named["option"], strict=True):
        cells[0] += f" ({words[option]})" if option in ("advised", "asked") else ""
    table = Table(_head(own, density, words), rows)
    steps, slider = own[own["on_slider"]], None
    if len(steps) > 1:
        numbered = steps["bag"].notna().all()
        slider = Slider(
            words["bag" if numbered else "share_shot"],
            float(
                steps["bag"].iloc[1] if numbered else round(100 * steps["harvest_share"].iloc[1], 6)
            ),
            int((steps["harvest_share"] <= advised["harvest_share"] + 1e-9).sum()) - 1,
            [_cells(row, own, words) for _, row in steps.iterrows()],
        )
    return AreaOptions(unit_name(advised, words), table, int(named["advised"].argmax()), slider)


def advice_table(advised: pd.DataFrame, density: str, words: Words) -> Table:
    rows = []
    for _, row in advised.iterrows():
        bag, taken, *rest = _cells(row, advised, words)
        if pd.notna(row["risk"]):
            without = words.percent(row["risk"] - row["added_risk"])
            rest[2] = words["risk_from"].format(risk=rest[2], without=without)
        rows.append(
            [unit_name(row, words), bag, taken, words[f"limit_{row['binding_limit']}"], *rest]
        )
    _, taken, *rest = _head(advised, density, words)
    return Table(
        [words["area"], words["advised_bag"], taken, words["limit"], *rest],
        rows,
        words["advice_caption"],
    )


def past_table(past: pd.DataFrame, words: Words) -> Table:
    columns = [name for name in ("advised", "decided", "taken") if past[name].notna().any()]
    rows = [
        [
            unit_name(row, words),
            *(words.digits(row[name], ",.0f") for name in columns),
            _verdict(row, words),
        ]
        for _, row in past.iterrows()
    ]
    head = [words["area"], *(words[f"past_{name}"] for name in columns), words["outcome"]]
    return Table(head, rows, words["past_caption"].format(year=past["year"].max()))


def _verdict(row: pd.Series, words: Words) -> str:
    if pd.isna(row["taken"]) or pd.isna(row["advised"]):
        return MISSING
    return words["past_over" if row["taken"] > row["advised"] else "past_within"]


def _head(rows: pd.DataFrame, density: str, words: Words) -> list[str]:
    next_year = words["next_density"].format(
        measure=capital(words.name("measure", density)), year=rows["year"].iloc[0]
    )
    head = [words["bag"], words["share_shot"], next_year, words["against_none"]]
    thresholds = rows["threshold"].dropna().unique()
    if len(thresholds):
        one = words["threshold"].format(threshold=words.digits(float(thresholds[0])))
        head.append(one if len(thresholds) == 1 else words["threshold_own"])
    return head + [words["hunter_days"]] * bool(rows["hunter_days"].notna().any())


def _cells(row: pd.Series, rows: pd.DataFrame, words: Words) -> list[str]:
    """Under the head that `rows` have."""
    cells = [
        size(row, words),
        share(row["harvest_share"], words),
        with_range(row, words, "next_"),
        change(row, "change", words),
    ]
    if rows["threshold"].notna().any():
        cells.append(words.percent(row["risk"]))
    if rows["hunter_days"].notna().any():
        cells.append(words.number(row["hunter_days"]))
    return cells
