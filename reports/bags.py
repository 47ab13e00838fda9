"""Bags in tables. The page, its sliders, the brief and `advise` all print these cells."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from reports.content import Advice
from reports.notices import some
from reports.parts import Table, unit_name
from reports.wording import MISSING, Words, capital

# Options whose name says more than their share does.
NAMED = ("ban", "half", "as_now", "double", "triple", "asked")


@dataclass(frozen=True)
class Slider:
    """It sets a bag, or a percentage where the number of animals is not known.

    `rows` has each step's cells, and `advised` those that it shows until it is moved. An area with
    `parts` has no handle: it follows them, by each one's position and weight.
    """

    area: str
    head: list[str]
    label: str
    step: float
    start: int
    values: list[float]
    rows: list[list[str]]
    advised: list[str]
    advised_value: float
    is_a_bag: bool
    parts: list[tuple[int, float]]


def area(row: pd.Series, words: Words) -> str:
    if row.get("is_rest") is not True:
        return unit_name(row, words)
    return words["rest_of" if row["part_of"] != "all" else "the_rest"].format(area=row["part_of"])


def names(rows: pd.DataFrame, words: Words) -> str:
    return some([area(row, words) for _, row in rows.iterrows()], words)


def share(value: float, words: Words) -> str:
    if pd.isna(value):
        return MISSING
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
    is_exact = words.number(low) == words.number(high)
    return words.number(middle) + ("" if is_exact else f" ({words.range(low, high)})")


def size(row: pd.Series, words: Words) -> str:
    """A bag that only stands for a round share or a multiple is rounded itself."""
    if pd.isna(row["bag"]):
        return words["per_km2"].format(number=words.number(row["bag_per_km2"]))
    is_rough = pd.notna(row["option"]) and row["option"] != "asked" and not row["advised"]
    if is_rough and row["bag"] >= 100:
        return words.number(row["bag"])
    return words.digits(row["bag"], ",.0f")


def target(row: pd.Series, words: Words) -> str:
    return band(row["target_low"], row["target_high"], words)


def band(low: float, high: float, words: Words) -> str:
    ends = {"low": words.digits(low), "high": words.digits(high)}
    return ends["low"] if low == high else words["range"].format(**ends)


def options(advice: Advice, advised: pd.Series, measure: str, words: Words) -> Table:
    own = advice.options_of(advised)
    is_near = (own["harvest_share"] - advised["harvest_share"]).abs() < 0.002
    repeats = own["option"].str.endswith("%") & (is_near | (own["bag"] == advised["bag"]))
    named = own[own["option"].notna() & ~repeats]
    named = named.sort_values(["harvest_share", "bag"], kind="stable")
    columns = _Columns.of(advice, own)
    rows = [columns.cells(row, words) for _, row in named.iterrows()]
    for cells, (_, row) in zip(rows, named.iterrows(), strict=True):
        labels = [words.name("option", row["option"]).lower()] * (row["option"] in NAMED)
        labels += [words["advised"]] * bool(row["advised"])
        cells[0] += f" ({', '.join(labels)})" if labels else ""
    marked = int(named["advised"].argmax())
    return Table(columns.head(measure, words), rows, area(advised, words), marked=marked)


def choices(advice: Advice, measure: str, words: Words) -> Table:
    """For an undivided population: no hunt, today's, the advised bag and its neighbours."""
    table = options(advice, advice.advised.iloc[0], measure, words)
    assert table.marked is not None
    kept = [
        position
        for position, row in enumerate(table.rows)
        if position == 0 or abs(position - table.marked) <= 1 or row[0].endswith(")")
    ]
    dropped = words["against_none"], words["hunter_days"]
    columns = [n for n, head in enumerate(table.head) if head not in dropped]
    head, *rows = ([row[n] for n in columns] for row in [table.head, *table.rows])
    rows, marked = [rows[position] for position in kept], kept.index(table.marked)
    return Table(head, rows, words["title_choices"], marked=marked)


