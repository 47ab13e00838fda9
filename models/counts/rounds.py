"""Counting rounds, and where in the year each one falls."""

import numpy as np
import pandas as pd

from models.counts.family import counts_of
from models.inputs import Inputs

WAVES = ["yearly_sine", "yearly_cosine", "half_yearly_sine", "half_yearly_cosine"]
WAVE_PRIOR_SD = 0.4


def rounds(inputs: Inputs) -> pd.DataFrame:
    """Site, year, count, effort, visits and the seasonal `WAVES` of each round.

    Counts a few nights apart meet the same animals, so they are summed and not taken as
    independent. The waves are centred, which puts an undated count at the average time of year.
    """
    counts = counts_of(inputs.tables, inputs.options.species, inputs.options.quantity)
    counts = counts.assign(date=pd.to_datetime(counts["date"]) if "date" in counts else pd.NaT)
    counts = counts.sort_values(["site", "year", "date", "season"], ignore_index=True)
    counts = counts.assign(day=counts["date"].dt.day_of_year.astype(float))
    table = counts.groupby(_round_numbers(counts, inputs.options.round_days)).agg(
        site=("site", "first"),
        year=("year", "first"),
        count=("count", "sum"),
        effort=("effort", "sum"),
        visits=("count", "size"),
        day=("day", "first"),
    )
    angle = 2 * np.pi * table.pop("day") / 365.25
    waves = [wave(cycles * angle) for cycles in (1, 2) for wave in (np.sin, np.cos)]
    for name, wave in zip(WAVES, waves, strict=True):
        table[name] = (wave - wave.mean()).fillna(0.0)
    return table.reset_index(drop=True)


def seasonal_curve(counted: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The waves' coefficients, from how rounds differ within a site's year, and their doubt.

    The doubt is a square root of their covariance. With one round a year it is the prior's.
    """
    waves, count = counted[WAVES].to_numpy(), counted["count"].to_numpy(dtype=float)
    cell = counted.groupby(["site", "year"]).ngroup().to_numpy()
    prior = np.eye(len(WAVES)) / WAVE_PRIOR_SD**2
    curve, precision = np.zeros(len(WAVES)), prior
    if not waves.any() or not (freedom := len(cell) - cell.max() - 1):
        return curve, np.linalg.cholesky(np.linalg.inv(precision))

    def in_cell(values: np.ndarray) -> np.ndarray:
        return np.bincount(cell, values)[cell]

    # Fisher scoring for a negative binomial regression with an intercept for each site's year.
    share, overdispersion = np.ones(len(cell)), 0.2
    for _ in range(12):
        exposure = counted["effort"].to_numpy(dtype=float) * np.exp(waves @ curve)
        expected = exposure * in_cell(share * count) / in_cell(share * exposure) + 1e-9
        excess = ((count - expected) ** 2 * len(cell) / freedom - expected) * share**2
        overdispersion = np.clip(excess.sum() / ((expected * share) ** 2).sum(), 0.01, 5)
        share = 1 / (1 + overdispersion * expected)
        weight = expected * share
        contrast = waves - np.column_stack([in_cell(weight * w) / in_cell(weight) for w in waves.T])
        precision = prior + (contrast.T * weight) @ contrast
        score = contrast.T @ (share * (count - expected)) - prior @ curve
        curve = curve + np.clip(np.linalg.solve(precision, score), -0.5, 0.5)
    return curve, np.linalg.cholesky(np.linalg.inv(precision))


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
