"""The sorts of rule that suites are made of, each with its message."""

import difflib
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from checks.data.gate import DataRule
from warehouse.reading import UNITS

_BETWEEN = "ExpectColumnValuesToBeBetween"


@dataclass
class DataRules:
    """Collects rules for a frame whose `file_row` column holds row numbers in the file."""

    frame: pd.DataFrame
    headers: dict[str, str] = field(default_factory=dict)
    # The columns whose unit the settings or the file give.
    stated_units: Collection[str] = ()
    collected: list[DataRule] = field(default_factory=list)

    def present(self, column: str) -> None:
        self._add(
            self.frame[column],
            column,
            "ExpectColumnValuesToNotBeNull",
            {},
            lambda row: f"{self._label(column)} is missing",
        )

    def between(
        self,
        values: pd.Series,
        low: float | None,
        high: float | None,
        hint: str = "",
        is_error: bool = True,
        among: str = "",
    ) -> None:
        """`among` says which rows the values are from, if not from all."""
        column = str(values.name)

        def explain(row: int) -> str:
            side, bound = (
                ("below", low) if low is not None and values[row] < low else ("above", high)
            )
            return f"{self._cell(column, row)}, which is {side} {_show(bound)}{hint}"

        bounds = {"min_value": low, "max_value": high}
        self._add(values.dropna(), column, _BETWEEN, bounds, explain, is_error, among)

    def typically_between(
        self,
        values: pd.Series,
        low: float,
        high: float,
        unit: str,
        is_error: bool = True,
        among: str = "",
    ) -> None:
        """A whole column in the wrong unit has an impossible median."""
        column = str(values.name)
        other = next(one for one in UNITS[column] if one != unit)
        fix = f'. Say which unit it is in, as in `units = {{ {column} = "{other}" }}`'
        if column in self.stated_units:
            fix = f". Check that units.{column} is right"
        self._add(
            values.dropna(),
            column,
            "ExpectColumnMedianToBeBetween",
            {"min_value": low, "max_value": high},
            lambda row: (
                f"the median of {self._label(column)} is {_show(values.median())} {unit}, "
                f"outside {low:g} to {high:g}{fix}"
            ),
            is_error,
            among,
        )

    def one_of(self, column: str, choices: Collection[str], description: str, fix: str) -> None:
        def explain(row: int) -> str:
            guess = difflib.get_close_matches(self.frame.at[row, column], choices, n=1, cutoff=0.3)
            hint = f" The nearest is {guess[0]!r}." if guess else ""
            return f"{self._cell(column, row)}, which is not {description}.{hint} {fix}"

        values = self.frame[column].dropna()
        # Great Expectations copies the set many times over, so it gets only the choices in use.
        # An empty set would mean "not configured" to it.
        allowed = set(choices) if len(choices) <= 100 else set(choices) & set(values)
        arguments = {"value_set": sorted(allowed) or [""]}
        self._add(values, column, "ExpectColumnValuesToBeInSet", arguments, explain)

    def unique(
        self, columns: Sequence[str], where: pd.Series | None = None, is_error: bool = True
    ) -> None:
        frame = self.frame if where is None else self.frame[where]
        groups = frame.groupby(list(columns), dropna=False).ngroup()

        def explain(row: int) -> str:
            other = groups.index[groups == groups[row]].drop(row)[0]
            values = {name: frame.at[row, name] for name in columns}
            shown = [f"{n} {_show(v)}" for n, v in values.items() if pd.notna(v) and v != ""]
            return f"duplicate of row {frame.at[other, 'file_row']} ({', '.join(shown)})"

        others = ", ".join(self.headers.get(name, name) for name in columns[1:])
        derived = f"together with {others}" if others else "numbered"
        unique = "ExpectColumnValuesToBeUnique"
        self._add(groups, columns[0], unique, {}, explain, is_error, derived)

    def never(self, broken: pd.Series, column: str, cause: str, is_error: bool = True) -> None:
        """A rule that relates several columns or rows; `broken` marks where it fails."""
        self._add(
            broken.astype("float64"),
            column,
            _BETWEEN,
            {"max_value": 0},
            lambda row: f"{self._cell(column, row)}, {cause}",
            is_error,
            f"1 for a value {cause.partition('. ')[0]}",
        )

    def _add(
        self,
        values: pd.Series,
        column: str,
        expectation: str,
        arguments: dict[str, Any],
        explain: Callable[[int], str],
        is_error: bool = True,
        derived: str = "",
    ) -> None:
        header = self.headers.get(column, column)
        self.collected.append(
            DataRule(values, column, header, expectation, arguments, explain, is_error, derived)
        )

    def _label(self, column: str) -> str:
        header = self.headers.get(column, column)
        return column if header.casefold() == column else f"{column} (column {header!r})"

    def _cell(self, column: str, row: int) -> str:
        return f"{self._label(column)} is {_show(self.frame.at[row, column])}"


def _show(value: object) -> str:
    if pd.isna(value):
        return "missing"
    if isinstance(value, pd.Timestamp):
        return value.date().isoformat()
    return repr(value[:60]) if isinstance(value, str) else f"{value:.10g}"
