"""Harvest rules side by side, in words and as a figure."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from reports.figure_style import BLUE, GREY, INK, ORANGE, new_figure, to_png

ALT = (
    "Three bar charts with a row for each harvest rule: the mean bag a year with its 90% range, "
    "the years in which hunting is closed, and the years under the threshold."
)


def sentences(table: pd.DataFrame, years: int, threshold: float) -> list[str]:
    """The first row is the one without hunting."""
    lines = [
        f"With no hunting, the stock is under {threshold:.3g} per km² in "
        f"{table['years_under_threshold'].iloc[0]:.1f} of {years} years."
    ]
    for _, row in table.iloc[1:].iterrows():
        bag = f"{row['bag_per_km2_mean']:.2f} per km²"
        if pd.notna(row["mean_bag"]):
            bag = f"{float(format(row['mean_bag'], '.3g')):,.0f} ({bag})"
        lines.append(
            f"{row['rule'].capitalize()}: a mean bag of {bag} a year, {row['closed_years']:.1f} "
            f"closed years, and {row['years_under_threshold']:.1f} years under the threshold."
        )
    return lines


def assumptions(
    share: float,
    bag_per_km2: float,
    usual_density: float,
    count_error: float,
    take_error: float,
    additivity: Sequence[float] | None,
) -> list[str]:
    low, high = additivity or (1, 1)
    return [
        f"The share is {100 * share:.3g}%. The fixed bag is {bag_per_km2:.2f} per km², and "
        f"the fixed hunter-days take that at the usual density of {usual_density:.3g} per km².",
        f"Assumed: the count errs by {count_error:.0%} and the bag by {take_error:.0%} around the "
        f"quota, each animal shot means {low:g} to {high:g} fewer a year later, and the years to "
        "come are like those on record. Trust the order of the rules more than the figures.",
    ]


def figure(table: pd.DataFrame, years: int, simulated: bool) -> bytes:
    drawing, panels = new_figure(rows=3, height=6.4)
    rows = np.arange(len(table))
    shown = (
        ("bag_per_km2_mean", "Mean bag per km² and year, with its 90% range", BLUE),
        ("closed_years", f"Closed years, of {years}", GREY),
        ("years_under_threshold", f"Years under the threshold, of {years}", ORANGE),
    )
    for axes, (column, title, colour) in zip(panels, shown, strict=True):
        axes.barh(rows, table[column], color=colour)
        axes.set_yticks(rows, table["rule"])
        axes.invert_yaxis()
        axes.grid(visible=False, axis="y")
        axes.set_title(title, loc="left")
    panels[0].hlines(rows, table["bag_per_km2_q05"], table["bag_per_km2_q95"], color=INK)
    return to_png(drawing, simulated)
