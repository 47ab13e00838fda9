"""Compare a source's current rows before and after a delivery, and warn of what looks wrong."""

from dataclasses import dataclass

import pandas as pd

from warehouse.formats.timing import years
from warehouse.kinds import KINDS, RecordKind
from warehouse.overlay import area_column

_MEASURES = ("effort", "distance_m", "weight_g", "visible_area_km2", "lamping_hours", "value")
# Feet for metres, the smallest slip of unit that is likely, is a factor of 3.3.
_UNIT_FACTOR = 3
_ENOUGH_VALUES = 3
# Matches the warnings of this module, which tell what a file changed when it arrived.
ON_ARRIVAL = "earlier rows stay|times what is stored|rows are withdrawn|file arrived|kept as stored"


@dataclass(frozen=True)
class Changes:
    """Rows of one kind. `revised` holds new values and `replaced` the old, in the same order."""

    added: pd.DataFrame
    revised: pd.DataFrame
    replaced: pd.DataFrame
    withdrawn: pd.DataFrame


def compare(kind_name: str, before: pd.DataFrame, after: pd.DataFrame) -> Changes:
    kind = KINDS[kind_name]
    compared = [n for n in after if n in before and n not in ("layer", "file_row")]
    # Set identical rows aside first, since a key may repeat (unmarked animals, say).
    before, after = _labelled(before, compared), _labelled(after, compared)
    before, after = before[~before.index.isin(after.index)], after[~after.index.isin(before.index)]
    before, after = _labelled(before, list(kind.key)), _labelled(after, list(kind.key))
    is_revised = after.index.isin(before.index)
    return Changes(
        added=after[~is_revised],
        revised=after[is_revised],
        replaced=before.loc[after.index[is_revised]],
        withdrawn=before[~before.index.isin(after.index)],
    )


def _labelled(frame: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    hashes = pd.util.hash_pandas_object(frame[columns], index=False)
    return frame.set_axis(hashes.to_numpy() + hashes.groupby(hashes).cumcount().to_numpy("uint64"))


def change_warnings(kind_name: str, changes: Changes, before: pd.DataFrame) -> list[str]:
    kind = KINDS[kind_name]
    warnings = [
        f"{len(rows):,} stored {'row' if len(rows) == 1 else 'rows'} of {kind.name} {verb}"
        f"{_in_years(rows, kind)}. The earlier rows stay in the warehouse."
        for verb, rows in (("revised", changes.revised), ("withdrawn", changes.withdrawn))
        if len(rows)
    ]
    series = "variable" if "variable" in kind.column_names else "species"
    for column in (name for name in _MEASURES if name in kind.column_names):
        for name in before[series].unique() if column == "value" else [column]:
            stored, added, revised, replaced = (
                (rows[rows[series] == name] if column == "value" else rows)[column].abs()
                for rows in (before, changes.added, changes.revised, changes.replaced)
            )
            factor = _unit_factor(stored, added, revised, replaced, swings=column == "value")
            if factor:
                rounded = float(f"{factor:.3g}")
                what = f"The estimate of {name}" if kind.name == "estimates" else name
                warnings.append(
                    f"{what} is about {rounded:,g} times what is stored: a likely change of units."
                )
    return warnings


def missing_areas(
    kind_name: str, before: pd.DataFrame, after: pd.DataFrame, delivered: pd.DataFrame
) -> list[str]:
    """Regions or places that had rows, but have none in the last year that is `delivered`."""
    kind, area = KINDS[kind_name], area_column(before)
    if area is None:
        return []
    missing = set(before[area].dropna()) - set(after[area].dropna())
    warnings = [
        f"The {area} {name!r} is missing: all its rows are withdrawn." for name in sorted(missing)
    ]
    if kind.name == "stations":
        return warnings
    last_year = years(delivered, kind).max()
    stored_years = years(before, kind)
    expected = before.loc[stored_years == stored_years[stored_years <= last_year].max(), area]
    present = after.loc[years(after, kind) == last_year, area]
    return warnings + [
        f"The {area} {name!r} was missing in {last_year:.0f} when this file arrived."
        for name in sorted(set(expected.dropna()) - set(present) - missing)
    ]


def kept_areas(kind_name: str, after: pd.DataFrame, delivered: pd.DataFrame) -> list[str]:
    """Regions or places that a correction passes over in silence."""
    kind, area = KINDS[kind_name], area_column(after)
    if area is None:
        return []
    in_those_years = after.loc[years(after, kind).isin(years(delivered, kind)), area].dropna()
    names = sorted(set(in_those_years) - set(delivered[area]))
    shown = ", ".join(map(repr, names[:10])) + (" and more" if len(names) > 10 else "")
    return [f"Missing from this file, and kept as stored: the {area} {shown}."] if names else []


def _in_years(rows: pd.DataFrame, kind: RecordKind) -> str:
    year = years(rows, kind).dropna()
    if year.empty:
        return ""
    first, last = int(year.min()), int(year.max())
    return f" ({first})" if first == last else f" ({first}–{last})"


def _unit_factor(
    stored: pd.Series, added: pd.Series, revised: pd.Series, replaced: pd.Series, swings: bool
) -> float | None:
    ratios = (revised / replaced)[(revised > 0) & (replaced > 0) & (revised != replaced)]
    if len(ratios) >= _ENOUGH_VALUES:
        # Revisions by one common factor, or a large one.
        ratio = float(ratios.median())
        is_common = ((ratios / ratio - 1).abs() < 0.02).mean() > 0.8 and not 0.7 < ratio < 1.5
        if is_common or max(ratio, 1 / ratio) > _UNIT_FACTOR:
            return ratio
    stored, added = stored[stored > 0], added[added > 0]
    if len(stored) < _ENOUGH_VALUES or len(added) < (1 if swings else _ENOUGH_VALUES):
        return None
    # A rodent index or a temperature swings widely by nature, so compare with its whole range.
    low, high = (stored.min(), stored.max()) if swings else (stored.median(), stored.median())
    if low / _UNIT_FACTOR <= added.median() <= high * _UNIT_FACTOR:
        return None
    return float(added.median() / stored.median())
