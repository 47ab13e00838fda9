"""The report's charts. Each is one small panel, so that it can be read on a phone."""

import io
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from PIL import Image

from reports import count_forecast, standing
from reports import figure_style as style
from reports.content import Population
from reports.parts import SEASON_TIME, TOTAL, Picture, kept, same_unit, times, unit_name
from reports.standing import Standing
from reports.track_record import OFFICIAL
from reports.wording import Words, capital

# The brief prints a chart at its own size, so that its type keeps 9 points. Two narrow ones fit
# across a sheet of A4, and one fits a phone.
NARROW_INCHES, WIDE_INCHES = 3.4, 4.5
YEARS_SHOWN = 15
WIDTH_INCHES = 4.2
DPI = 200
_RECORD_LINES = (
    (OFFICIAL, "smape", style.BLUE, "o", "-"),
    ("persistence", "smape", style.ORANGE, "s", "-"),
    ("climatology", "smape", style.GREEN, "^", "-"),
    ("random_walk", "smape", style.PURPLE, "v", "-"),
    (OFFICIAL, "smape_model_floor", style.GREY, "_", "--"),
    (OFFICIAL, "smape_poisson_minimum", style.INK, "x", ":"),
)


@kept
def fan_chart(population: Population, position: int, words: Words, simulated: bool) -> Picture:
    """Of the total, or of a region."""
    words, row = words.of(population), count_forecast.first_rows(population)[position]
    measure = words.name("measure", population.variable)
    figure, axes = _panel(2.5, capital(measure), words)
    _draw_counts(axes, same_unit(population.history, row))
    _draw_fan(axes, same_unit(population.outlook, row))
    checked = same_unit(population.last_check, row)
    if len(checked):
        axes.vlines(times(checked), checked["q05"], checked["q95"], color=style.ORANGE, lw=2.5)
        axes.plot(times(checked), checked["q50"], "_", color=style.ORANGE, ms=8, mew=2)
    axes.set_ylim(0, max(axes.get_ylim()[1], 0.1))
    _year_axis(axes)
    _fit_labels(figure, axes, words)
    unit = unit_name(row, words)
    alt = words["fan_alt"].format(
        unit=unit,
        measure=measure,
        period=words.period(row["year"], row["season"]),
        value=words.number(row["q50"]),
        range=words.range(row["q05"], row["q95"]),
    )
    return picture(figure, alt, unit, words, simulated)


