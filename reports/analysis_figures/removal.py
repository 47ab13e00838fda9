"""The share that a cull removed, in words and as a figure."""

import pandas as pd
from matplotlib.ticker import MaxNLocator, PercentFormatter

from reports.figure_style import BLUE, COLOURS, new_figure, to_png

ALT = (
    "Above, the share removed in each season with its 90% range. Below, kills for each unit of "
    "effort against the kills so far, which fall if the cull depletes the population."
)
CLEAR_AIC, CLEAR_DISPERSION = 2.0, 1.5
STRETCHES = 5


def sentences(seasons: pd.DataFrame, aic: float, aic_without_depletion: float) -> list[str]:
    lines = [
        f"{row.year}: {row.kills:.0f} kills were {row.share_removed:.0%} ({row.share_low:.0%} to "
        f"{row.share_high:.0%}) of about {row.number:,.0f}."
        if row.share_low
        else f"{row.year}: {row.kills:.0f} kills were at most {row.share_high:.0%} of the animals, "
        "and may have been a negligible share."
        for row in seasons.itertuples()
    ]
    return [
        *lines,
        f"The AIC is {aic:.1f} with depletion, and {aic_without_depletion:.1f} if the cull left "
        "the number unchanged. Lower is better.",
        "Assumed: no animal is born, dies otherwise or moves in during a season, and all are as "
        "easy to find on every day. If the wary ones are left, or the snow goes, the share is too "
        "high. If others move in, it is too low.",
    ]


def doubts(seasons: pd.DataFrame, aic_gain: float, dispersion: float) -> list[str]:
    found = []
    if aic_gain < CLEAR_AIC or not seasons["share_low"].all():
        found.append("The kills do not clearly fall off, so they say little of the number.")
    if dispersion > CLEAR_DISPERSION:
        found.append(
            f"The kills vary {dispersion:.1f} times as much between days as the model expects. "
            "The ranges have been widened for that."
        )
    return found


def figure(seasons: pd.DataFrame, days: pd.DataFrame, simulated: bool) -> bytes:
    drawing, (above, below) = new_figure(rows=2, height=6)
    above.vlines(seasons["year"], seasons["share_low"], seasons["share_high"], color=BLUE)
    above.plot(seasons["year"], seasons["share_removed"], "o", color=BLUE)
    above.set_ylim(0, 1)
    above.set_xlim(seasons["year"].min() - 0.5, seasons["year"].max() + 0.5)
    above.yaxis.set_major_formatter(PercentFormatter(1))
    above.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    above.set_title("Share removed, with its 90% range", loc="left")
    for year, rows in list(days.groupby("year"))[-len(COLOURS) :]:
        stretch = pd.qcut(rows["date"].rank(method="first"), STRETCHES, labels=False)
        sums = rows.groupby(stretch)[["kills", "effort"]].sum()
        so_far = sums["kills"].cumsum() - sums["kills"] / 2
        below.plot(so_far, sums["kills"] / sums["effort"], "o-", label=str(year))
    below.set_ylim(bottom=0)
    below.set_xlabel("Kills so far in the season")
    below.set_title("Kills for each unit of effort, by fifths of the season", loc="left")
    below.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return to_png(drawing, simulated)
