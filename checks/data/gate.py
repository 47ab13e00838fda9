"""Run rules as one Great Expectations suite, and say which rows break them."""

import json
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from checks.data.library import great_expectations

# Great Expectations keeps its context in a global.
_one_at_a_time = threading.Lock()
# These list every offending row, and a result that is kept should stay small.
_UNBOUNDED = ("unexpected_list", "unexpected_index_list", "unexpected_index_query")


@dataclass(frozen=True)
class DataRule:
    """An expectation of a series. The series' index identifies rows to `explain`.

    `header` is the file's name for the column `field`. Where the values are not simply that
    column, `derived` says what they are.
    """

    values: pd.Series
    field: str
    header: str
    expectation: str
    arguments: dict[str, Any]
    explain: Callable[[int], str]
    is_error: bool = True
    derived: str = ""

    @property
    def column(self) -> str:
        return f"{self.header} ({self.derived})" if self.derived else self.header


@dataclass(frozen=True)
class RuleResult:
    """The rows that break a rule, if any, and what Great Expectations reported, as JSON."""

    rule: DataRule
    rows: list[int]
    expectation_type: str
    reported: str


def validate(rules: list[DataRule]) -> list[RuleResult]:
    """A finding for each rule that has values to judge, in the rules' own order."""
    rules = [rule for rule in rules if len(rule.values)]
    if not rules:
        return []
    frame, columns = _batch(rules)
    with _one_at_a_time, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        gx, batches = great_expectations()
        suite = gx.ExpectationSuite(
            name="delivery",
            expectations=[
                getattr(gx.expectations, rule.expectation)(
                    column=columns[number],
                    severity="critical" if rule.is_error else "warning",
                    meta={"rule": number},
                    **rule.arguments,
                )
                for number, rule in enumerate(rules)
            ],
        )
        batch = batches.get_batch({"dataframe": frame})
        results = batch.validate(suite, result_format="COMPLETE").results
        # Results come back in any order.
        by_rule = {result.expectation_config.meta["rule"]: result for result in results}
        return [_finding(rule, by_rule[number]) for number, rule in enumerate(rules)]


def _batch(rules: list[DataRule]) -> tuple[pd.DataFrame, list[str]]:
    """One frame for all the rules, under the file's headers, and each rule's column in it."""
    series: dict[str, pd.Series] = {}
    columns = []
    for rule in rules:
        name = rule.column
        # One column of a file can fill two of ours, as a date gives the year.
        while name in series and not series[name].dropna().equals(rule.values.dropna()):
            name += f" (as {rule.field})"
        series.setdefault(name, rule.values)
        columns.append(name)
    return pd.DataFrame(series), columns


def _finding(rule: DataRule, result: Any) -> RuleResult:
    if not result.result and not result.success:
        raise RuntimeError(f"{rule.expectation} could not be checked: {result.exception_info}")
    # A rule about the whole column, such as its median, is reported at its first row.
    broken = result.result.get("unexpected_index_list") or rule.values.index[:1]
    rows = [] if result.success else sorted(broken)
    for key in _UNBOUNDED:
        result.result.pop(key, None)
    reported = result.to_json_dict()
    arguments = reported["expectation_config"]["kwargs"]
    if "value_set" in arguments:
        arguments["value_set"] = arguments["value_set"][:100]
    text = json.dumps(reported, ensure_ascii=False)
    return RuleResult(rule, rows, result.expectation_config.type, text)
