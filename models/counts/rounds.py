"""Counting rounds, and where in the year each one falls."""

import numpy as np
import pandas as pd

from models.counts.family import counts_of
from models.inputs import Inputs

WAVES = ["yearly_sine", "yearly_cosine", "half_yearly_sine", "half_yearly_cosine"]


def rounds(inputs: Inputs) -> pd.DataFrame:
    """Site, year, count, effort and the seasonal `WAVES` of each round.

    Counts a few nights apart meet the same animals, so they are summed and not taken as
    independent. The waves are centred, which puts an undated count at the average time of year.
    """
    counts = counts_of(inputs.tables, inputs.options.species)
    counts = counts.assign(date=pd.to_datetime(counts["date"]) if "date" in counts else pd.NaT)
    counts = counts.sort_values(["site", "year", "date", "season"], ignore_index=True)
    counts = counts.assign(day=counts["date"].dt.day_of_year.astype(float))
    table = counts.groupby(_round_numbers(counts, inputs.options.round_days)).agg(
        site=("site", "first"),
        year=("year", "first"),
        count=("count", "sum"),
        effort=("effort", "sum"),
        day=("day", "first"),
    )
    angle = 2 * np.pi * table.pop("day") / 365.25
    waves = [wave(cycles * angle) for cycles in (1, 2) for wave in (np.sin, np.cos)]
    for name, wave in zip(WAVES, waves, strict=True):
        table[name] = (wave - wave.mean()).fillna(0.0)
    return table.reset_index(drop=True)


def _round_numbers(counts: pd.DataFrame, round_days: int) -> np.ndarray:
    """A round lasts `round_days` from its first count. Undated counts form one round a season."""
    numbers, number, opened_in, opened_on = [], 0, None, pd.NaT
    for site, year, season, date in counts[["site", "year", "season", "date"]].to_numpy():
        undated = pd.isna(date)
        period = (site, year, season if undated else None)
        if period != opened_in or (not undated and (date - opened_on).days > round_days):
            number, opened_in, opened_on = number + 1, period, date
        numbers.append(number)
    return np.array(numbers)
