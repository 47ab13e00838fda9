"""Forecasts from each site's own record, which any model must beat to be worth running."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from models.forecast import Forecast
from models.inputs import Inputs, season_order


def persistence(
    inputs: Inputs, targets: pd.DataFrame, n_draws: int, rng: np.random.Generator
) -> Forecast:
    """The site's last rate, with Poisson noise."""
    last = [rates[-1] for rates, _ in _records(inputs, targets)]
    return Forecast.of(targets, np.tile(last, (n_draws, 1)))


def climatology(
    inputs: Inputs, targets: pd.DataFrame, n_draws: int, rng: np.random.Generator
) -> Forecast:
    """A draw from the site's earlier rates in that season, with Poisson noise."""
    draws = [
        rng.choice(rates[in_season] if in_season.any() else rates, n_draws)
        for rates, in_season in _records(inputs, targets)
    ]
    return Forecast.of(targets, np.column_stack(draws))


BASELINES = {"persistence": persistence, "climatology": climatology}


def _records(inputs: Inputs, targets: pd.DataFrame) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each target, its site's rates in time order, and which of them share its season."""
    seen = inputs.observations.iloc[np.argsort(season_order(inputs.observations), kind="stable")]
    rates, seasons = (seen["count"] / seen["effort"]).to_numpy(), seen["season"].to_numpy()
    rows = seen.groupby(["site", "age_class"]).indices
    for site, age_class, season in targets[["site", "age_class", "season"]].itertuples(index=False):
        own = rows[site, age_class]
        yield rates[own], seasons[own] == season
