"""Density after the diary ends, under a plan for culling."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import poisson

from models.fox.culling.diary import Estate
from models.fox.culling.dynamics import FORTNIGHTS, MIDDLE_MONTH, EstateRates, log_median_next


@dataclass(frozen=True)
class Plan:
    """Lamping keeps the diary's seasonal pattern, or is spread evenly over `months`.

    `other_methods` are snaring and digging.
    """

    lamping_hours_a_year: float
    other_methods: bool = True
    months: tuple[int, ...] = ()
    # Years to look beyond the usual end of the outlook.
    years_more: int = 0


def steps_ahead(estate: Estate, years_more: int = 0) -> np.ndarray:
    """From the diary's last fortnight to the end of the first year whose February is to come."""
    last = int(estate.fortnights["step"].iloc[-1])
    year = last // FORTNIGHTS + int(MIDDLE_MONTH[last % FORTNIGHTS] >= 2)
    return np.arange(last, (year + 1 + years_more) * FORTNIGHTS)


def project(
    estate: Estate, rates: EstateRates, fitted: np.ndarray, plan: Plan, process_sd: float, seed: int
) -> np.ndarray:
    """Density as [draw, step ahead]. With one seed, all plans meet the same random numbers.

    `rates` are columns of draws, and `fitted` is density as [draw, fortnight of the diary].
    """
    rng = np.random.default_rng(seed)
    steps, seasons = steps_ahead(estate, plan.years_more), estate.seasons
    kills_per_density = _kills_per_density(estate, fitted, plan, rng)
    path = [fitted[:, -1:]]
    for step, cubs in zip(steps[:-1], _cubs_culled(estate, steps[:-1], plan), strict=True):
        density, fortnight = path[-1], step % FORTNIGHTS
        uniform = rng.uniform(1e-12, 1, density.shape)
        killed = poisson.ppf(uniform, kills_per_density[:, [fortnight]] * density)
        if step == steps[0]:
            killed = estate.fortnights["killed"].iloc[-1]
        left = rates.before_cull(density, seasons.weaning[fortnight], seasons.dispersal[fortnight])
        left = np.maximum(left - (killed + cubs) / estate.area_km2, 0)
        path.append(
            np.exp(log_median_next(left, process_sd) + rng.normal(0, process_sd, left.shape))
        )
    return np.hstack(path)


def _kills_per_density(
    estate: Estate, fitted: np.ndarray, plan: Plan, rng: np.random.Generator
) -> np.ndarray:
    """Expected kills at one fox per km², as [draw, fortnight of the year], from past success."""
    table = estate.fortnights
    # The posterior of a Poisson rate under Jeffreys's prior.
    shot = rng.gamma(table["killed_lamping"].sum() + 0.5, size=len(fitted))
    shot_an_hour = shot / (fitted @ table["all_hours"].to_numpy())
    pattern = (
        np.isin(MIDDLE_MONTH, plan.months) if plan.months else estate.yearly_pattern("all_hours")
    )
    kills = np.outer(shot_an_hour, plan.lamping_hours_a_year * pattern / pattern.sum())
    if plan.other_methods:
        other = (table["killed"] - table["killed_lamping"]).to_numpy()
        for fortnight, rows in table.groupby("fortnight").indices.items():
            kills[:, fortnight] += other[rows].sum() / fitted[:, rows].sum(axis=1)
    return kills


def _cubs_culled(estate: Estate, steps: np.ndarray, plan: Plan) -> np.ndarray:
    """Cubs already dug out in the diary's last year are missing at weaning under every plan."""
    dug = estate.fortnights.groupby("year")["cubs_killed"].sum()
    already = dug.reindex(steps // FORTNIGHTS, fill_value=0).to_numpy()
    usual = estate.yearly_pattern("cubs_at_weaning").sum() if plan.other_methods else 0
    return np.maximum(already, usual) * estate.seasons.weaning[steps % FORTNIGHTS]