def area_table(
    advice: Advice, stocks: list[str], decided: Mapping[str, float], measure: str, words: Words
) -> Table:
    """What to take in each area. A column that would say nothing is left out."""
    advised = advice.advised
    rows = [row for _, row in advised.iterrows()]
    paths = [advice.path_of(row) for row in rows]
    columns = {words["area"]: [indented(row, words) for row in rows], capital(measure): stocks}
    if advised["threshold"].nunique() > 1:
        columns[words["threshold_line"]] = [
            words.digits(row["threshold"], ",.3g" if row["threshold"] < 100 else ",.0f")
            for row in rows
        ]
    if any(map(len, paths[1:])):
        targets = [target(path.iloc[-1], words) if len(path) else MISSING for path in paths]
        columns[words["target"]] = targets
    key, head = len(columns), _Columns.of(advice, advised).head(measure, words)
    columns[words["advised_bag"]] = [_advised_bag(row, words) for row in rows]
    if decided:
        bags = [decided.get(row["unit"], float("nan")) for row in rows]
        columns[words["past_decided"]] = [words.digits(bag, ",.0f") for bag in bags]
    if not advice.terms["is_harvest"]:
        columns[words["share_shot"]] = [share(row["harvest_share"], words) for row in rows]
    columns[words["limit"]] = [_limit(row, words) for row in rows]
    if advised["threshold"].notna().any():
        columns[head[4]] = [words.percent(row["risk"]) for row in rows]
    cells = [list(row) for row in zip(*columns.values(), strict=True)]
    return Table(list(columns), cells, words["title_areas"], key, marked=0)


def tried_table(advice: Advice, measure: str, words: Words) -> Table | None:
    asked = advice.options[advice.options["option"] == "asked"]
    if asked.empty:
        return None
    asked = advice.every_advised[["level", "unit", "is_rest"]].merge(asked).drop_duplicates("unit")
    columns = _Columns.of(advice, asked)
    rows = [[area(row, words), *columns.cells(row, words)] for _, row in asked.iterrows()]
    return Table([words["area"], *columns.head(measure, words)], rows, words["tried_caption"], 1)


def slider(advice: Advice, advised: pd.Series, measure: str, words: Words) -> Slider | None:
    own = advice.options_of(advised)
    columns = _Columns.of(advice, own)
    shown, is_a_bag = advice.advised.reset_index(drop=True), pd.notna(advised["bag"])
    parts = shown[shown["is_part"] & shown["unit"].isin(advised["parts"])]
    parts = parts[:0] if advised["is_part"] else parts
    steps = own[own["option"].isna()] if len(parts) else own[own["on_slider"]]
    weights = _weights(advised, parts)
    if len(steps) < 2 or pd.isna(weights).any():
        return None
    values = steps["bag"] if is_a_bag else (100 * steps["harvest_share"]).round(6)
    value = advised["bag"] if is_a_bag else 100 * advised["harvest_share"]
    return Slider(
        area(advised, words),
        columns.head(measure, words),
        words["bag" if is_a_bag else "share_shot"],
        float(values.iloc[1]),
        int((values - value).abs().argmin()),
        values.tolist(),
        [columns.cells(row, words) for row in steps.to_dict("records")],
        columns.cells(advised, words),
        float(value),
        is_a_bag,
        list(zip(parts.index.tolist(), weights, strict=True)),
    )


def _weights(whole: pd.Series, parts: pd.DataFrame) -> list[float]:
    """What one more on each part's slider adds on the whole's."""
    inside, weight = (parts["unit"].map(whole[key]).astype(float) for key in ("parts", "weights"))
    if pd.notna(whole["bag"]) and parts["bag"].notna().all():
        return inside.tolist()
    percent_of_part = (100 / parts["animals"].where(parts["animals"] > 0)).fillna(1)
    on_whole = whole["animals"] / 100 if pd.notna(whole["bag"]) else 1
    return (weight * percent_of_part * on_whole).tolist()


