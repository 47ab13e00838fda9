"""The advice, and the sites, on the boundaries that the project's map gives."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import Bbox

from reports import bags, figures
from reports import figure_style as style
from reports.content import Population
from reports.geography import Outline, signed_area
from reports.parts import Picture, kept
from reports.wording import Words

WIDTH_INCHES = 2.9
SHADES = colormaps["Blues"]
CLOSED: dict[str, Any] = {"facecolor": "#F6DDD9", "hatch": "////", "hatchcolor": "#D9948C"}
MOST_NAMED = 8


@kept
def advice_map(population: Population, words: Words, simulated: bool) -> Picture | None:
    """Each area with its bag, the darker the larger a share of its stock that is."""
    advice, words = population.advice, words.of(population)
    if not advice or advice.withheld:
        return None
    parts = advice.advised[advice.advised["is_part"]]
    # The rest of a divided area is what its own parts leave uncovered.
    names = parts["unit"].mask(parts["is_rest"].eq(True), parts["part_of"])
    rows = parts.assign(drawn_as=names)[names.isin(list(population.outlines))]
    if rows.empty:
        return None
    rows = rows.sort_values(["depth", "is_rest"], ascending=[True, False], kind="stable")
    outlines = [population.outlines[name] for name in rows["drawn_as"]]
    shares = rows["harvest_share"].fillna(0)
    is_open, most = (shares > 0) | (rows["bag"] > 0), shares.max() or 1
    figure, axes = _sheet(outlines, bottom_inches=0.45)
    for outline, share, hunted in zip(outlines, shares, is_open, strict=True):
        _draw(axes, outline, {"facecolor": _shade(share / most)} if hunted else CLOSED)
    keys = [
        Patch(facecolor=_shade(share / most), label=words["of_the_stock"].format(share=said))
        for said, share in {
            bags.share(s, words): s for s in shares[is_open].agg(["min", "max"]).dropna()
        }.items()
    ]
    keys += [Patch(**CLOSED, label=words["no_hunt"])] * int(not is_open.all())
    figure.legend(
        handles=keys,
        loc="lower center",
        ncols=2,
        frameon=False,
        fontsize=9,
        borderaxespad=0,
        labelspacing=0.2,
        columnspacing=0.8,
        handlelength=1,
        handletextpad=0.4,
        borderpad=0.1,
    )
    taken: list[Bbox] = []
    for position in reversed(range(len(rows))):
        row, spot = rows.iloc[position], _spot(outlines[position], outlines[position + 1 :])
        bag = (
            bags.size(row, words)
            if pd.notna(row["bag"])
            else bags.share(row["harvest_share"], words)
        )
        named = f"{figures.shortened(bags.area(row, words), 18)}\n{bag}"
        _label(axes, spot, [named] * (len(rows) <= MOST_NAMED) + [bag], taken)
    missing = parts[~parts["unit"].isin(rows["unit"])]
    title = words["map_lacks"].format(areas=bags.names(missing, words)) if len(missing) else ""
    return figures.picture(figure, words["advice_map_alt"], title, words, simulated)


@kept
def site_map(population: Population, words: Words, simulated: bool) -> Picture | None:
    sites = population.sites.reindex(columns=["latitude", "longitude", "mean"]).dropna()
    outlines, words = list(population.outlines.values()), words.of(population)
    if sites.empty or not outlines or not _in_degrees(_points(outlines)):
        return None
    figure, axes = _sheet(outlines, bottom_inches=0.1)
    for outline in outlines:
        _draw(axes, outline, {"facecolor": "#F3F6F8"})
    x, y, mean = (
        sites.sort_values("mean").astype(float)[["longitude", "latitude", "mean"]].to_numpy().T
    )
    dots = axes.scatter(x, y, c=mean, s=16, cmap="viridis_r", vmin=0, ec="white", lw=0.3, zorder=3)
    figure.subplots_adjust(right=0.86)
    labels = FuncFormatter(lambda value, _: words.digits(value, ",.7g"))
    figure.colorbar(dots, fraction=0.05, pad=0.03, format=labels).ax.tick_params(labelsize=9)
    measure, ends = words.name("measure", population.variable), map(words.number, mean[[0, -1]])
    alt = words["map_alt"].format(
        n=len(sites), measure=measure, **dict(zip(("low", "high"), ends, strict=True))
    )
    return figures.picture(figure, alt, f"{words['expected']}: {measure}", words, simulated)


def _shade(share_of_most: float) -> tuple[float, float, float, float]:
    return SHADES(0.12 + 0.43 * share_of_most)


def _points(outlines: Iterable[Outline]) -> np.ndarray:
    return np.concatenate([rings[0] for outline in outlines for rings in outline])


def _in_degrees(points: np.ndarray) -> bool:
    """National agencies often publish GeoJSON in metres, though the standard asks for degrees."""
    return bool((np.abs(points) <= (360, 90)).all())


def _sheet(outlines: list[Outline], bottom_inches: float) -> tuple[Figure, Axes]:
    points = _points(outlines)
    # Degrees of longitude shrink towards the poles.
    stretch = 1 / max(np.cos(np.radians(points[:, 1].mean())), 0.05) if _in_degrees(points) else 1
    width, height = np.ptp(points, axis=0) + 1e-9
    inches = np.clip(WIDTH_INCHES * stretch * height / width, 1.2, 2.6) + bottom_inches + 0.2
    figure, [axes] = style.new_figure(width=WIDTH_INCHES, height=inches)
    figure.set_layout_engine(None)
    figure.subplots_adjust(0.02, bottom_inches / inches, 0.98, 1 - 0.2 / inches)
    axes.set_axis_off()
    axes.update_datalim(points)
    axes.margins(0.02)
    axes.set_aspect(stretch)
    axes.apply_aspect()
    return figure, axes


def _draw(axes: Axes, outline: Outline, look: dict) -> None:
    rings = [Path([*ring, ring[0]], closed=True) for rings in outline for ring in rings]
    # `add_patch` would walk every point of a coastline to find limits that are already set.
    axes.add_artist(PathPatch(Path.make_compound_path(*rings), ec=style.GREY, lw=0.5, **look))


def _spot(outline: Outline, over_it: list[Outline]) -> np.ndarray:
    """A point well inside what shows of the largest polygon. Its centre may lie outside it."""
    outer, *holes = max(outline, key=lambda rings: signed_area(rings[0]))
    low, high, steps = outer.min(axis=0), outer.max(axis=0), np.linspace(0, 1, 21)
    grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    points = low + grid * (high - low)
    is_inside = Path(outer).contains_points(points) & ((grid > 0) & (grid < 1)).all(axis=1)
    for ring in [*holes, *(rings[0] for other in over_it for rings in other)]:
        if (ring.min(axis=0) < high).all() and (ring.max(axis=0) > low).all():
            is_inside &= ~Path(ring).contains_points(points)
    if not is_inside.any():
        return outer.mean(axis=0)
    room = np.linalg.norm(grid[is_inside, None] - grid[~is_inside], axis=-1).min(axis=1)
    return points[is_inside][room.argmax()]


def _label(axes: Axes, spot: np.ndarray, texts: list[str], taken: list[Bbox]) -> None:
    """The first text that runs into no other. The table has them all."""
    halo = [withStroke(linewidth=2, foreground="white")]
    for text in texts:
        label = axes.text(
            spot[0],
            spot[1],
            text,
            ha="center",
            va="center",
            size=9,
            path_effects=halo,
            parse_math=False,
        )
        box, sheet = label.get_window_extent(), axes.figure.bbox
        if not box.count_overlaps(taken) and sheet.x0 <= box.x0 and box.x1 <= sheet.x1:
            taken.append(box)
            return
        label.remove()
