"""Read estimates that were worked out elsewhere: a density, an index or a number of animals."""

import numpy as np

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
    return {"estimates": frame}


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
