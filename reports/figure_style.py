"""The look that all figures share. Nothing here touches pyplot or matplotlib's global settings."""

import io
import warnings

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogFormatterSciNotation, NullFormatter

# Okabe and Ito's (2008) palette, which readers with any common colour blindness can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
VERMILION = "#D55E00"
SKY = "#56B4E9"
PURPLE = "#CC79A7"
COLOURS = (BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE)
# Dark enough for thin lines and small type on white.
AMBER = "#B36B00"
RED = "#B3261E"
INK = "#1C2630"
GREY = "#66727D"
PALE = "#E3E8EC"

SIMULATED_LABEL = "SIMULATED DATA"


def new_figure(
    rows: int = 1,
    columns: int = 1,
    width: float = 7.0,
    height: float = 3.6,
    sharex: bool = False,
    sharey: bool = False,
) -> tuple[Figure, list[Axes]]:
    """A figure, sized in inches, and its axes in reading order: `figure, [axes] = new_figure()`."""
    figure = Figure(figsize=(width, height), layout="constrained", facecolor="white")
    FigureCanvasAgg(figure)
    panels = list(figure.subplots(rows, columns, sharex=sharex, sharey=sharey, squeeze=False).flat)
    for axes in panels:
        style_axes(axes)
    return figure, panels


def style_axes(axes: Axes) -> None:
    axes.set_prop_cycle(color=COLOURS)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(color=GREY, labelcolor=INK, labelsize=9, length=3)
    axes.grid(axis="y", color=PALE, linewidth=0.8)
    axes.set_axisbelow(True)


def to_png(
    figure: Figure, simulated: bool = False, dpi: int = 150, label: str = SIMULATED_LABEL
) -> bytes:
    """Draw the figure. All text is literal: `$x$` is never read as mathematics."""
    for axes in figure.axes:
        _plain_ticks(axes.xaxis)
        _plain_ticks(axes.yaxis)
    if simulated:
        _stamp(figure, label)
    for text in figure.findobj(Text):
        text.set_parse_math(False)
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which is no reason for a warning.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
    return buffer.getvalue()


def _plain_ticks(axis: Axis) -> None:
    # A logarithmic axis writes its labels as mathematics, which is turned off.
    if isinstance(axis.get_major_formatter(), LogFormatterSciNotation):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    if isinstance(axis.get_minor_formatter(), LogFormatterSciNotation):
        axis.set_minor_formatter(NullFormatter())
    # Ticks are made on demand; make them now, so that `to_png` finds their labels.
    axis.get_major_ticks()


def _stamp(figure: Figure, label: str) -> None:
    """Write the label in a strip of its own above the figure, where it hides nothing."""
    strip = 0.18 / figure.get_figheight()
    if figure.get_layout_engine():
        figure.set_layout_engine("constrained", rect=(0, 0, 1, 1 - strip))
    figure.text(0.995, 0.99, label, ha="right", va="top", size=9, weight="bold", color=VERMILION)
