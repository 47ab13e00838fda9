"""The two-weekly depletion model, for fitting, simulating and looking ahead.

N[t+1] = (N e^-M + (v + w r N) (1 - N/K) - foxes culled - cubs culled) e^(eps - sd^2/2)
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

FORTNIGHTS = 26
# Eight weeks after 1 April. The scale puts four fifths of the litters within one month.
WEANING_DAY = 147
WEANING_SCALE_DAYS = 7.0
MIDDLE_MONTH = pd.date_range("2001-01-08", periods=FORTNIGHTS, freq="14D").month.to_numpy()
FLOOR_PER_KM2 = 0.05


@dataclass(frozen=True)
class EstateRates:
    """Numbers, arrays of draws or PyTensor variables. Immigration is into an empty estate."""

    capacity_per_km2: Any
    immigrants_per_km2_year: Any
    cubs_per_fox: Any
    mortality_per_year: Any
    search_km2_per_hour: Any

    def other_deaths(self, density: Any) -> Any:
        return density * (1 - np.exp(-self.mortality_per_year / FORTNIGHTS))

    def immigrants(self, density: Any, dispersal: Any) -> Any:
        room = 1 - density / self.capacity_per_km2
        return dispersal * self.immigrants_per_km2_year / FORTNIGHTS * room

    def weaned_cubs(self, density: Any, weaning: Any) -> Any:
        return weaning * self.cubs_per_fox * density * (1 - density / self.capacity_per_km2)

    def before_cull(self, density: Any, weaning: Any, dispersal: Any) -> Any:
        """The density a fortnight later, had nothing been culled."""
        gains = self.immigrants(density, dispersal) + self.weaned_cubs(density, weaning)
        return density - self.other_deaths(density) + gains


@dataclass(frozen=True)
class Seasons:
    """How weaning and immigration are spread over the 26 fortnights of a year."""

    seasonal_immigration: bool = False
    weaning_shift_days: int = 0

    @property
    def weaning_day(self) -> int:
        return WEANING_DAY + self.weaning_shift_days

    @property
    def weaning(self) -> np.ndarray:
        """Shares that sum to 1."""
        edges = 14 * np.arange(FORTNIGHTS + 1)
        shares = np.diff(expit((edges - self.weaning_day) / WEANING_SCALE_DAYS))
        return shares / shares.sum()

    @property
    def dispersal(self) -> np.ndarray:
        """Factors that average 1. Seasonal immigration stops from April to July."""
        closed = np.isin(MIDDLE_MONTH, [4, 5, 6, 7]) & self.seasonal_immigration
        return ~closed / np.mean(~closed)


def log_median_next(left: Any, process_sd: Any) -> Any:
    """The log median of the next density, whose mean is what the cull left.

    A cull can exceed the density that the sampler proposes, so a smooth floor keeps it positive.
    """
    positive = (left + np.sqrt(left**2 + 4 * FLOOR_PER_KM2**2)) / 2
    return np.log(positive) - process_sd**2 / 2


def step_of(dates: pd.Series) -> pd.Series:
    """Fortnights since year 0. A year's last one takes the odd day or two."""
    fortnight = ((dates.dt.day_of_year - 1) // 14).clip(upper=FORTNIGHTS - 1)
    return dates.dt.year * FORTNIGHTS + fortnight


def first_day(steps: np.ndarray) -> pd.DatetimeIndex:
    year, fortnight = np.divmod(steps, FORTNIGHTS)
    return pd.to_datetime(year.astype(str), format="%Y") + pd.to_timedelta(14 * fortnight, "D")
