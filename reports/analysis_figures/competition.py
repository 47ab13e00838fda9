"""The arctic fox's long-run growth under each red fox scenario."""

import textwrap

import numpy as np
import pandas as pd

from reports.figure_style import BLUE, GREY, VERMILION, new_figure, to_png

ALT = (
    "The arctic fox's yearly growth factor without red foxes and under three red fox scenarios, "
    "for a steep and a slow response, against a line at 1 where the population is stable."
)
MARKS = [(-0.08, "o", BLUE), (0.08, "^", VERMILION)]


def figure(table: pd.DataFrame) -> bytes:
    drawing, [axes] = new_figure()
    scenarios = table["scenario"].unique()
    places = np.arange(len(scenarios))
    for (shape, rows), (shift, marker, colour) in zip(
        table.groupby("shape", sort=False), MARKS, strict=True
    ):
        errors, label = 2 * rows["growth_error"], f"{shape} response"
        axes.errorbar(
            places + shift, rows["growth"], errors, fmt=marker, color=colour, capsize=5, label=label
        )
    axes.axhline(1, color=GREY, linestyle="--", label="stable population")
    axes.set_xticks(places, [textwrap.fill(name.capitalize(), 18) for name in scenarios])
    axes.set_xlim(-0.5, len(scenarios) - 0.5)
    axes.set_ylabel("Arctic fox growth factor a year\n(± 2 Monte Carlo errors)")
    axes.legend(frameon=False, fontsize=9, ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
    return to_png(drawing, simulated=True)
