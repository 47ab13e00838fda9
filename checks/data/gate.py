"""Run rules as one Great Expectations suite, and say which rows break them."""

import logging
import os
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd

# Great Expectations keeps its context in a global.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Rule:
    """An expectation of a series. The series' index identifies rows to `explain`."""

    values: pd.Series
    expectation: str
    arguments: dict[str, Any]
    explain: Callable[[int], str]
    is_error: bool = True


@dataclass(frozen=True)
class Breach:
    rule: Rule
    rows: list[int]


def validate(rules: list[Rule]) -> list[Breach]:
    """The rules that are broken, in their own order."""
    rules = [rule for rule in rules if len(rule.values)]
    if not rules:
        return []
    frame = pd.DataFrame({str(number): rule.values for number, rule in enumerate(rules)})
    with _one_at_a_time, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        gx, batches = _great_expectations()
        suite = gx.ExpectationSuite(
            name="delivery",
            expectations=[
                getattr(gx.expectations, rule.expectation)(column=str(number), **rule.arguments)
                for number, rule in enumerate(rules)
            ],
        )
        batch = batches.get_batch({"dataframe": frame})
        results = batch.validate(suite, result_format="COMPLETE").results
    # Results come back in any order.
    by_rule = {int(result.expectation_config.kwargs["column"]): result for result in results}
    return [
        Breach(rule, _broken_rows(rule, by_rule[number]))
        for number, rule in enumerate(rules)
        if not by_rule[number].success
    ]


def _broken_rows(rule: Rule, result: Any) -> list[int]:
    if not result.result:
        raise RuntimeError(f"{rule.expectation} could not be checked: {result.exception_info}")
    # A rule about the whole column, such as its median, is reported at its first row.
    return sorted(result.result.get("unexpected_index_list") or rule.values.index[:1])


@cache
def _great_expectations() -> tuple[Any, Any]:
    """Imported late, because that takes seconds and an unchanged file needs no check."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    import great_expectations as gx
    from great_expectations.data_context.types import base

    context = gx.get_context(
        project_config=base.DataContextConfig(
            store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            progress_bars=base.ProgressBarsConfig(globally=False),
            analytics_enabled=False,
        ),
        mode="ephemeral",
    )
    asset = context.data_sources.add_pandas("deliveries").add_dataframe_asset("rows")
    return gx, asset.add_batch_definition_whole_dataframe("all")
