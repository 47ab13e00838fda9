"""Advice stored with schema 2, in the shape that today's report reads. No figure changes."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from flows.forecast.findings import to_json
from models.summaries import TOTAL
from reports.content import AREA_FIGURES

# When a target was out of reach, or nothing was set, the harvest as now was advised.
AS_NOW = dict.fromkeys(["unchanged", "no_rule", "out_of_reach"], "as_now")


def as_today(
    terms: Mapping[str, Any], options: pd.DataFrame
) -> tuple[dict[str, Any], pd.DataFrame]:
    rule, limit = dict(terms["rule"], closes_by_default=True), options["binding_limit"]
    if terms["kind"] == "culls":  # These had no other limit than the risk, and one bag for all.
        rule |= {"greatest_share": None, "close_below": 0}
        options = options[options["level"] == TOTAL]
    options = options.assign(
        binding_limit=limit.str.removesuffix("_of_total").replace(AS_NOW),
        limited_in=limit.str.endswith("_of_total").map({True: TOTAL}),
        provisional=False,
    )
    units = options.loc[options["advised"], ["level", "unit"]].reset_index(drop=True)
    regions = dict.fromkeys(units["unit"][units["level"] == "region"], 1.0)
    parts = [regions if level == TOTAL else {} for level in units["level"]]
    units = units.reindex(columns=["level", "unit", *AREA_FIGURES]).assign(
        part_of=TOTAL, is_rest=False, parts=parts, weights=[{}] * len(units)
    )
    year = int(options["year"].iloc[0]) - 1
    return {**terms, "rule": rule, "year": year, "areas": to_json(units)}, options
