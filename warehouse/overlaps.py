"""Account for the rows of one file that another file of the source takes the place of."""

from collections.abc import Mapping, Sequence

import pandas as pd

from warehouse.formats.delivery import Delivery
from warehouse.overlay import Frames, Masks, as_stored, main_kind, replacements
from warehouse.reading import Reading
from warehouse.sites import shared_name_warnings

_NOT_CONTENT = ("file_row", "known_on", "survey_id", "detection_id")


def account_for_overlaps(
    files: Sequence[str],
    layers: Sequence[Frames],
    masks: Sequence[Masks],
    fresh: Mapping[int, Delivery],
    reading: Reading,
    by_hand: Sequence[bool],
) -> None:
    """Add to the deliveries that were just read, which `fresh` holds by position."""
    if not fresh:
        return
    for position, frames in enumerate(layers):
        kind = main_kind(frames).name
        if masks[position][kind].all():
            continue
        for later, is_lost in replacements(layers, position).items():
            lost = {kind: frames[kind][is_lost]}
            if "detections" in frames:
                groups = frames["detections"]
                lost["detections"] = groups[groups["survey_id"].isin(lost[kind]["survey_id"])]
            if position in fresh:
                reason = f"{files[later]} takes its place"
                fresh[position].left_out[reason] += sum(map(len, lost.values()))
            told = fresh.get(later) or fresh.get(position)
            # A file that is handed in is meant as a correction.
            if (
                told
                and not by_hand[later]
                and (n := _n_unmatched(lost, layers[later], position in fresh))
            ):
                told.warnings.append(_warning(files[position], files[later], n, reading, frames))
    fresh[max(fresh)].warnings += shared_name_warnings(as_stored(layers, masks))


def _n_unmatched(lost: Frames, newer: Frames, is_fresh: bool) -> int:
    """The lost rows that the newer file does not repeat.

    Stored rows are reported as revised anyway, so they count only if the newer file looks more
    like their continuation than their correction.
    """
    unmatched = {}
    for kind, rows in lost.items():
        names = [name for name in rows if name in newer[kind] and name not in _NOT_CONTENT]
        old, new = (_numbered(frame[names]) for frame in (rows, newer[kind]))
        unmatched[kind] = ~old.isin(new)
    if is_fresh:
        return sum(int(rows.sum()) for rows in unmatched.values())
    animals = unmatched.get("detections", unmatched.get("captures"))
    return len(animals) if animals is not None and animals.all() else 0


def _numbered(frame: pd.DataFrame) -> pd.Series:
    hashes = pd.util.hash_pandas_object(frame, index=False)
    return hashes + hashes.groupby(hashes).cumcount().astype("uint64")


def _warning(older: str, newer: str, n: int, reading: Reading, frames: Frames) -> str:
    message = (
        f"{newer} describes the same things as {older} and is taken as its correction, so "
        f"{n:,} {'row' if n == 1 else 'rows'} that only {older} has no longer count."
    )
    if reading.format != "darwin_core" and not reading.reads_files_together:
        message += f" If the files are parts of one table, {reading.advice(together=True)}."
    regions = frames[main_kind(frames).name].get("region")
    if regions is not None and not (regions.fillna("all") != "all").any():
        advice = reading.advice(file_name="{region}.*")
        message += f" If each file is a region and is named after it, {advice}."
    return message
