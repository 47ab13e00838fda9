"""What a fitted model says besides its forecast: drivers, sources of doubt, and what-ifs."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from models import summaries
from models.covariates import Drivers, Scenario
from models.family import Fitted
from models.forecast import Forecast
from models.sampling.posterior import Posterior
from models.summaries import POOL_COLUMNS

AS_NOW = "as_now"


def effects(posterior: Posterior) -> pd.DataFrame:
    """Each driver's effect for one standard deviation, with its interval."""
    if "effect" not in posterior or not posterior.coords["term"]:
        return pd.DataFrame(columns=["term", *summaries.QUANTILES])
    terms = posterior.coords["term"]
    return pd.DataFrame({"term": terms} | summaries.quantiles(posterior["effect"]))


def uncertainty_shares(fitted: Fitted, targets: pd.DataFrame) -> dict[str, float]:
    """Split the variance of the first season's log total count by its source.

    Half the mean squared change on redrawing a source is the variance that it adds. Parameters,
    which include today's state, take the rest.
    """
    _, rows = next(summaries.pools(targets))
    effort = targets["effort"].to_numpy()

    def log_total(counts: np.ndarray) -> np.ndarray:
        return np.log1p(counts[:, rows].sum(axis=1))

    forecast = fitted.forecast(targets)
    expected = log_total(forecast.rate * effort)

    def variance_from(other: Forecast) -> float:
        return float(np.mean((log_total(other.rate * effort) - expected) ** 2) / 2)

    counted = log_total(forecast.counts(effort, np.random.default_rng(fitted.seed)))
    process = variance_from(fitted.forecast(targets, redraw_process=1))
    drivers = variance_from(fitted.forecast(targets, redraw_drivers=1))
    variances = {
        "parameters": max(float(expected.var()) - process - drivers, 0.0),
        "drivers": drivers,
        "process": process,
        "counting": float(np.var(counted - expected)),
    }
    return {source: value / sum(variances.values()) for source, value in variances.items()}


def from_year(options: Mapping[str, Scenario], year: int) -> dict[str, Scenario]:
    return {name: replace(one, harvest_from_year=year) for name, one in options.items()}


def compare(
    fitted: Fitted,
    targets: pd.DataFrame,
    options: Mapping[str, Scenario],
    thresholds: Mapping[str, float | None],
) -> pd.DataFrame:
    """Abundance under each option, by region and season, and its difference from `as_now`."""
    as_now = summaries.abundance_draws(fitted.forecast(targets))
    rows = []
    for option, scenario in options.items():
        pools = as_now
        if option != AS_NOW:
            pools = summaries.abundance_draws(fitted.forecast(targets, scenario))
        for pool, draws in pools.items():
            threshold = thresholds.get(pool[1]) or np.nan
            difference = summaries.quantiles(draws - as_now[pool])
            rows.append(
                dict(zip(POOL_COLUMNS, pool, strict=True))
                | {"option": option, "mean": draws.mean()}
                | summaries.quantiles(draws)
                | {
                    "threshold": threshold,
                    "risk": np.nan if np.isnan(threshold) else np.mean(draws < threshold),
                    "difference_q05": difference["q05"],
                    "difference_q95": difference["q95"],
                }
            )
    return pd.DataFrame(rows)


def beyond_the_limit(fitted: Fitted, targets: pd.DataFrame, scenario: Scenario) -> list[str]:
    """The covariates that the scenario takes to where the model no longer follows them."""
    limit, terms = fitted.model.driver_limit_sd, fitted.model.terms(fitted.inputs)
    if limit is None:
        return []

    def share_beyond(chosen: Scenario) -> np.ndarray:
        drivers = Drivers(fitted.inputs, 100, fitted.seed, chosen)
        return (np.abs(drivers.design(terms, int(targets["year"].max()))) > limit).mean(axis=(0, 1))

    added = share_beyond(scenario) - share_beyond(Scenario())
    return sorted(
        {term.covariate for term, share in zip(terms, added, strict=True) if share > 0.01}
    )
