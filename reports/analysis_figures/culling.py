"""An estate's estimates, in a figure and in words."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from reports.figure_style import BLUE, GREEN, GREY, INK, PALE, VERMILION, new_figure, to_png

ALT = (
    "Fox density in each fortnight against carrying capacity, continued under each culling plan; "
    "below it, the foxes and cubs killed in each fortnight."
)
DIARY = "diary"
PLAN_STYLES = [(BLUE, "-"), (GREEN, "--"), (VERMILION, "-.")]
PERIODS = {"february": "in February", "nesting": "in the nesting season (March to July)"}


def figure(table: pd.DataFrame, fortnights: pd.DataFrame, simulated: bool) -> bytes:
    drawing, [density, cull] = new_figure(2, height=5.6, sharex=True)
    if grid := density.get_gridspec():
        grid.set_height_ratios([3, 1])
    paths = table.dropna(subset="date")
    _draw_density(density, paths, _by_quantity(table, DIARY).loc["capacity_per_km2"])
    middle = fortnights["start"] + pd.Timedelta(days=7)
    cull.bar(middle, fortnights["killed"], width=12, color=INK, label="Foxes")
    cubs = {"bottom": fortnights["killed"], "color": VERMILION, "label": "Cubs at earths"}
    cull.bar(middle, fortnights["cubs_killed"], width=12, **cubs)
    cull.set_ylabel("Killed a fortnight")
    cull.legend(frameon=False, fontsize=8, loc="upper right")
    cull.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator(), show_offset=False))
    for year in paths["date"].dt.year.unique():
        label = "March to July" if year == paths["date"].dt.year.min() else None
        nesting = pd.Timestamp(year, 3, 1), pd.Timestamp(year, 8, 1)
        density.axvspan(*nesting, color=PALE, alpha=0.7, linewidth=0, zorder=0, label=label)
    density.set_xlim(paths["date"].min(), paths["date"].max())
    density.legend(frameon=False, fontsize=8, ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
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
    ]


def _outlook(table: pd.DataFrame) -> list[str]:
    found = []
    for number, plan in enumerate(table["basis"].unique()[1:]):
        ahead = _by_quantity(table, plan)
        change = f", a change of {_interval(ahead.loc['nesting_change'], '+.0%')}"
        found.append(
            f"Nesting season {table['date'].max().year}, {plan}: "
            f"{_interval(ahead.loc['nesting_foxes_per_km2'], '.1f')} foxes per km²"
            f"{change if number else ''}."
        )
    return found


def _by_quantity(table: pd.DataFrame, basis: str) -> pd.DataFrame:
    return table[(table["basis"] == basis) & table["date"].isna()].set_index("quantity")


def _interval(row: pd.Series, style: str) -> str:
    return f"{row['q50']:{style}} ({row['q05']:{style}} to {row['q95']:{style}})"