def advice_table(advice: Advice, measure: str, words: Words) -> Table:
    advised, rows = advice.advised, []
    columns = _Columns.of(advice, advised)
    for _, row in advised.iterrows():
        _, second, *rest = columns.cells(row, words, against_none=True)
        rows.append(
            [indented(row, words), _advised_bag(row, words), second, _limit(row, words), *rest]
        )
    _, second, *rest = columns.head(measure, words)
    head = [words["area"], words["advised_bag"], second, words["limit"], *rest]
    return Table(head, rows, words["advice_caption"], key=1)


def _advised_bag(row: pd.Series, words: Words) -> str:
    is_provisional = row["provisional"] is True and row["harvest_share"] > 0
    return size(row, words) + f" ({words['provisional']})" * is_provisional


def _limit(row: pd.Series, words: Words) -> str:
    limit = words[f"limit_{row['binding_limit']}"]
    if pd.isna(whole := row["limited_in"]):
        return limit
    whole = words["the_whole"] if whole == "total" else whole
    return words["limit_in"].format(limit=limit, area=whole)


def indented(row: pd.Series, words: Words) -> str:
    """What lies in a region stands under it, behind a dash."""
    if crossed := row.get("crosses"):
        return words["crosses"].format(area=row["unit"], regions=some([*crossed], words))
    return "– " * int(row["depth"]) + area(row, words)


def path_table(advice: Advice, measure: str, words: Words) -> Table | None:
    """Every year for the whole, and the last for each part."""
    rows, sides = [], ["below", "in", "above"]
    if advice.paths.empty:
        return None
    if (advice.paths["target_low"] == advice.paths["target_high"]).all():
        sides.remove("in")
    for position, (_, unit) in enumerate(advice.advised.iterrows()):
        for _, row in advice.path_of(unit).tail(1 if position else len(advice.paths)).iterrows():
            chances = [words.percent(row[f"chance_{side}"]) for side in sides]
            cells = [str(row["year"]), with_range(row, words, "next_"), target(row, words)]
            rows.append([indented(unit, words), *cells, *chances])
    head = [words["area"], words["year"], capital(measure), words["target"]]
    return Table([*head, *(words[f"chance_{side}"] for side in sides)], rows, words["path_caption"])


@dataclass(frozen=True)
class _Columns:
    """Where the bag itself is forecast, the chance of a fall stands in the place of a share."""

    year: int
    is_harvest: bool
    thresholds: list[float]
    has_hunter_days: bool

    @classmethod
    def of(cls, advice: Advice, rows: pd.DataFrame) -> "_Columns":
        thresholds = rows["threshold"].dropna().unique().tolist()
        days = bool(rows["hunter_days"].notna().any())
        return cls(advice.year + 1, advice.terms["is_harvest"], thresholds, days)

    def head(self, measure: str, words: Words) -> list[str]:
        next_year = words["next_density"].format(measure=capital(measure), year=self.year)
        second = words["fall_chance" if self.is_harvest else "share_shot"]
        head = [words["bag"], second, next_year, words["against_none"]]
        if self.thresholds:
            one = words["threshold"].format(threshold=words.digits(self.thresholds[0]))
            head.append(one if len(self.thresholds) == 1 else words["threshold_own"])
        return head + [words["hunter_days"]] * self.has_hunter_days

    def cells(self, row: pd.Series, words: Words, against_none: bool = False) -> list[str]:
        cells = [
            size(row, words),
            words.percent(row["fall_chance"])
            if self.is_harvest
            else share(row["harvest_share"], words),
            with_range(row, words, "next_"),
            change(row, "change", words),
        ]
        if self.thresholds:
            risk, without = map(words.percent, (row["risk"], row["risk"] - row["added_risk"]))
            is_shown = against_none and without != risk
            cells.append(
                words["risk_from"].format(risk=risk, without=without) if is_shown else risk
            )
        return cells + [words.number(row["hunter_days"])] * self.has_hunter_days
