"""Correlograms for models I to IV, and vole synchrony against weather synchrony."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from reports.figure_style import BLUE, GREY, VERMILION, new_figure, to_png

ALT = (
    "Correlation between vole sites against their distance, in spring and autumn, for each of "
    "models I to IV; then, where there is weather, model IV's correlations against the weather's."
)
MODELS = {
    "I": "I: abundance itself",
    "II": "II: yearly dependence removed",
    "III": "III: the same, by region",
    "IV": "IV: seasonal dependence removed",
}
STYLES = {"spring": (BLUE, "o", "--"), "autumn": (VERMILION, "^", "-")}
# Beyond this many pairs of sites, their dots fade so that the curves stay visible.
DOTS_AT_FULL_STRENGTH = 50


def figure(
    pairs: pd.DataFrame,
    curves: pd.DataFrame,
    classes: pd.DataFrame,
    slopes: pd.DataFrame,
    simulated: bool,
) -> bytes:
    indices = list(slopes["weather"].unique()) if len(slopes) else []
    rows = 2 + (len(indices) + 1) // 2
    drawing, panels = new_figure(rows, 2, height=2.5 * rows, sharey=True)
    for axes, (model, title) in zip(panels, MODELS.items(), strict=False):
        _correlogram(axes, pairs[pairs["model"] == model], curves[curves["model"] == model])
        axes.set_title(title, loc="left", fontsize=10)
    for axes, name in zip(panels[len(MODELS) :], indices, strict=False):
        _against(axes, classes[classes["weather"] == name], slopes[slopes["weather"] == name])
        axes.set_xlabel(f"Correlation in {name}")
    for axes in panels[len(MODELS) + len(indices) :]:
        axes.set_visible(False)
    panels[0].set_ylim(min(-0.2, pairs["correlation"].quantile(0.002) - 0.05), 1.02)
    seasons = panels[0].get_legend_handles_labels()
    drawing.legend(*seasons, frameon=False, fontsize=9, ncols=2, loc="outside upper left")
    drawing.supylabel("Correlation between sites' voles", fontsize=10)
    return to_png(drawing, simulated)


def _correlogram(axes: Axes, pairs: pd.DataFrame, curves: pd.DataFrame) -> None:
    axes.axhline(0, color=GREY, linewidth=0.8)
    for season, curve in curves.groupby("season", sort=False):
        colour, marker, line = STYLES[str(season)]
        dots = pairs[pairs["season"] == season]
        alpha = 0.6 * min(1, np.sqrt(DOTS_AT_FULL_STRENGTH / len(dots)))
        axes.scatter(dots["km"], dots["correlation"], 8, colour, marker=marker, alpha=alpha, lw=0)
        axes.fill_between(curve["km"], curve["lower"], curve["upper"], fc=colour, alpha=0.13)
        axes.plot(curve["km"], curve["estimate"], line, color=colour, label=season)
    axes.set_xlabel("Distance (km)")


def _against(axes: Axes, classes: pd.DataFrame, slopes: pd.DataFrame) -> None:
    axes.axhline(0, color=GREY, linewidth=0.8)
    for _, fit in slopes.iterrows():
        colour, marker, line = STYLES[fit["season"]]
        dots = classes[classes["season"] == fit["season"]]
        axes.scatter(
            dots["of_weather"], dots["of_voles"], 8, colour, marker=marker, alpha=0.4, lw=0
        )
        ends = dots["of_weather"].agg(["min", "max"])
        label = f"{fit['season']} slope {fit['estimate']:.2f}"
        axes.plot(ends, fit["intercept"] + fit["estimate"] * ends, line, color=colour, label=label)
    axes.set_title("Model IV against weather", loc="left", fontsize=10)
    axes.legend(fontsize=8, framealpha=0.9)
