"""Survival along a flyway and the causes of its change in growth, in words and as a figure."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from reports.figure_style import BLUE, GREY, INK, ORANGE, new_figure, to_png

ALT = (
    "Above, survival on each leg in the two periods. Below, each rate's contribution to the "
    "change in growth. Both have 90% intervals."
)


def sentences(table: pd.DataFrame, periods: list[str]) -> list[str]:
    growth = table[table["quantity"] == "geometric mean"]
    first, second = (_with_range(row) for _, row in growth.iterrows())
    adults = table[table["quantity"].str.startswith("adult") & (table["period"] == periods[1])]
    lowest = adults.loc[adults["q50"].idxmin()]
    # The last two rows are the structure at the start, and what no rate accounts for.
    parts, rest = _of_kind(table, "contribution").iloc[:-2], table.iloc[-1]
    said = [
        f"The population grew by a factor of {first} a year in {periods[0]}, and {second} in "
        f"{periods[1]}.",
        f"In {periods[1]}, the lowest was {lowest['quantity']}: {_with_range(lowest)}.",
    ]
    if parts.empty:
        return [*said, "No rate can differ between the periods without an action or rodents."]
    largest = parts.loc[parts["mean"].abs().idxmax()]
    clear = parts["quantity"][parts["q05"] * parts["q95"] > 0]
    return [
        *said,
        f"Of the rates, {largest['quantity']} did most to change log growth: "
        f"{_with_range(largest)}. Chance and all else gave {_with_range(rest)}.",
        f"These parts have ranges that leave out zero: {'; '.join(clear)}."
        if len(clear)
        else "Every part's range includes zero, so the counts cannot say which rate mattered.",
    ]


def figure(table: pd.DataFrame, periods: list[str], simulated: bool) -> bytes:
    survival, parts = (_of_kind(table, kind) for kind in ("survival", "contribution"))
    survival = survival.sort_values(
        "quantity", key=lambda name: name.str.split().str[0], kind="stable"
    )
    sizes = [len(survival) / 2 + 1, len(parts) + 1]
    drawing, (above, below) = new_figure(rows=2, width=8, height=1.4 + 0.27 * sum(sizes))
    if grid := above.get_gridspec():
        grid.set_height_ratios(sizes)
    for period, colour, shift in zip(periods, (ORANGE, BLUE), (-0.17, 0.17), strict=True):
        _ranges(above, survival[survival["period"] == period], colour, shift, period)
    above.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
    above.set_xlabel("Survival over the leg")
    _ranges(below, parts, INK, 0, "")
    below.axvline(0, color=GREY, linewidth=0.8)
    below.set_xlabel("Contribution to the change in log growth a year")
    return to_png(drawing, simulated)


def _ranges(axes: Axes, rows: pd.DataFrame, colour: str, shift: float, label: str) -> None:
    at = np.arange(len(rows))
    axes.hlines(at + shift, rows["q05"], rows["q95"], color=colour)
    axes.plot(rows["q50"], at + shift, "o", color=colour, markersize=4, label=label)
    axes.set_yticks(at, rows["quantity"])
    axes.set_ylim(len(rows) - 0.5, -0.5)


def _of_kind(table: pd.DataFrame, kind: str) -> pd.DataFrame:
    return table[table["kind"] == kind]


def _with_range(row: pd.Series) -> str:
    return f"{row['q50']:.2f} (90% range {row['q05']:.2f} to {row['q95']:.2f})"
