"""The result of one analysis, ready to print, store or add to a report."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False)
class Finding:
    """`summary` and `warnings` are whole sentences of plain text, in English."""

    title: str
    summary: list[str]
    table: pd.DataFrame
    figure_png: bytes
    figure_alt: str
    warnings: list[str]
    simulated: bool
    # Where an analysis reads one of several sources, each source's finding is kept.
    source: str = ""
