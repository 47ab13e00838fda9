"""The choice of a camera window, its calibration line, and the cross-validated estimates."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from reports.figure_style import BLUE, GREY, SKY, VERMILION, new_figure, to_png

ALT = (
    "Three panels: the fit of each window of days; photos a day against voles per trap with the "
    "calibration line; and estimates from photos, with intervals, against live trapping."
)
TICKS = np.array([0, 1, 2, 5, 10, 20, 50, 100, 200, 500])
LOG_PLUS_ONE = (np.log1p, np.expm1)


def figure(windows: pd.DataFrame, validated: pd.DataFrame, left_out: str, simulated: bool) -> bytes:
    drawing, (choice, calibration, check) = new_figure(1, 3, width=9.0, height=3.3)
    used = windows.set_index("window_days").loc[validated["window_days"].iloc[0]]
    choice.plot(windows["window_days"], windows["r2"], "o-", color=GREY, markersize=3)
    choice.plot(used.name, used["r2"], "o", color=VERMILION, markersize=8)
    choice.set(xlabel="Window (days)", ylabel="R²", ylim=(0, 1))
    choice.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))

    voles = validated["voles_per_trap"]
    span = np.linspace(0, voles.max(), 50)
    calibration.scatter(voles, validated["photos_per_day"], 12, BLUE, alpha=0.6, lw=0)
    fitted = np.expm1(used["intercept"] + used["slope"] * np.log1p(span))
    calibration.plot(span, fitted, color=VERMILION)
    _log_axes(calibration, voles.max(), validated["photos_per_day"].max(), "Photos a day")

    check.vlines(voles, validated["lower"], validated["upper"], SKY, alpha=0.35, lw=0.8)
    check.scatter(voles, validated["estimate"], 12, BLUE, lw=0, zorder=3)
    check.plot(span, span, "--", color=VERMILION, zorder=4)
    highest = validated[["upper", "voles_per_trap"]].max().max()
    _log_axes(check, voles.max(), highest, "Voles per trap from photos\n(95%; dashed where equal)")
    titles = (
        f"Window used: {used.name} {'day' if used.name == 1 else 'days'}",
        "Calibration",
        f"Each {left_out} left out in turn",
    )
    for axes, title in zip((choice, calibration, check), titles, strict=True):
        axes.set_title(title, loc="left", fontsize=10)
    return to_png(drawing, simulated)


def _log_axes(axes: Axes, most_voles: float, highest: float, label: str) -> None:
    """Both axes are log(x + 1), on which the calibration is straight."""
    axes.set_xscale("function", functions=LOG_PLUS_ONE)
    axes.set_yscale("function", functions=LOG_PLUS_ONE)
    for axis, top in ((axes.xaxis, most_voles), (axes.yaxis, highest)):
        if top >= TICKS[2]:
            axis.set_ticks(TICKS[top >= TICKS])
    axes.set(xlim=(-0.05, 1.1 * most_voles), ylim=(-0.07, 1.15 * highest))
    axes.set(xlabel="Voles per trap, live trapping", ylabel=label)
