"""An estate's estimates, in a figure and in words."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from reports.figure_style import BLUE, GREEN, GREY, INK, PALE, SKY, VERMILION, new_figure, to_png

ALT = (
    "Fox density in each fortnight against carrying capacity, continued under each culling plan; "
    "below it, the foxes seen an hour beside what the fit expects, and the foxes and cubs killed."
)
DIARY = "diary"
PLAN_STYLES = [(BLUE, "-"), (GREEN, "--"), (VERMILION, "-.")]
ABOVE: dict[str, Any] = {
    "frameon": False,
    "fontsize": 8,
    "loc": "lower left",
    "bbox_to_anchor": (0, 1),
}
PERIODS = {"february": "in February", "nesting": "in the nesting season (March to July)"}


def figure(
    table: pd.DataFrame, fortnights: pd.DataFrame, sightings: pd.DataFrame, simulated: bool
) -> bytes:
    drawing, [density, seen, cull] = new_figure(3, height=7.6, sharex=True)
    if grid := density.get_gridspec():
        grid.set_height_ratios([3, 2, 1])
    paths = table.dropna(subset="date")
    _draw_density(density, paths, _by_quantity(table, DIARY).loc["capacity_per_km2"])
    _draw_sightings(seen, sightings)
    middle = fortnights["start"] + pd.Timedelta(days=7)
    cull.bar(middle, fortnights["killed"], width=12, color=INK, label="Foxes")
    cubs = {"bottom": fortnights["killed"], "color": VERMILION, "label": "Cubs at earths"}
    cull.bar(middle, fortnights["cubs_killed"], width=12, **cubs)
    cull.set_ylabel("Killed a\nfortnight")
    cull.legend(ncols=2, **ABOVE)
    cull.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator(), show_offset=False))
    for year in paths["date"].dt.year.unique():
        label = "March to July" if year == paths["date"].dt.year.min() else None
        nesting = pd.Timestamp(year, 3, 1), pd.Timestamp(year, 8, 1)
        density.axvspan(*nesting, color=PALE, alpha=0.7, linewidth=0, zorder=0, label=label)
    density.set_xlim(paths["date"].min(), paths["date"].max())
    density.legend(ncols=2, **ABOVE)
    return to_png(drawing, simulated)


def _draw_density(axes: Axes, paths: pd.DataFrame, capacity: pd.Series) -> None:
    styles = [(INK, "-"), *PLAN_STYLES]
    for (basis, path), (colour, line) in zip(
        paths.groupby("basis", sort=False), styles, strict=True
    ):
        label = "Estimate, with 90% interval" if basis == DIARY else f"Outlook: {basis}"
        axes.plot(path["date"], path["q50"], line, color=colour, linewidth=1.4, label=label)
        if line == "-":
            axes.fill_between(path["date"], path["q05"], path["q95"], color=colour, alpha=0.2, lw=0)
    label = f"Carrying capacity, {_interval(capacity, '.1f')}"
    axes.axhline(capacity["q50"], color=GREY, linestyle=":", label=label)
    axes.set_ylim(bottom=0)
    axes.set_ylabel("Foxes per km²")


def _draw_sightings(axes: Axes, sightings: pd.DataFrame) -> None:
    date = sightings["date"]
    label = "90% range for the hours spent"
    axes.vlines(date, sightings["q05"], sightings["q95"], SKY, alpha=0.6, lw=2, label=label)
    axes.plot(date, sightings["expected"], "_", color=BLUE, markersize=4, label="Fitted")
    axes.plot(date, sightings["seen"], "o", color=INK, markersize=2.5, label="Seen", clip_on=False)
    axes.set_ylim(bottom=0)
    axes.set_ylabel("Foxes an hour\nof lamping")
    axes.legend(ncols=3, **ABOVE)


def sentences(table: pd.DataFrame) -> list[str]:
    past = _by_quantity(table, DIARY)

    def said(quantity: str, style: str) -> str:
        return _interval(past.loc[quantity], style)

    return [
        f"The estate held {said('mean_foxes_per_km2', '.1f')} foxes per km² on average, and has "
        f"room for {said('capacity_per_km2', '.1f')}. Brackets hold 90% intervals.",
        *(
            f"Density {when} was {said(f'{period}_share_of_capacity', '.0%')} of capacity."
            for period, when in PERIODS.items()
            if f"{period}_share_of_capacity" in past.index
        ),
        f"Immigration brought {said('net_immigrants_a_year', '.0f')} foxes a year.",
        f"Culling took {past.loc['culled_a_year', 'q50']:.0f} foxes a year, not counting cubs at "
        f"earths, and other causes {said('other_deaths_a_year', '.0f')}. Culling was "
        f"{said('culled_share_of_deaths', '.0%')} of the deaths; the other causes are known mostly "
        "from the prior.",
        *_outlook(table),
        *_seasons(table),
    ]


def _outlook(table: pd.DataFrame) -> list[str]:
    found = []
    for number, plan in enumerate(table.dropna(subset="date")["basis"].unique()[1:]):
        ahead, said = _by_quantity(table, plan), {}
        for period in PERIODS:
            change = f", a change of {_interval(ahead.loc[f'{period}_change'], '+.0%')}"
            density = _interval(ahead.loc[f"{period}_foxes_per_km2"], ".1f")
            said[period] = f"{density} foxes per km²{change if number else ''}"
        found.append(
            f"Nesting season {table['date'].max().year}, {plan}: {said['nesting']}. "
            f"The February before it: {said['february']}."
        )
    return found


def _seasons(table: pd.DataFrame) -> list[str]:
    found = []
    for period, when in PERIODS.items():
        rows = table[table["quantity"] == f"{period}_change_by_season"].sort_values("q50")
        ranked = ", ".join(f"{row['basis']} {_interval(row, '+.0%')}" for _, row in rows.iterrows())
        found.append(
            f"For few foxes {when}, today's lamping hours do most in {rows['basis'].iloc[0]}. "
            f"With all of them in one season, that density in {table['date'].max().year + 1} "
            f"changes by: {ranked}."
        )
    return found


def _by_quantity(table: pd.DataFrame, basis: str) -> pd.DataFrame:
    return table[(table["basis"] == basis) & table["date"].isna()].set_index("quantity")


def _interval(row: pd.Series, style: str) -> str:
    return f"{row['q50']:{style}} ({row['q05']:{style}} to {row['q95']:{style}})"
