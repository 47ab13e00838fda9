"""What was advised, decided and taken. A bag is set against both the decision and the advice."""

import pandas as pd

from reports import bags
from reports.content import Advice, Population
from reports.parts import Cell, Remark, Table
from reports.wording import MISSING, Words, capital

BAGS = ("advised", "decided", "taken")


def remarks(population: Population, words: Words) -> list[Remark]:
    """The whole's last hunt, and what is decided for the coming one."""
    said = []
    for row in _wholes(population.advice):
        text = words["hunt_line"].format(year=words.year(row["year"]), bags=_listed(row, words))
        if found := verdict(row, words):
            text += " " + words["hunt_verdict"].format(verdict=found)
        said.append(Remark(text, _is_over(row)))
    if (advice := population.advice) and len(past := _rows(advice, advice.year - 1)) > 1:
        over = past[1:][past[1:]["taken"] > past[1:]["decided"]]
        names = bags.names(over, words)
        said += [Remark(words["hunt_over_in"].format(areas=names), True)] * bool(len(over))
    return said


def cell(population: Population, words: Words) -> Cell:
    """The newest first."""
    rows = _wholes(population.advice)[::-1]
    lines = []
    for row in rows:
        lines.append(f"{words.year(row['year'])}: {_listed(row, words, BAGS[1:])}")
        lines += [capital(verdict(row, words))] if _is_over(row) else []
    return Cell(lines[0], ". ".join(lines[1:])) if lines else Cell(MISSING)


def past_table(advice: Advice, words: Words) -> Table | None:
    if (past := _rows(advice, advice.year - 1)).empty:
        return None
    columns = [name for name in BAGS if past[name].notna().any()]
    rows = [
        [bags.area(row, words), *(words.digits(row[name], ",.0f") for name in columns)]
        for _, row in past.iterrows()
    ]
    head = [words["area"], *(words[f"past_{name}"] for name in columns)]
    if any(verdicts := [verdict(row, words) for _, row in past.iterrows()]):
        rows = [[*cells, one or MISSING] for cells, one in zip(rows, verdicts, strict=True)]
        head.append(words["outcome"])
    return Table(head, rows, words["past_caption"].format(year=words.year(advice.year - 1)))


def decided(advice: Advice) -> dict[str, float]:
    """For the coming hunt, by unit."""
    rows = _rows(advice, advice.year)
    return rows.set_index("unit")["decided"].dropna().to_dict() if len(rows) else {}


def verdict(row: pd.Series, words: Words) -> str:
    """What was taken against both; or, until that is known, the decision against the advice."""
    if pd.isna(row["taken"]):
        excess = row["decided"] - row["advised"]
        said = words["decided_over"].format(n=words.digits(excess, ",.0f"))
        return said if excess > 0 else ""
    excesses = {name: row["taken"] - row[name] for name in ("decided", "advised")}
    over, within = (
        words["and"].join(
            words[f"past_{side}_{name}"].format(n=words.digits(excess, ",.0f"))
            for name, excess in excesses.items()
            if pd.notna(excess) and (excess > 0) == (side == "over")
        )
        for side in ("over", "within")
    )
    return words["but"].join(filter(None, [over, within]))


def decisions_taken(population: Population, words: Words) -> list[str]:
    """The newest first. A meeting's words lead its bags, which page one has summed already."""
    if population.decisions_taken.empty:
        return []
    lines, rows = [], population.decisions_taken[::-1]
    rows = rows.assign(has_words=rows["text"].astype(bool))
    for _, row in rows.sort_values(["date", "has_words"], ascending=False).iterrows():
        about = [row[key] for key in ("region", "by") if pd.notna(row.get(key)) and row[key]]
        said = [row["text"]] * bool(row["text"])
        if pd.notna(bag := row.get("bag")):
            said.insert(0, words["decided_bag"].format(bag=words.digits(bag, ",.0f")))
        day = words.date(pd.Timestamp(row["date"]))
        lines.append(f"{', '.join([day, *about])}: {' '.join(said)}")
    return lines


def _rows(advice: Advice, year: int) -> pd.DataFrame:
    if advice.hunts.empty:
        return advice.hunts
    areas = advice.shown[["level", "unit", "part_of", "is_rest"]]
    rows = areas.merge(advice.hunts[advice.hunts["year"] == year])
    return rows if rows[["decided", "taken"]].notna().any(axis=None) else rows[:0]


def _wholes(advice: Advice | None) -> list[pd.Series]:
    """The last hunt and the coming one. Where only some areas have a bag, it is the first such."""
    found = []
    for year in (advice.year - 1, advice.year) if advice else ():
        assert advice
        if len(rows := _rows(advice, year)):
            found.append(_whole(rows, advice))
    return found


def _whole(rows: pd.DataFrame, advice: Advice) -> pd.Series:
    whole = rows.iloc[0].copy()
    parts = rows[rows["unit"].isin(advice.shown.query("is_part")["unit"])]
    whole["decided_in"] = len(parts.dropna(subset="decided")) * pd.isna(whole["decided"])
    whole["parts"] = len(parts)
    return whole


def _listed(row: pd.Series, words: Words, names: tuple[str, ...] = BAGS) -> str:
    said = []
    for name in names:
        if pd.notna(row[name]):
            said.append(words[f"hunt_{name}"].format(n=words.digits(row[name], ",.0f")))
        elif name == "decided" and row["decided_in"]:
            said.append(words["hunt_decided_in"].format(n=row["decided_in"], of=row["parts"]))
    return ", ".join(said) or words["hunt_by_area"]


def _is_over(row: pd.Series) -> bool:
    limits = row[["advised", "decided"]].astype(float)
    return bool((row["taken"] > limits).any() or row["decided"] > row["advised"])
