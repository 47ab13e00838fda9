"""Feeds one population's official forecast into another's covariates."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from flows.known_data import KnownData
from flows.provenance import seed_for
from models import comparable, summaries
from models.coupling import link
from models.forecast import Forecast
from models.inputs import Inputs


def forecasters_needed(data: KnownData, population: str, as_of: date, year: int) -> set[str]:
    """The populations that forecast a covariate whose value for `year` is still unknown."""
    return {
        series.forecaster
        for covariate in data.settings.populations[population].covariates.values()
        for series in covariate.series
        if series.forecaster and year not in set(data.series(series, as_of)["year"])
    }


def coupled_inputs(
    data: KnownData, population: str, as_of: date, officials: Mapping[str, Forecast]
) -> Inputs:
    """The population's inputs, with draws for the covariate years that `officials` cover."""
    inputs = data.inputs(population, as_of)
    covariates = dict(inputs.covariates)
    for name, settings in data.settings.populations[population].covariates.items():
        covariate = covariates[name]
        years: dict[int, np.ndarray] = {}
        for part, series in enumerate(settings.series):
            sites = np.flatnonzero(np.asarray(covariate.parts) == part)
            if not series.forecaster or series.forecaster not in officials or not sites.size:
                continue
            forecast = officials[series.forecaster]
            seed = seed_for(data.settings.seed, series.forecaster, as_of)
            rates = summaries.observed_rates(forecast, seed)
            index = comparable.total_rate(data.own_inputs(series.forecaster, as_of), series.season)
            for (level, _, year, season), rows in summaries.pools(forecast.targets):
                if (level, season) == (summaries.TOTAL, series.season):
                    rng = np.random.default_rng([seed, part, year])
                    pooled = summaries.mean(rates, forecast.targets, rows)
                    blank = np.full((forecast.n_draws, len(inputs.sites)), np.nan)
                    draws = link(covariate.values.iloc[sites[0]], index, pooled, rng)
                    years.setdefault(year, blank)[:, sites] = draws[:, None]
        covariates[name] = replace(covariate, forecasts=years)
    return replace(inputs, covariates=covariates)
