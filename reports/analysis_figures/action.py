"""Whether an action worked, in words and as a figure."""

import numpy as np
import pandas as pd
from matplotlib.ticker import FixedLocator, FormatStrFormatter, MaxNLocator, NullLocator

from reports.figure_style import BLUE, GREY, INK, ORANGE, new_figure, to_png

ALT = (
    "Above, the yearly index in the treated regions and any controls, with the action's start. "
    "Below, the ratio with its 90% range, under each form of the model and at placebo dates."
)
SUBJECTS = {
    "abundance_ratio": "Abundance",
    "breeding_success_ratio": "Breeding success",
    "growth_ratio": "Yearly growth",
}
VERDICTS = {-1: "a clear fall", 0: "no clear change", 1: "a clear rise"}
MOST_PLACEBOS_DRAWN = 8
# Neighbouring placebo dates share their years, so they tend to fail together.
MANY_PLACEBOS = 0.25


def sentences(
    table: pd.DataFrame, treated: list[str], controls: list[str], covariates: pd.DataFrame
) -> list[str]:
    against = f"against {', '.join(controls)}" if controls else "against its own earlier years"
    allowed = "".join(f"{name}, " for name in covariates)
    lines = [
        f"{SUBJECTS[row.quantity]} was {row.q50:.2f} times what was expected without the action "
        f"(90% range {row.q05:.2f} to {row.q95:.2f}): {VERDICTS[sign]}."
        for row, sign in zip(_of(table, "effect").itertuples(), _signs(table), strict=False)
    ]
    mildest = table["smallest_detectable_ratio"].iloc[0]
    return [
        *lines,
        f"This compares {', '.join(treated)} {against}, allowing for {allowed}a trend and years "
        "that are alike.",
        f"The smallest effect on abundance that these data would show four times in five is a fall "
        f"of {1 - mildest:.0%} or a rise of {1 / mildest - 1:.0%}. A smaller one could be missed.",
        _forms(table),
        _placebos(_of(table, "placebo")),
        "With controls, changes that reached both places alike are ruled out. Anything else that "
        "changed in only one of them at the same time is not."
        if controls
        else "There are no controls. So this cannot rule out that anything else which changed at "
        "the same time, such as weather, predators or the way of counting, is the cause.",
    ]


def doubts(table: pd.DataFrame, has_controls: bool) -> list[str]:
    found = []
    if not has_controls:
        found.append("Without controls, a change cannot be put down to the action.")
    if len(placebos := _signs(_of(table, "placebo"))) and (placebos != 0).mean() > MANY_PLACEBOS:
        found.append("The series also shifted when nothing was done, so trust the range less.")
    return found


def figure(table: pd.DataFrame, log_index: pd.DataFrame, start: int, simulated: bool) -> bytes:
    drawing, (above, below) = new_figure(rows=2, height=7)
    index = np.exp(log_index - log_index[log_index.index < start].mean())
    index = index.reindex(range(index.index.min(), index.index.max() + 1))
    for name, colour in zip(index, (BLUE, ORANGE), strict=False):
        above.plot(index.index, index[name], "o-", color=colour, markersize=4, label=name)
    above.axvline(start - 0.5, color=INK, linestyle="--", linewidth=1, label="The action begins")
    above.set_ylim(bottom=0)
    above.xaxis.set_major_locator(MaxNLocator(integer=True))
    above.set_title("Abundance, where 1 is usual before the action", loc="left")
    above.legend(frameon=False, ncols=3, loc="upper left", bbox_to_anchor=(0, -0.08))
    placebos = _of(table, "placebo").tail(MOST_PLACEBOS_DRAWN)
    rows = pd.concat([table.head(1), _of(table, "form"), placebos], ignore_index=True)
    colours = rows["kind"].map({"effect": BLUE, "form": INK, "placebo": GREY})
    below.hlines(rows.index, rows["q05"], rows["q95"], color=colours)
    below.scatter(rows["q50"], rows.index, color=colours, zorder=3)
    below.axvline(1, color=INK, linewidth=0.8)
    below.set_xscale("log")
    reach = np.abs(np.log(rows[["q05", "q95"]])).max(axis=None)
    below.xaxis.set_major_locator(FixedLocator(list(np.exp(np.linspace(-reach, reach, 9)))))
    below.xaxis.set_minor_locator(NullLocator())
    below.xaxis.set_major_formatter(FormatStrFormatter("%.2f"))
    below.set_yticks(rows.index, ["main estimate", *rows["quantity"][1:]])
    below.invert_yaxis()
    below.set_title("Ratio to what was expected without it, with 90% ranges", loc="left")
    return to_png(drawing, simulated)


def _of(table: pd.DataFrame, kind: str) -> pd.DataFrame:
    return table[table["kind"] == kind]


def _signs(rows: pd.DataFrame) -> pd.Series:
    return (rows["q05"] > 1).astype(int) - (rows["q95"] < 1)


def _forms(table: pd.DataFrame) -> str:
    forms, main = _of(table, "form"), _signs(table).iloc[0]
    span = f"from {forms['q50'].min():.2f} to {forms['q50'].max():.2f}"
    differing = [
        f"with {name.removeprefix('form: ')} it is {VERDICTS[sign]}"
        for name, sign in zip(forms["quantity"], _signs(forms), strict=True)
        if sign != main
    ]
    if not differing:
        return f"All {len(forms)} other forms of the model agree, with ratios {span}."
    return f"The forms of the model do not agree: {'; '.join(differing)}. Their ratios run {span}."


def _placebos(placebos: pd.DataFrame) -> str:
    if placebos.empty:
        return "There are too few years before the action to try placebo dates."
    return (
        f"At {len(placebos)} placebo dates before the action, when nothing was done, "
        f"{(_signs(placebos) != 0).sum()} showed a clear change. About one in ten would by chance."
    )
