"""Arctic fox growth when red foxes keep it from part of its prey (Henden and others 2010)."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.signal import lfilter
from scipy.special import expit

GROWTH_ALONE = 1.073
MEAN_RED_FOXES = 75.6
# The paper gives 7.1 and 9.8 for the prey left under a constant subsidy, a fixed share of all prey.
RODENT_CV = 7.1 / 9.8
# log rodents[t] = CYCLE * log rodents[t-2] + noise, which has a period of four years.
CYCLE = -0.7
BURN_IN_YEARS = 100
TUNING_YEARS = 200_000
BATCHES = 40
MOST_PREY_LOST = 0.4
HALF_SATURATION_RED_FOXES = 50
SHAPES = {"steep": 7.0, "slow": 14.0}
ALONE = "no red fox"


@dataclass(frozen=True)
class Logistic:
    asymptote: float
    intercept: float
    slope: float

    def at(self, rodents_per_ha: np.ndarray) -> np.ndarray:
        return self.asymptote * expit(self.intercept + self.slope * rodents_per_ha)


@dataclass(frozen=True)
class Species:
    """Each vital rate for juveniles, then adults, from the paper's Table 1."""

    breeding: tuple[Logistic, Logistic]
    litter: tuple[Logistic, Logistic]
    survival: tuple[Logistic, Logistic]

    def yearly_growth(self, rodents_per_ha: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each year's growth factor, and the share of juveniles that it leaves.

        Females are counted just before breeding, so cubs enter after their first winter.
        """
        cub_survival, adult_survival = (rate.at(rodents_per_ha) for rate in self.survival)
        of_juvenile, of_adult = (
            (0.5 * breeding.at(rodents_per_ha) * litter.at(rodents_per_ha) * cub_survival).tolist()
            for breeding, litter in zip(self.breeding, self.litter, strict=True)
        )
        growth, juveniles = [], [0.5]
        for young, old, survival in zip(
            of_juvenile, of_adult, adult_survival.tolist(), strict=True
        ):
            recruits = juveniles[-1] * young + (1 - juveniles[-1]) * old
            growth.append(recruits + survival)
            juveniles.append(recruits / growth[-1])
        return np.array(growth), np.array(juveniles[1:])


ARCTIC_FOX = Species(
    breeding=(Logistic(0.4, -4, 0.2), Logistic(0.9, -4, 0.3)),
    litter=(Logistic(5.5, -5, 0.35), Logistic(10.5, -5, 0.4)),
    survival=(Logistic(0.6, -2, 0.3), Logistic(0.7, -1, 0.35)),
)
RED_FOX = Species(
    breeding=(Logistic(0.4, -0.09, 0.1), Logistic(0.9, -1, 0.2)),
    litter=(Logistic(3.0, -0.05, 0.15), Logistic(6.0, -0.5, 0.15)),
    survival=(Logistic(0.6, -0.2, 0.2), Logistic(0.7, -1, 0.3)),
)


def rodent_cycle(n_years: int, rng: np.random.Generator) -> np.ndarray:
    """Lognormal rodent density with a mean of 1."""
    variance = np.log1p(RODENT_CV**2)
    noise = rng.normal(0, np.sqrt(variance * (1 - CYCLE**2)), n_years)
    return np.exp(lfilter([1], [1, 0, -CYCLE], noise) - variance / 2)


def log_growth(prey_per_ha: np.ndarray) -> np.ndarray:
    """The arctic fox's, in each year after the burn-in."""
    return np.log(ARCTIC_FOX.yearly_growth(prey_per_ha)[0][BURN_IN_YEARS:])


@cache
def mean_rodents_per_ha() -> float:
    """The level at which the arctic fox alone grows as published, found on a separate run."""
    cycle = rodent_cycle(TUNING_YEARS, np.random.default_rng(0).spawn(1)[0])
    target = np.log(GROWTH_ALONE)
    return brentq(lambda mean: log_growth(mean * cycle).mean() - target, 5, 40, xtol=1e-3)


def red_foxes(rodents_per_ha: np.ndarray) -> dict[str, np.ndarray]:
    """Red fox numbers by scenario, all with the same mean.

    Table 1 has no density dependence, so the red fox would grow without bound. Its numbers are
    therefore taken as proportional to its growth over the past year.
    """
    growth, _ = RED_FOX.yearly_growth(rodents_per_ha)
    tracking = MEAN_RED_FOXES * growth / growth.mean()
    return {
        "delayed numerical response": np.roll(tracking, 1),
        "habitat switching": tracking,
        "constant subsidy": np.full_like(tracking, MEAN_RED_FOXES),
    }


def share_of_prey_left(red_foxes: np.ndarray, scaling: float) -> np.ndarray:
    return 1 - MOST_PREY_LOST * expit((red_foxes - HALF_SATURATION_RED_FOXES) / scaling)


def compare(n_years: int, seed: int) -> pd.DataFrame:
    """Long-run growth by response shape and scenario, all on the same run of rodent years.

    `drop` is the fall in log growth from the row before. Its error is that of a paired difference.
    """
    cycle = rodent_cycle(BURN_IN_YEARS + n_years, np.random.default_rng(seed))
    rodents = mean_rodents_per_ha() * cycle
    scenarios, rows = red_foxes(rodents), []
    for shape, scaling in SHAPES.items():
        shares = {name: share_of_prey_left(foxes, scaling) for name, foxes in scenarios.items()}
        before = np.full(n_years, np.nan)
        for scenario, share in {ALONE: np.ones_like(rodents), **shares}.items():
            prey = rodents * share
            logs = log_growth(prey)
            rows.append(
                {
                    "shape": shape,
                    "scenario": scenario,
                    "growth": np.exp(logs.mean()),
                    "growth_error": np.exp(logs.mean()) * _standard_error(logs),
                    "drop": (before - logs).mean(),
                    "drop_error": _standard_error(before - logs),
                    "mean_prey_per_ha": prey[BURN_IN_YEARS:].mean(),
                    "sd_prey_per_ha": prey[BURN_IN_YEARS:].std(),
                }
            )
            before = logs
    return pd.DataFrame(rows)


def _standard_error(series: np.ndarray) -> float:
    """Of the mean, by batch means, since the years of a cycle are not independent."""
    means = [batch.mean() for batch in np.array_split(series, BATCHES)]
    return float(np.std(means, ddof=1) / np.sqrt(BATCHES))
