"""What hunters have taken lately: their share of the stock, and their bag a day."""

import numpy as np
import pandas as pd

SHARE_YEARS, EFFORT_YEARS, FEWEST_EFFORT_YEARS = 3, 5, 3
# The bag a day rises more slowly than density (Eriksen and others 2018). A few years can say
# little of the power, so it is drawn towards this value.
POWER, POWER_SD, YEAR_SD = 0.75, 0.15, 0.25


def share_now(bags: pd.DataFrame, animals: pd.Series) -> float | None:
    """The mean share shot in the last recorded hunts. `animals` is the stock by year."""
    shares = (bags["shot"] / animals).dropna().sort_index().tail(SHARE_YEARS)
    return float(shares.mean()) if len(shares) else None


def bag_a_day(bags: pd.DataFrame, densities: pd.Series, density: float) -> float | None:
    """What one hunter-day would take at a density, from log bag a day on log density."""
    years = bags.assign(density=densities).dropna().sort_index()
    years = years[(years > 0).all(axis=1)].tail(EFFORT_YEARS)
    if len(years) < FEWEST_EFFORT_YEARS or density <= 0:
        return None
    x, y = np.log(years["density"] / density), np.log(years["shot"] / years["hunter_days"])
    prior = (YEAR_SD / POWER_SD) ** 2
    power = ((x - x.mean()) @ y + prior * POWER) / (((x - x.mean()) ** 2).sum() + prior)
    return float(np.exp(y.mean() - power * x.mean()))
