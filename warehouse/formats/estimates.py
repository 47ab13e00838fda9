"""Read estimates that were worked out elsewhere: a density, an index or a number of animals."""

import numpy as np
import pandas as pd

from warehouse.formats.delivery import Delivery
from warehouse.formats.format import Format, needs
from warehouse.formats.plain import read_plain
from warehouse.formats.tabular import Frames
from warehouse.reading import Reading

ERRORS_IN_95_PERCENT_RANGE = 2 * 1.96


def read_estimates(content: bytes, reading: Reading, delivery: Delivery) -> Frames:
    """However a file states an estimate's precision, both `standard_error` and `cv` are filled."""
    frame = read_plain(content, reading, delivery)["estimates"]
    value = frame["value"].where(frame["value"] > 0)
    from_limits = (frame["upper95"] - frame["lower95"]) / ERRORS_IN_95_PERCENT_RANGE
    error = frame["standard_error"].fillna(frame["cv"] * value).fillna(np.abs(from_limits))
    frame = frame.assign(
        standard_error=error.round(10),
        cv=frame["cv"].fillna((error / value).round(10)),
        month=frame["month"].fillna(frame["date"].dt.month),
    )
    return {"estimates": _averaged(frame, delivery) if reading.average else frame}


def _averaged(frame: pd.DataFrame, delivery: Delivery) -> pd.DataFrame:
    """The mean of a site's estimates in a season, with the error of a mean of independent ones."""
    # A row that the checks should see is not averaged away.
    is_sound = frame[["site", "year", "species"]].notna().all(axis=1) & (frame["value"] >= 0)
    rows = frame[is_sound].assign(variance=frame["standard_error"] ** 2)
    groups = rows.groupby(["region", "site", "year", "season", "species"], dropna=False)
    means = groups.agg(
        dict.fromkeys(("value", "variance", "area_km2", "young_per_pair"), "mean")
        | {"date": "max", "month": "max", "file_row": "min"}
    )
    error = np.sqrt(means.pop("variance") / groups.size()).round(10)
    means = means.assign(standard_error=error, cv=error / means["value"].where(means["value"] > 0))
    delivery.defaults.append(f"{len(rows):,} estimates were averaged to {len(means):,}.")
    return pd.concat([frame[~is_sound], means.reset_index()])


ESTIMATES = Format(
    read_estimates,
    required=needs("year|date value"),
    headers={
        "value": ["estimate", "density", "index", "abundance"],
        "standard_error": ["se", "std_error", "stderr"],
        "lower95": ["lcl"],
        "upper95": ["ucl"],
    },
    defaults={"site": "all", "region": "all", "season": "annual", "species": "all"},
)
