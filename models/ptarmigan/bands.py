"""Distances that were recorded in bands, and the truncation that the bands allow.

Groups have `near_m` and `far_m`. They are equal for an exact distance, and an open band such as
"over 100 m" ends at infinity.
"""

import numpy as np
import pandas as pd

from models.inputs import ModelError

# With this many groups expected beyond the last band in use, finding none is not chance.
SURELY_MISSED = 10


def edges(detections: pd.DataFrame) -> pd.DataFrame:
    """Each group's `near_m` and `far_m`. A negative distance is to the left of the line."""
    columns = ["distance_m", "distance_from_m", "distance_to_m"]
    exact, start, end = (detections.reindex(columns=columns)[c].astype(float) for c in columns)
    banded = start.notna()
    ends = pd.concat([start.abs(), end.abs().fillna(np.inf)], axis=1)
    near, far = ends.min(axis=1).mask(start * end < 0, 0.0), ends.max(axis=1)
    return pd.DataFrame(
        {"near_m": near.where(banded, exact.abs()), "far_m": far.where(banded, exact.abs())}
    )


def is_banded(groups: pd.DataFrame) -> pd.Series:
    return groups["far_m"] > groups["near_m"]


def truncation(groups: pd.DataFrame, asked_m: float) -> float:
    """The truncation asked for, moved in to a band's edge where most distances are in bands.

    Nothing says how much of a cut band lay inside, and nobody looked beyond the last band.
    """
    bands = groups[is_banded(groups)]
    if 2 * len(bands) <= groups["near_m"].count():
        return asked_m
    limits = np.unique([*bands["near_m"], *bands["far_m"], min(asked_m, bands["far_m"].max())])
    usable = [m for m in limits if 0 < m < np.inf and not cut_by(bands, m).any()]
    # The first band alone cannot show how detection falls with distance.
    usable = [
        m for m in usable if ((bands["far_m"] < m) | bands["near_m"].between(0, m, "neither")).any()
    ]
    if within := [m for m in usable if m <= asked_m]:
        return float(max(within))
    if usable:
        raise ModelError(
            f"the truncation of {asked_m:g} m holds fewer than two whole distance bands. "
            f"Add `truncation_m = {usable[-1]:g}` to the population's options"
        )
    return asked_m


def cut_by(groups: pd.DataFrame, truncation_m: float) -> pd.Series:
    return (groups["near_m"] < truncation_m) & (groups["far_m"] > truncation_m)


def require_one_reach(groups: pd.DataFrame, visits: pd.DataFrame) -> None:
    """Refuse a year or region whose bands stop short of where the others' groups were seen."""
    if not is_banded(groups).any():
        return
    for by in ("year", "region"):
        for name, own in groups.groupby(visits[by].to_numpy()[groups["visit"]]):
            reach_m, others = own["far_m"].max(), groups.drop(own.index)
            expected = len(own) * (others["near_m"] >= reach_m).mean()
            if is_banded(own).mean() > 0.5 and expected >= SURELY_MISSED:
                raise ModelError(
                    f"the usable distance bands of {name} end at {reach_m:g} m, but other surveys "
                    f"reach further, so the counts do not compare. Add "
                    f"`truncation_m = {reach_m:g}` to the population's options"
                )
