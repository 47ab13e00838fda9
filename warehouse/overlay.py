"""Decide which rows are current when a source's files overlap.

Files are laid over each other in order of arrival. A later file replaces what it describes again.
Where it repeats most of an earlier file, it is a revision, and also withdraws what it dropped.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from warehouse.errors import DataError
from warehouse.formats.timing import years
from warehouse.kinds import KINDS, SEASONS, RecordKind
from warehouse.sites import NO_REGION, kept_apart

Frames = dict[str, pd.DataFrame]
Masks = dict[str, np.ndarray]

# What two files must agree on for their rows to be the same records under another region's name.
_MEASURES = {
    "surveys": ["animals", "effort", "distances"],
    "counts": ["count", "effort"],
    "estimates": ["value"],
    "carcasses": ["hunting_year", "date", "sex", "age_years"],
}


def current_masks(files: Sequence[str], layers: Sequence[Frames]) -> list[Masks]:
    """For each file, oldest first, which of its rows no later file supersedes."""
    if not layers:
        return []
    tables = [_Rows(frames) for frames in layers]
    kind = tables[0].kind
    masks = []
    for position, (frames, older) in enumerate(zip(layers, tables, strict=True)):
        is_current = np.ones(len(older.frame), dtype=bool)
        for newer in tables[position + 1 :]:
            is_current &= ~_superseded(older, newer)
        masks.append({kind.name: is_current})
        if "detections" in frames:
            surveys = older.frame.loc[is_current, "survey_id"]
            masks[-1]["detections"] = frames["detections"]["survey_id"].isin(surveys).to_numpy()
    if kind.name == "surveys":
        _refuse_reused_ids(files, layers, masks)
    return masks


def replacements(layers: Sequence[Frames], position: int) -> dict[int, np.ndarray]:
    """By later file, the rows of the file at `position` that it is the first to supersede."""
    older = _Rows(layers[position])
    found, is_current = {}, np.ones(len(older.frame), dtype=bool)
    for later in range(position + 1, len(layers)):
        if (lost := is_current & _superseded(older, _Rows(layers[later]))).any():
            found[later], is_current = lost, is_current & ~lost
    return found


def main_kind(frames: Frames) -> RecordKind:
    return KINDS["surveys" if "surveys" in frames else next(iter(frames))]


def combine(layers: Sequence[Frames], masks: Sequence[Masks]) -> Frames:
    """The current rows of each kind. `layer` is the position of the file that a row is from."""
    return kept_apart(as_stored(layers, masks))


def as_stored(layers: Sequence[Frames], masks: Sequence[Masks]) -> Frames:
    """The current rows, with sites named as their files name them."""
    return {
        kind: pd.concat(
            [frames[kind][masks[i][kind]].assign(layer=i) for i, frames in enumerate(layers)],
            ignore_index=True,
        )
        for kind in (layers[0] if layers else ())
    }


def area_column(frame: pd.DataFrame) -> str | None:
    return next((name for name in ("region", "place") if name in frame), None)


class _Rows:
    def __init__(self, frames: Frames) -> None:
        self.kind = main_kind(frames)
        self.frame, self._groups = frames[self.kind.name], frames.get("detections")
        self.identities = self.kind.overlap or (self.kind.key,)
        self._hashes: dict[tuple[str, ...], pd.Series] = {}

    @cached_property
    def values(self) -> dict[str, set[object]]:
        """The distinct values of each identifying column, to pass over unrelated files quickly."""
        names = {name for identity in self.identities for name in identity}
        return {name: set(self.frame[name].dropna().unique()) for name in names}

    @cached_property
    def period(self) -> pd.Series:
        year = years(self.frame, self.kind).fillna(0)
        if "season" not in self.frame:
            return year
        return year + self.frame["season"].map({s: i / 4 for i, s in enumerate(SEASONS)}).fillna(0)

    @cached_property
    def measures(self) -> pd.DataFrame:
        frame = self.frame
        if self._groups is not None:
            sums = self._groups.groupby("survey_id")[["group_size", "distance_m"]].sum().round(3)
            animals, distances = (frame["survey_id"].map(sums[name]).fillna(0.0) for name in sums)
            frame = frame.assign(animals=animals.astype("float64"), distances=distances)
        return frame[_MEASURES[self.kind.name]]

    def hashes(self, columns: tuple[str, ...]) -> pd.Series:
        if columns not in self._hashes:
            self._hashes[columns] = pd.util.hash_pandas_object(
                self.frame[list(columns)], index=False
            )
        return self._hashes[columns]


def _superseded(older: _Rows, newer: _Rows) -> np.ndarray:
    repeated = pd.Series(False, older.frame.index)
    for identity in older.identities:
        # Totals overlap with their parts, and undated rows with dated ones.
        shared = tuple(name for name in identity if older.values[name] and newer.values[name])
        if shared and not any(older.values[n].isdisjoint(newer.values[n]) for n in shared):
            if older.kind.name == "covariates" and "year" not in shared:
                shared = identity
            same = older.hashes(shared).isin(newer.hashes(shared))
            repeated |= same & ~_in_another_region(older, newer, shared, same)
    if not repeated.any():
        return repeated.to_numpy()

    frame = older.frame
    subjects = [name for name in ("variable", "species") if name in frame]
    area = area_column(frame)
    blocks = [older.period, *(frame[name] for name in (*subjects, *([area] if area else [])))]
    revised = repeated.groupby(blocks, dropna=False).transform("mean") > 0.5
    if repeated.mean() > 0.5:
        covered = older.period.between(newer.period.min(), newer.period.max())
        for name in subjects:
            covered &= frame[name].isin(newer.values[name])
        revised |= covered
    return (repeated | revised).to_numpy()


def _in_another_region(
    older: _Rows, newer: _Rows, identity: tuple[str, ...], same: pd.Series
) -> pd.Series:
    """Regions number their sites and animals alike. Only equal values show a region corrected."""
    if older.kind.name not in _MEASURES or not same.any():
        return same & False
    placed = (*identity, "region")
    is_named, are_named = (
        rows.frame["region"].fillna(NO_REGION) != NO_REGION for rows in (older, newer)
    )
    elsewhere = same & is_named & ~older.hashes(placed).isin(newer.hashes(placed))
    elsewhere &= ~older.hashes(identity).isin(newer.hashes(identity)[~are_named])
    if not elsewhere.any():
        return elsewhere
    old, new = (
        rows.hashes(identity) + pd.util.hash_pandas_object(rows.measures, index=False)
        for rows in (older, newer)
    )
    agrees = old.isin(new[~newer.hashes(placed).isin(older.hashes(placed))])
    # Zeros agree by chance.
    is_telling = elsewhere & ~(agrees & (older.measures.iloc[:, 0] == 0))
    is_corrected = is_telling.any() and agrees[is_telling].mean() >= 0.8
    return elsewhere & (not is_corrected)


def _refuse_reused_ids(files: Sequence[str], layers: Sequence[Frames], masks: list[Masks]) -> None:
    """Groups refer to their survey by id, so ids that start anew each year would mix them up."""
    surveys = as_stored([{"surveys": frames["surveys"]} for frames in layers], masks)["surveys"]
    reused = surveys[surveys.duplicated(["survey_id", "region"])]
    if len(reused):
        later = reused.iloc[0]
        earlier = surveys[surveys["survey_id"] == later["survey_id"]].iloc[0]
        raise DataError(
            f"{files[later['layer']]}, row {later['file_row']}: survey_id {later['survey_id']!r} "
            f"already names a survey of {earlier['year']} in {files[earlier['layer']]}. "
            'If ids restart each year, set columns.survey_id = ["YEAR", "ID"].'
        )
