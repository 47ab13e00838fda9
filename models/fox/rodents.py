"""The rodent index that foxes live on: its record, and its course in years to come."""

from collections.abc import Sequence

import numpy as np

from models.covariates import Drivers, Term
from models.inputs import Inputs

RODENTS = Term("rodents")
# Three slopes, an intercept and a variance cannot be told from fewer years that follow two others.
FEWEST_CYCLE_YEARS = 8


def has_rodents(inputs: Inputs) -> bool:
    return RODENTS.covariate in inputs.covariates


def known_rodents(inputs: Inputs, years: Sequence[int]) -> np.ndarray:
    """In standard deviations over the fitted years, and NaN where unknown."""
    if not has_rodents(inputs):
        return np.full(len(years), np.nan)
    covariate = RODENTS.source(inputs)
    centre, spread = RODENTS.scaling(inputs)
    return (covariate.transform(covariate.table(inputs.sites, years)[0]) - centre) / spread


def rodent_paths(drivers: Drivers, last_year: int, rng: np.random.Generator) -> np.ndarray:
    """The index from the last fitted year to `last_year`, as [year, draw].

    Years that are known, forecast by another model or set by the scenario come from `drivers`.
    The others follow the cycle, or are drawn from recent years if the record is too short.
    """
    inputs = drivers.inputs
    years = range(inputs.years[-1] - 1, last_year + 1)
    if not has_rodents(inputs):
        return np.zeros((len(years) - 1, drivers.n_draws))
    covariate, scenario = RODENTS.source(inputs), drivers.scenario
    recorded = covariate.values.columns
    cycle = RodentCycle.fitted_to(known_rodents(inputs, range(min(recorded), max(recorded) + 1)))
    set_by_scenario = RODENTS.covariate in {*scenario.fixed, *scenario.shifted}
    path: list[np.ndarray] = []
    for year, known in zip(years, known_rodents(inputs, years), strict=True):
        uniform = rng.random(drivers.n_draws)
        given = np.isfinite(known) or year in covariate.forecasts or set_by_scenario
        if given or cycle is None or len(path) < 2:
            path.append(drivers.design([RODENTS], year)[:, 0, 0])
        else:
            path.append(cycle.step(path[-1], path[-2], uniform))
    return np.array(path[1:])


class RodentCycle:
    """x[t] = a + b1 x[t-1] + b2 x[t-2] + b3 x[t-1] x[t-2] + e, by least squares."""

    def __init__(self, last: np.ndarray, before: np.ndarray, now: np.ndarray) -> None:
        design = _lags(last, before)
        self.coefficients = np.linalg.lstsq(design, now, rcond=None)[0]
        freedom = len(now) - design.shape[1]
        self._residuals = (now - design @ self.coefficients) * np.sqrt(len(now) / freedom)
        self._range = np.min([last, before, now]), np.max([last, before, now])

    @classmethod
    def fitted_to(cls, series: np.ndarray) -> "RodentCycle | None":
        runs = np.array([series[1:-1], series[:-2], series[2:]])
        runs = runs[:, np.isfinite(runs).all(axis=0)]
        return cls(*runs) if runs.shape[1] >= FEWEST_CYCLE_YEARS else None

    def step(self, last: np.ndarray, before: np.ndarray, uniform: np.ndarray) -> np.ndarray:
        """Residuals are resampled, as peaks are skewed."""
        noise = self._residuals[(uniform * len(self._residuals)).astype(int)]
        # The interaction explodes outside the range that it was fitted on.
        return np.clip(_lags(last, before) @ self.coefficients + noise, *self._range)


def _lags(last: np.ndarray, before: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones_like(last), last, before, last * before])
