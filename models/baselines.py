"""Forecasts from each site's own record, which any model must beat to be worth running."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from models.forecast import Forecast
from models.inputs import Inputs, season_order

# A step up from an empty site, added to a full one, would give thousands of times any count.
HIGHEST_MULTIPLE = 3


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


def random_walk(
    inputs: Inputs, targets: pd.DataFrame, n_draws: int, rng: np.random.Generator
) -> Forecast:
    """The site's last log(count + 0.5) in that season, plus one of the programme's yearly steps.

    Within a draw, all sites take their steps from the same past year, so regions move together.
    """
    rate = persistence(inputs, targets, n_draws, rng).rate.copy()
    seen = inputs.observations
    half = _half_a_unit(inputs)
    seen = seen.assign(level=np.log((seen["count"] + half) / seen["effort"]))
    for (age_class, season, year), wanted in targets.groupby(["age_class", "season", "year"]):
        own = seen[(seen["age_class"] == age_class) & (seen["season"] == season)]
        levels = own.pivot_table("level", "site", "year").reindex(columns=inputs.years)
        steps = levels.diff(axis=1).unstack().dropna()
        last = own.sort_values("year").groupby("site").last().reindex(wanted["site"])
        if steps.empty:
            continue
        walked = last["level"].to_numpy() + np.zeros((n_draws, 1))
        for _ in range(year - int(own["year"].max())):
            walked += _steps_of_one_year(steps, walked.shape, rng)
        ceiling = HIGHEST_MULTIPLE * np.exp(own["level"].max())
        drawn = np.clip(np.exp(walked) - half / last["effort"].to_numpy(), 0, ceiling)
        columns = targets.index.get_indexer(wanted.index)
        rate[:, columns] = np.where(np.isfinite(drawn), drawn, rate[:, columns])
    return Forecast.of(targets, rate)


BASELINES = {"persistence": persistence, "climatology": climatology, "random_walk": random_walk}


def _half_a_unit(inputs: Inputs) -> float:
    """What keeps a zero's logarithm finite. Estimates come in any unit, and seldom need it."""
    values = inputs.observations["count"]
    if not inputs.is_estimate or not values.any():
        return 0.5
    return 0.0 if values.all() else values[values > 0].min() / 2


def _steps_of_one_year(
    steps: pd.Series, shape: tuple[int, ...], rng: np.random.Generator
) -> np.ndarray:
    """`steps` are in order of year. Each is as likely as any other."""
    _, first, year, size = np.unique(
        steps.index.get_level_values("year"),
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    chosen = rng.choice(year, (shape[0], 1))
    return steps.to_numpy()[first[chosen] + (rng.random(shape) * size[chosen]).astype(int)]


def _records(inputs: Inputs, targets: pd.DataFrame) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each target, its site's rates in time order, and which of them share its season."""
    seen = inputs.observations.iloc[np.argsort(season_order(inputs.observations), kind="stable")]
    rates, seasons = (seen["count"] / seen["effort"]).to_numpy(), seen["season"].to_numpy()
    rows = seen.groupby(["site", "age_class"]).indices
    for site, age_class, season in targets[["site", "age_class", "season"]].itertuples(index=False):
        own = rows[site, age_class]
        yield rates[own], seasons[own] == season
