"""The drivers of a population's growth, in words and as a figure."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from reports.figure_style import COLOURS, INK, new_figure, to_png

ALT = (
    "Above, each driver's contribution to the variance in population growth, with 90% intervals. "
    "Below, stacked bars of what raised or lowered growth from each year to the next."
)


def sentences(table: pd.DataFrame, share_explained: float) -> list[str]:
    ranked = _overall(table).sort_values("share", ascending=False)
    shares = [f"{row.driver} {row.share:.0%}" for row in ranked.itertuples()]
    yearly = _yearly(table)
    year = yearly.sum(axis=1).abs().idxmax()
    change = yearly.loc[year].sum()
    return [
        f"Shares of the variation in yearly growth: {', '.join(shares)}. A negative share means "
        "that the driver tended to offset the others.",
        f"The sharpest turn came in {year}, when growth {'rose' if change > 0 else 'fell'} "
        f"by {abs(change):.2f}, most of all through {(yearly.loc[year] * change).idxmax()}.",
        f"The method is a linear approximation, and its contributions add up to "
        f"{share_explained:.0%} of the variance in growth. It tells what did vary, not what "
        "management could achieve: `tundracast scenario` does that.",
    ]


def figure(table: pd.DataFrame, simulated: bool) -> bytes:
    drawing, (above, below) = new_figure(rows=2, height=6.2)
    overall = _overall(table)
    colours = dict(zip(overall["driver"], COLOURS, strict=True))
    rows = np.arange(len(overall))
    above.scatter(overall["q50"], rows, 90, list(colours.values()), zorder=3)
    above.hlines(rows, overall["q05"], overall["q95"], color=INK, linewidth=1.2)
    above.axvline(0, color=INK, linewidth=0.8)
    above.set_yticks(rows, overall["driver"])
    above.invert_yaxis()
    above.grid(visible=False, axis="y")
    above.set_xlabel("Contribution to the variance in growth rate (median and 90% interval)")
    above.set_title("Over all years", loc="left")
    _stack(below, _yearly(table), colours)
    return to_png(drawing, simulated)


def _stack(axes: Axes, yearly: pd.DataFrame, colours: dict[str, str]) -> None:
    gains, losses = np.zeros(len(yearly)), np.zeros(len(yearly))
    years = yearly.index.to_numpy(dtype=int)
    for driver, colour in colours.items():
        values = yearly[driver].to_numpy()
        axes.bar(years, values, bottom=np.where(values > 0, gains, losses), color=colour)
        gains, losses = gains + np.maximum(values, 0), losses + np.minimum(values, 0)
    axes.plot(years, gains + losses, "o", color=INK, markersize=3.5)
    axes.axhline(0, color=INK, linewidth=0.8)
    axes.use_sticky_edges = False
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_ylabel("Change in growth rate")
    axes.set_xlabel("Growth in the year after this June, less that in the year before")
    axes.set_title("Year by year, in the same colours; dots are the net change", loc="left")


def _overall(table: pd.DataFrame) -> pd.DataFrame:
    return table[(table["design"] == "random") & (table["age_class"] == "all")]


def _yearly(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["design"] == "fixed"].pivot(index="year", columns="driver", values="mean")
