"""Harvest rules played out over many years, with errors in the count and in what hunters take.

Each course follows one of the model's forecasts with the hunt as now. A rule moves it by

    shift[t+1] = persistence · shift[t] + log((1 − a·h[t]) / (1 − a·h_now))

so the model's own density dependence decides how long a loss lasts.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.advice.effects import LEAST_LEFT, carried_on
from models.advice.hunters import POWER
from models.advice.options import spread
from models.advice.prospects import forecast_share

# Hunters never find the last animals.
MOST_TAKEN = 0.9
NO_HUNTING = "no hunting"
# From the true and the counted density to the intended bag per km².
Quota = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class World:
    """`as_now` is density as [draw, year]. The errors are coefficients of variation."""

    as_now: np.ndarray
    persistence: np.ndarray
    additivity: np.ndarray
    share_now: float
    count_error: float
    take_error: float


@dataclass(frozen=True)
class Course:
    """As [draw, year]: the density before each hunt and after the last, and each hunt's bag."""

    density: np.ndarray
    bag: np.ndarray


def quotas(share: float, bag: float, usual_density: float, threshold: float) -> dict[str, Quota]:
    """The fixed hunter-days are those that take `bag` at the usual density."""
    return {
        NO_HUNTING: lambda true, _: np.zeros_like(true),
        "fixed bag": lambda true, _: np.full_like(true, bag),
        "fixed hunter-days": lambda true, _: bag * (true / usual_density) ** POWER,
        "fixed share": lambda _, counted: share * counted,
        "share above threshold": lambda _, counted: share * counted * (counted >= threshold),
    }


def play(world: World, quota: Quota, seed: int) -> Course:
    """With one seed, every rule meets the same years and the same errors."""
    rng, (draws, years) = np.random.default_rng([seed, 3]), world.as_now.shape
    density, bag = world.as_now.copy(), np.zeros((draws, years - 1))
    shifts: list[np.ndarray] = []
    left_now = 1 - world.additivity * forecast_share(world.share_now)
    for year in range(years - 1):
        true = density[:, year]
        counted = true * _error(world.count_error, draws, rng)
        taken = quota(true, counted) * _error(world.take_error, draws, rng)
        bag[:, year] = np.minimum(taken, MOST_TAKEN * true)
        left = np.maximum(1 - world.additivity * bag[:, year] / true, LEAST_LEFT)
        shifts.append(
            carried_on(shifts, np.atleast_2d(world.persistence)) + np.log(left / left_now)
        )
        density[:, year + 1] *= np.exp(shifts[-1])
    return Course(density, bag)


def summary(
    courses: dict[str, Course], threshold: float, habitat_km2: float | None
) -> pd.DataFrame:
    rows = []
    for rule, course in courses.items():
        bags, later = course.bag.mean(axis=1), course.density[:, 1:]
        hunted = bags > 0
        swing = course.bag.std(axis=1)[hunted] / bags[hunted]
        rows.append(
            {"rule": rule, "mean_bag": np.round(bags.mean() * (habitat_km2 or np.nan))}
            | spread("bag_per_km2", bags)
            | {
                "bag_cv": swing.mean() if hunted.any() else np.nan,
                "closed_years": (course.bag == 0).sum(axis=1).mean(),
                "years_under_threshold": (later < threshold).sum(axis=1).mean(),
                "median_density": np.median(later),
            }
        )
    return pd.DataFrame(rows)


def _error(cv: float, size: int, rng: np.random.Generator) -> np.ndarray:
    """Lognormal, with a mean of one."""
    sd = np.sqrt(np.log1p(cv**2))
    return np.exp(sd * rng.standard_normal(size) - sd**2 / 2)
