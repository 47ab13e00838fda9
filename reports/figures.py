"""The report's charts. Each is one small panel, so that it can be read on a phone."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator

from reports import figure_style as style
from reports.content import Population
from reports.parts import SEASON_TIME, Picture, by_season, same_unit, times, unit_name, unit_rows
from reports.track_record import OFFICIAL
from reports.wording import Words, capital

WIDTH_INCHES = 4.2
DPI = 170
_RECORD_LINES = (
    (OFFICIAL, "smape", style.BLUE, "o", "-"),
    ("persistence", "smape", style.ORANGE, "s", "-"),
    ("climatology", "smape", style.GREEN, "^", "-"),
    ("random_walk", "smape", style.PURPLE, "v", "-"),
    (OFFICIAL, "smape_model_floor", style.GREY, "_", "--"),
    (OFFICIAL, "smape_poisson_minimum", style.INK, "x", ":"),
)


def fan_charts(population: Population, words: Words, simulated: bool) -> list[Picture]:
    """The total first, then each region."""
    n_units = len(_headline_rows(population))
    return [fan_chart(population, position, words, simulated) for position in range(n_units)]


# The page, the brief and every recipient's mail show the same charts.
@lru_cache(maxsize=64)
def fan_chart(population: Population, position: int, words: Words, simulated: bool) -> Picture:
    words, row = words.of(population), _headline_rows(population)[position]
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
    unit = unit_name(row, words)
    alt = words["fan_alt"].format(
        unit=unit,
        measure=measure,
        period=words.period(row["year"], row["season"]),
        value=words.number(row["q50"]),
        range=words.range(row["q05"], row["q95"]),
    )
    return _picture(figure, alt, unit, words, simulated)


@lru_cache(maxsize=16)
def stock_chart(population: Population, words: Words, simulated: bool) -> Picture | None:
    """The whole stock in each year, and where the advised bag leads. A forecast year is blue."""
    advice, words = population.advice, words.of(population)
    if not advice:
        return None
    name, stock = advice.terms["abundance"], advice.stock.assign(season="annual")
    rows = stock[(stock["level"] == "total") & (stock["variable"] == name)]
    if (rows := rows[rows["year"] <= advice.year].sort_values("year")).empty:
        return None
    measure = capital(words.name("measure", name))
    figure, axes = _panel(2.35, measure, words, bottom_inches=0.52)
    colours = np.where(rows["is_forecast"], style.BLUE, style.INK)
    axes.plot(*_with_gaps(rows, "q50"), color=style.GREY, lw=0.8)
    axes.vlines(rows["year"], rows["q05"], rows["q95"], color=colours, alpha=0.3, lw=3)
    axes.scatter(rows["year"], rows["q50"], c=colours, s=12, zorder=3)
    for _, whole in advice.advised[:1].iterrows():
        _draw_levels(axes, whole, advice.path_of(whole), words)
    if axes.get_legend_handles_labels()[0]:
        place: dict[str, Any] = {"loc": "lower center", "ncols": 3, "columnspacing": 1.2}
        figure.legend(frameon=False, fontsize=8.5, handlelength=1.4, borderaxespad=0, **place)
    axes.set_ylim(bottom=0)
    _year_axis(axes)
    alt = words["stock_alt"].format(
        measure=measure, first=rows["year"].min(), last=rows["year"].max()
    )
    return _picture(figure, alt, "", words, simulated)


def _draw_levels(axes: Axes, whole: pd.Series, path: pd.DataFrame, words: Words) -> None:
    if pd.notna(threshold := whole["threshold"]):
        axes.axhline(threshold, color=style.VERMILION, ls="--", lw=1, label=words["threshold_line"])
    for _, end in path[-1:].iterrows():
        low, high = end["target_low"], end["target_high"]
        axes.axhspan(
            low, high, color=style.GREEN, alpha=0.3 if low < high else 1, label=words["target"]
        )
    ahead = path if len(path) else whole.to_frame().T.infer_objects()
    axes.vlines(ahead["year"], ahead["next_q05"], ahead["next_q95"], style.ORANGE, alpha=0.4, lw=3)
    axes.plot(
        ahead["year"], ahead["next_q50"], "D", c=style.ORANGE, ms=3.5, label=words["if_advised"]
    )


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
    return _picture(figure, alt, "", words, simulated)


def placed_sites(population: Population) -> pd.DataFrame:
    columns = ["region", "latitude", "longitude", "mean"]
    return population.sites.reindex(columns=columns).dropna(subset=columns[1:])


def site_map(population: Population, words: Words, simulated: bool) -> Picture | None:
    sites = placed_sites(population).sort_values("mean")
    if sites.empty:
        return None
    measure = words.name("measure", population.variable)
    figure, axes = _panel(3.3, f"{words['expected']}: {measure}", words)
    figure.subplots_adjust(left=0.14, right=0.9)
    x, y = sites["longitude"].astype(float), sites["latitude"].astype(float)
    dots = axes.scatter(x, y, c=sites["mean"], s=30, cmap="viridis_r", vmin=0, ec="white", lw=0.4)
    bar = figure.colorbar(dots, fraction=0.05, pad=0.03, format=_tick_labels(words))
    bar.ax.tick_params(labelsize=9)
    # Degrees of longitude shrink towards the poles.
    axes.set_aspect(1 / max(np.cos(np.radians(y.mean())), 0.05), adjustable="datalim")
    axes.margins(0.16)
    axes.grid(color=style.PALE)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(4))
        axis.set_major_formatter(_tick_labels(words, "°"))
    if 1 < sites["region"].nunique() <= 8:
        _name_regions(axes, sites)
    low, high = words.number(sites["mean"].min()), words.number(sites["mean"].max())
    alt = words["map_alt"].format(n=len(sites), low=low, high=high, measure=measure)
    return _picture(figure, alt, "", words, simulated)


def _name_regions(axes: Axes, sites: pd.DataFrame) -> None:
    for region, rows in sites.groupby("region"):
        axes.annotate(
            str(region)[:24],
            (rows["longitude"].median(), rows["latitude"].max()),
            xytext=(0, 5),
            textcoords="offset points",
            ha="center",
            size=8,
            path_effects=[withStroke(linewidth=2, foreground="white")],
        )


def _headline_rows(population: Population) -> list[pd.Series]:
    return [row for season in by_season(population.outlook)[:1] for row in unit_rows(season)]


def _panel(
    height: float, title: str, words: Words, bottom_inches: float = 0.28
) -> tuple[Figure, Axes]:
    figure, [axes] = style.new_figure(width=WIDTH_INCHES, height=height)
    # Fixed margins halve the time to draw, and line the panels up.
    figure.set_layout_engine(None)
    figure.subplots_adjust(0.13, bottom_inches / height, 0.96, 1 - 0.38 / height)
    figure.text(0.01, 1 - 0.29 / height, title, size=9, color=style.GREY)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axes.yaxis.set_major_formatter(_tick_labels(words))
    return figure, axes


def _tick_labels(words: Words, unit: str = "") -> FuncFormatter:
    return FuncFormatter(lambda value, _: words.digits(value, ",.7g") + unit)


def _year_axis(axes: Axes) -> None:
    first, last = axes.get_xlim() if axes.dataLim.width else (axes.dataLim.x0, axes.dataLim.x0)
    axes.set_xlim(min(first, last - 2.3), last + 0.3)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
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


def _picture(figure: Figure, alt: str, title: str, words: Words, simulated: bool) -> Picture:
    label = words["simulated_label"]
    png = style.to_png(figure, simulated, DPI, label)
    return Picture(png, f"{label}. {alt}" if simulated else alt, title)