@kept
def decision_chart(
    population: Population, words: Words, simulated: bool, inches: float = NARROW_INCHES
) -> Picture | None:
    """The history, the threshold and the target, and where the advised bag and no hunt lead."""
    words, level = words.of(population), standing.of(population)
    history, coming = same_unit(level.history, TOTAL), same_unit(level.coming, TOTAL)
    if history.empty or coming.empty:
        return None
    history = history[history["year"] > history["year"].max() - YEARS_SHOWN]
    is_advised = bool(population.advice and not population.advice.withheld)
    is_hunted = is_advised and not coming["q50"].iloc[:1].isin(level.unhunted["q50"]).any()
    ahead = [("no_hunt" if is_advised else "forecast", coming, style.BLUE, "D")]
    if is_hunted:
        ahead = [("if_advised", *ahead[0][1:]), ("no_hunt", level.unhunted, style.AMBER, "s")]
    measure = capital(words.name("measure", level.variable))
    n_keys = len(ahead) + pd.notna(level.threshold) + bool(level.target)
    across = 3 if n_keys == 3 and inches > NARROW_INCHES else 2
    figure, axes = _panel(2.4, measure, words, 0.3 + 0.18 * -(-n_keys // across), inches)
    _draw_history(axes, history)
    for position, (key, rows, colour, marker) in enumerate(ahead):
        # Side by side, so that neither range hides the other.
        x = times(rows).to_numpy() + 0.4 * position
        start = times(history).iloc[-1], history["q50"].iloc[-1]
        axes.plot([start[0], *x], [start[1], *rows["q50"]], color=colour, lw=1.2)
        axes.vlines(x, rows["q05"], rows["q95"], colour, alpha=0.35, lw=3.5)
        axes.plot(x, rows["q50"], marker, color=colour, ms=4, label=words[key], zorder=4)
    _draw_levels(axes, level, words)
    middles = pd.concat([history["q50"], history["q95"], coming["q50"], level.unhunted["q50"]])
    top = np.nanmax([middles.max(), level.threshold, *(level.target or ()), 1e-3])
    axes.set_ylim(0, min(max(axes.get_ylim()[1], top), 2.5 * top))
    _year_axis(axes)
    _fit_labels(figure, axes, words)
    spacing: dict[str, Any] = {"columnspacing": 1.2, "labelspacing": 0.2, "handletextpad": 0.5}
    figure.legend(
        loc="lower center", ncols=across, frameon=False, fontsize=9, borderaxespad=0, **spacing
    )
    shown = ", ".join(axes.get_legend_handles_labels()[1]).lower()
    years = {"first": history["year"].min(), "last": history["year"].max()}
    alt = words["stock_alt"].format(measure=measure, shown=shown, **years)
    return picture(figure, alt, "", words, simulated)


def _draw_history(axes: Axes, rows: pd.DataFrame) -> None:
    """A year that is only forecast, or thinly counted, is hollow."""
    x, is_rough = (
        times(rows),
        rows["is_forecast"].astype(bool) | (2 * rows["sites"] <= rows["usual_sites"]),
    )
    axes.plot(*_with_gaps(rows, "q50"), color=style.INK, lw=1.1)
    axes.vlines(x, rows["q05"].fillna(rows["q95"]), rows["q95"], style.INK, alpha=0.18, lw=3.5)
    fills = np.where(is_rough, "white", style.INK)
    axes.scatter(x, rows["q50"], c=fills, ec=style.INK, s=11, lw=0.8, zorder=3, clip_on=False)


def _draw_levels(axes: Axes, level: Standing, words: Words) -> None:
    if pd.notna(level.threshold):
        label = f"{words['threshold_line']} {words.digits(level.threshold)}"
        axes.axhline(level.threshold, color=style.RED, ls="--", lw=1.1, label=label)
    if level.target and level.target[0] < level.target[1]:
        axes.axhspan(*level.target, color=style.GREEN, alpha=0.2, lw=0, label=words["target"])
    elif level.target:
        label = f"{words['target']} {words.digits(level.target[0])}"
        axes.axhline(level.target[0], color=style.GREEN, lw=1.3, label=label)


def _fit_labels(figure: Figure, axes: Axes, words: Words) -> None:
    """Room for the longest number on the axis, at about 0.08 inches a digit."""
    longest = max(len(words.digits(tick, ",.7g")) for tick in axes.get_yticks())
    figure.subplots_adjust(left=(0.16 + 0.08 * longest) / figure.get_figwidth())


def record_chart(kind: str, scores: pd.DataFrame, words: Words, simulated: bool) -> Picture | None:
    """Nothing for a single season, which the table shows better."""
    if (scores["model"] == OFFICIAL).sum() < 2:
        return None
    figure, axes = _panel(3.1, words["record_axis"], words, bottom_inches=0.85)
    for model, metric, colour, marker, dashes in _RECORD_LINES:
        rows = scores[scores["model"] == model].dropna(subset=metric)
        if len(rows):
            label = words[f"model_{model}" if metric == "smape" else metric]
            fill = colour if kind == "issued" else "white"
            x, y = _with_gaps(rows, metric)
            axes.plot(x, y, marker=marker, ls=dashes, color=colour, mfc=fill, ms=4.5, label=label)
    axes.set_ylim(0, 1.03)
    axes.text(0.02, 0.03, words[f"record_{kind}"], transform=axes.transAxes, size=8.5)
    _year_axis(axes)
    if axes.lines:
        figure.legend(loc="lower center", ncols=2, frameon=False, fontsize=8.5, labelspacing=0.25)
    first, last = scores["year"].min(), scores["year"].max()
    alt = words["record_alt"].format(kind=words[f"record_{kind}"], first=first, last=last)
    return picture(figure, alt, "", words, simulated)


def _panel(
    height: float,
    title: str,
    words: Words,
    bottom_inches: float = 0.28,
    width: float = WIDTH_INCHES,
) -> tuple[Figure, Axes]:
    figure, [axes] = style.new_figure(width=width, height=height)
    # Fixed margins halve the time to draw, and line the panels up.
    figure.set_layout_engine(None)
    figure.subplots_adjust(0.13, bottom_inches / height, 0.96, 1 - 0.38 / height)
    figure.text(0.01, 1 - 0.29 / height, shortened(title, 46), size=9, color=style.INK)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axes.yaxis.set_major_formatter(_tick_labels(words))
    return figure, axes


def _tick_labels(words: Words) -> FuncFormatter:
    return FuncFormatter(lambda value, _: words.digits(value, ",.7g"))


def _year_axis(axes: Axes) -> None:
    first, last = axes.get_xlim() if axes.dataLim.width else (axes.dataLim.x0, axes.dataLim.x0)
    axes.set_xlim(min(first, last - 2.3), last + 0.3)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:.0f}")


def _with_gaps(rows: pd.DataFrame, column: str) -> tuple[list[float], np.ndarray]:
    """The values in time order, with NaN in the seasons between that have none."""
    seasons = sorted(set(rows["season"]), key=SEASON_TIME.__getitem__)
    years = range(int(rows["year"].min()), int(rows["year"].max()) + 1)
    every = pd.MultiIndex.from_product([years, seasons])
    values = rows.set_index(["year", "season"])[column].reindex(every)
    return [year + SEASON_TIME[season] for year, season in every], values.to_numpy(dtype=float)


def _draw_counts(axes: Axes, history: pd.DataFrame) -> None:
    if len(history):
        x, y = _with_gaps(history, "rate")
        axes.plot(x, y, "o-", color=style.INK, ms=3, lw=1.2, zorder=3, clip_on=False)
        thin = history[2 * history["sites"] <= history.get("usual_sites", 0)]
        hollow: dict[str, Any] = {"color": style.INK, "mfc": "white", "ms": 4, "clip_on": False}
        axes.plot(times(thin), thin["rate"], "o", zorder=4, **hollow)


def _draw_fan(axes: Axes, outlook: pd.DataFrame) -> None:
    # Flat ends give a single season some width.
    x = times(outlook).to_numpy()
    pad = 0.35 if len(x) == 1 else 0.15
    x = np.concatenate([[x[0] - pad], x, [x[-1] + pad]])
    names = ("q05", "q25", "q50", "q75", "q95")
    q05, q25, q50, q75, q95 = (np.pad(outlook[name].to_numpy(float), 1, "edge") for name in names)
    axes.fill_between(x, q05, q95, color=style.BLUE, alpha=0.2, lw=0)
    axes.fill_between(x, q25, q75, color=style.BLUE, alpha=0.35, lw=0)
    axes.plot(x, q50, color=style.BLUE, lw=2, solid_capstyle="butt", clip_on=False)


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def picture(figure: Figure, alt: str, title: str, words: Words, simulated: bool) -> Picture:
    """With a palette, a chart takes a third of the bytes in a mail."""
    label, small = words["simulated_label"], io.BytesIO()
    png = style.to_png(figure, simulated, DPI, label)
    with Image.open(io.BytesIO(png)) as image:
        reduced = image.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    # The background is the mean of all that is nearly white, which would show on the page.
    reduced.putpalette([255 if value > 250 else value for value in reduced.getpalette() or ()])
    reduced.save(small, "png")
    return Picture(small.getvalue(), f"{label}. {alt}" if simulated else alt, title)
