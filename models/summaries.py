"""Forecasts and counts pooled by region and in total."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from models.forecast import Forecast
from models.inputs import ALL_AGES, season_order

TOTAL = "total"
QUANTILES = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}
POOL_COLUMNS = ["level", "unit", "year", "season"]
Pool = tuple[str, str, int, str]


def pools(frame: pd.DataFrame) -> Iterator[tuple[Pool, np.ndarray]]:
    """Each season's total and regions, with the positions of their rows, in time order.

    Of a forecast's targets, only the `current` sites are pooled.
    """
    frame = frame.reset_index(drop=True)
    frame = frame[(frame["age_class"] == ALL_AGES) & frame.get("current", True)]
    for _, season in frame.groupby(season_order(frame)):
        when = int(season["year"].iloc[0]), str(season["season"].iloc[0])
        yield (TOTAL, TOTAL, *when), season.index.to_numpy()
        for region, rows in season.groupby("region"):
            yield ("region", str(region), *when), rows.index.to_numpy()


def pooled(values: np.ndarray, frame: pd.DataFrame, rows: np.ndarray) -> np.ndarray:
    """Of per-effort values along the last axis: the sum of totals, or else the `mean`."""
    return values[..., rows].sum(axis=-1) if "is_total" in frame else mean(values, frame, rows)


def mean(values: np.ndarray, frame: pd.DataFrame, rows: np.ndarray) -> np.ndarray:
    return np.average(values[..., rows], axis=-1, weights=frame["effort"].to_numpy()[rows])


def quantiles(draws: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(QUANTILES, np.quantile(draws, list(QUANTILES.values()), axis=0), strict=True))


def observed_rates(forecast: Forecast, seed: int) -> np.ndarray:
    """What a survey at each site's last effort would count, per unit of effort."""
    effort = forecast.targets["effort"].to_numpy()
    return forecast.counts(effort, np.random.default_rng(seed)) / effort


def summarise(forecast: Forecast, seed: int) -> pd.DataFrame:
    """Mean and quantiles of the observed rate for every site, region and total."""
    targets, rates = forecast.targets, observed_rates(forecast, seed)
    expected = forecast.rate.mean(axis=0)
    sites = targets[["year", "season", "age_class"]].assign(
        level="site", unit=targets["site"], mean=expected, **quantiles(rates)
    )
    rows = [
        dict(zip(POOL_COLUMNS, pool, strict=True))
        | {"age_class": ALL_AGES, "mean": pooled(expected, targets, members)}
        | quantiles(pooled(rates, targets, members))
        for pool, members in pools(targets)
    ]
    return pd.concat([sites, pd.DataFrame(rows)], ignore_index=True)


def at_real_effort(forecast: Forecast, observations: pd.DataFrame) -> tuple[Forecast, pd.DataFrame]:
    """The targets that have been surveyed since, and their observations in the same order."""
    keys = ["site", "year", "season", "age_class"]
    matched = (
        forecast.targets.filter([*keys, "is_total"]).reset_index().merge(observations, on=keys)
    )
    return forecast.select(matched.pop("index").to_numpy()), matched


def against_counts(forecast: Forecast, observations: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Pooled quantiles at the effort really spent, beside the rate that was counted."""
    forecast, counted = at_real_effort(forecast, observations)
    effort = counted["effort"].to_numpy()
    rates = forecast.counts(effort, np.random.default_rng(seed)) / effort
    rows = [
        dict(zip(POOL_COLUMNS, pool, strict=True))
        | quantiles(pooled(rates, counted, members))
        | {"observed": pooled(counted["count"].to_numpy() / effort, counted, members)}
        for pool, members in pools(counted)
    ]
    return pd.DataFrame(rows, columns=[*POOL_COLUMNS, *QUANTILES, "observed"])


def abundance_draws(forecast: Forecast) -> Mapping[Pool, np.ndarray]:
    return {
        pool: pooled(forecast.abundance, forecast.targets, members)
        for pool, members in pools(forecast.targets)
    }
