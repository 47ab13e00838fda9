"""What each part of the monitoring adds to the forecasts, in words and as a figure."""

import pandas as pd
from matplotlib.ticker import PercentFormatter

from reports.figure_style import BLUE, INK, new_figure, to_png

ALT = "How much larger the forecast error is without each part of the data, with 90% ranges."


def sentences(table: pd.DataFrame, model: str) -> list[str]:
    """The first row is the model with all the data."""
    whole = table.iloc[0]
    lines = [
        f"With all the data, {model} erred by {whole['crps']:.3g} at a site (CRPS), over "
        f"{whole['years']} years of hindcasts."
    ]
    for row in _shares(table).dropna().itertuples():
        verdict = "these years cannot tell whether it matters"
        if row.difference_low > 0:
            verdict = "what was left out helps"
        elif row.difference_high < 0:
            verdict = "what was left out did harm"
        lines.append(
            f"{row.Index[0].upper()}{row.Index[1:]}, the error changes by {row.difference:+.1%} "
            f"(90% range {row.difference_low:+.1%} to {row.difference_high:+.1%}): {verdict}."
        )
    return [
        *lines,
        "A source that does not help next year's forecast may still explain the population, or "
        "matter in a rare year. Two sources that carry the same news can each look useless alone.",
    ]


def figure(table: pd.DataFrame, simulated: bool) -> bytes:
    shares = _shares(table)
    drawing, [axes] = new_figure(height=1.4 + 0.4 * len(shares))
    rows = range(len(shares))
    axes.hlines(rows, shares["difference_low"], shares["difference_high"], color=BLUE)
    axes.plot(shares["difference"], rows, "o", color=BLUE)
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.set_yticks(rows, shares.index)
    axes.set_ylim(len(shares) - 0.5, -0.5)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel("Change in forecast error, with 90% range; right is worse")
    return to_png(drawing, simulated)


def _shares(table: pd.DataFrame) -> pd.DataFrame:
    differences = table.set_index("variant").filter(like="difference").iloc[1:]
    return differences / table["crps"].iloc[0]
