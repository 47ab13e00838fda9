"""A programme as tables of [year, site], which is how the filter reads it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from models.counts.rounds import WAVES, rounds, seasonal_curve
from models.forecast import POISSON
from models.inputs import Inputs, ModelError, index_of

FEWEST_YEARS = 3


@dataclass(frozen=True)
class Series:
    """In a year without a survey, `effort` and `passing_share` are 0."""

    count: np.ndarray
    # What multiplies the true rate to give the expected count.
    effort: np.ndarray
    # The part of that which comes from the dates of the survey, as a log.
    log_season: np.ndarray
    # How far `log_season` moves with each standard error of the seasonal curve, [year, site, 4].
    season_doubt: np.ndarray
    # Several rounds average out the passing shock, and leave this share of its variance.
    passing_share: np.ndarray
    # For each site: the log of its size; the animals that a rate of 1 stands for; and the
    # `dispersion` of a coming survey, as a `Forecast` has it.
    log_size: np.ndarray
    area: np.ndarray
    dispersion: np.ndarray | float = POISSON

    def __post_init__(self) -> None:
        if (n_years := self.counted.any(axis=1).sum()) < FEWEST_YEARS:
            raise ModelError(f"it needs surveys from {FEWEST_YEARS} years, and there are {n_years}")
        if self.count.sum() == 0:
            raise ModelError("every survey found none")

    @cached_property
    def counted(self) -> np.ndarray:
        return self.passing_share > 0

    @cached_property
    def log_effort(self) -> np.ndarray:
        return np.log(np.where(self.counted, self.effort, 1))

    @cached_property
    def log_rate(self) -> np.ndarray:
        """Roughly, and NaN without a survey."""
        return np.where(self.counted, np.log(self.count + 0.5) - self.log_effort, np.nan)


def tabulated(rows: pd.DataFrame, values: pd.Series, inputs: Inputs) -> np.ndarray:
    """The sum of the rows' values in each [year, site]."""
    table = np.zeros((len(inputs.years), len(inputs.sites)))
    cells = index_of(rows["year"], inputs.years), index_of(rows["site"], inputs.sites)
    np.add.at(table, cells, np.asarray(values, dtype=float))
    return table


def counted_series(inputs: Inputs) -> Series:
    """A year's rounds are summed, and each one's effort is weighted by its time of year."""
    counted = rounds(inputs)
    curve, doubt = seasonal_curve(counted)
    waves = counted[WAVES].to_numpy()
    weighted = counted["effort"] * np.exp(waves @ curve)

    def total(values: pd.Series) -> np.ndarray:
        return tabulated(counted, values, inputs)

    count, effort = total(counted["count"]), total(weighted)
    divisor = np.where(effort > 0, effort, 1)
    mean_waves = np.dstack([total(weighted * wave) / divisor for wave in waves.T])
    by_site, chance = counted.groupby("site"), inputs.options.chance_counted
    # A binomial count says as much as a Poisson count that is larger by 1 / (1 − chance).
    return Series(
        count / (1 - chance),
        effort / (1 - chance),
        np.log(divisor / np.where(effort > 0, total(counted["effort"]), 1)),
        mean_waves @ doubt,
        total(weighted**2) / divisor**2,
        np.log1p(by_site["count"].mean()[inputs.sites].to_numpy()),
        (by_site["effort"].last() / by_site["visits"].last())[inputs.sites].to_numpy(dtype=float),
        -chance or POISSON,
    )
