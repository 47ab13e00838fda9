"""Leave out a few rows that lack something that they need. More than a few refuse the file."""

import pandas as pd

from warehouse.formats.delivery import Delivery
from warehouse.kinds import KINDS
from warehouse.reading import Reading

Frames = dict[str, pd.DataFrame]
_ROWS_SHOWN = 10


def are_few(n: int, total: int) -> bool:
    return n <= min(3, 0.1 * total) or n <= min(25, 0.03 * total)


def row_list(rows: "pd.Series | pd.Index") -> str:
    numbers = sorted(set(rows))
    more = f" and {len(numbers) - _ROWS_SHOWN:,} more" if len(numbers) > _ROWS_SHOWN else ""
    shown = ", ".join(map(str, numbers[:_ROWS_SHOWN]))
    return f"{'row' if len(numbers) == 1 else 'rows'} {shown}{more}"


def without_strays(frames: Frames, reading: Reading, delivery: Delivery) -> Frames:
    """If they are more than a few they stay, and the checks refuse them."""
    blanks = {
        (kind, column.name): missing
        for kind, frame in frames.items()
        for column in KINDS[kind].columns
        if column.required and (missing := frame[column.name].isna()).any()
    }
    if not blanks:
        return frames
    strays = {row for (kind, _), rows in blanks.items() for row in frames[kind]["file_row"][rows]}
    total = len({row for frame in frames.values() for row in frame["file_row"]})
    fill_a_year = any(_fill_a_year(frames[kind], rows) for (kind, _), rows in blanks.items())
    if fill_a_year or not are_few(len(strays), total):
        delivery.remedies += _fill_down_advice([name for _, name in blanks], reading, delivery)
        delivery.remedies += [_remedy(name, reading, delivery) for _, name in blanks]
        return frames

    frames = dict(frames)
    for (kind, name), missing in blanks.items():
        frame = frames[kind]
        stray = frame[missing[frame.index]]
        if stray.empty:
            continue
        frames[kind] = delivery.leave_out(frame, missing[frame.index], f"{name} is missing")
        delivery.warnings.append(
            f"Left out because {name} is missing: {row_list(stray['file_row'])}."
            + _if_a_name(name, reading, delivery)
        )
        if kind == "surveys":
            groups = frames["detections"]
            lost = groups["survey_id"].isin(stray["survey_id"])
            frames["detections"] = delivery.leave_out(
                groups, lost, f"a group on a survey whose {name} is missing"
            )
        if kind == "detections":
            frames["surveys"] = without_false_zeros(
                frames["surveys"], frames[kind], stray["survey_id"], delivery
            )
    return frames


def without_false_zeros(
    surveys: pd.DataFrame, groups: pd.DataFrame, uncounted: pd.Series, delivery: Delivery
) -> pd.DataFrame:
    """Seen is not zero. `uncounted` are the surveys of groups that could not be stored."""
    ids = surveys["survey_id"]
    is_false = ids.isin(uncounted) & ~ids.isin(groups["survey_id"])
    return delivery.leave_out(surveys, is_false, "a survey whose only groups were not counted")


def _fill_a_year(frame: pd.DataFrame, missing: pd.Series) -> bool:
    """Most of a year's rows are no accident, however long the file is."""
    if "year" not in frame:
        return False
    by_year = missing.groupby(frame["year"])
    return bool(((by_year.mean() > 0.5) & (by_year.sum() > 3)).any())


def _fill_down_advice(names: list[str], reading: Reading, delivery: Delivery) -> list[str]:
    labels = [n for n in names if n in ("site", "region", "year", "hunting_year", "season")]
    labels = [name for name in labels if name not in delivery.missing_codes]  # NA is not a blank.
    headers = [delivery.headers.get(name) or delivery.headers.get("date") for name in labels]
    if not (new := [h for h in dict.fromkeys(headers) if h and h not in reading.fill_down]):
        return []
    advice = reading.advice(fill_down=[*reading.fill_down, *new])
    return [f"If a blank cell means the same as the one above, {advice}."]


def _remedy(name: str, reading: Reading, delivery: Delivery) -> str:
    if name == "group_size":
        own = {old: new[0] for old, new in reading.aliases.get(name, {}).items()}
        advice = reading.advice(aliases={name: own | {"": "1"}})
        return f"To count a group of unknown size as one animal, {advice}."
    column = "date" if name == "year" and name not in delivery.headers else name
    advice = reading.advice(leave_out={column: [*reading.leave_out.get(column, []), ""]})
    return f"To leave out the rows without {column}, {advice}." + _if_a_name(
        name, reading, delivery
    )


def _if_a_name(name: str, reading: Reading, delivery: Delivery) -> str:
    if not (code := delivery.missing_codes.get(name)):
        return ""
    own = {old: new[0] for old, new in reading.aliases.get(name, {}).items()}
    advice = reading.advice(aliases={name: own | {code: code}})
    return f" {code} is read as missing; if it is a name, {advice}."
