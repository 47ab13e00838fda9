"""Scores every forecast whose season has arrived, and again when its counts are corrected."""

from datetime import date

import numpy as np
import pandas as pd

from checks.scores import score_ages, score_season
from flows.project_folder import ProjectFolder
from flows.provenance import digest
from models.forecast import Forecast
from models.inputs import ALL_AGES
from models.summaries import at_real_effort
from warehouse import scores


def score_open_forecasts(project: ProjectFolder, population: str, as_of: date | None) -> None:
    """Score against the seasons that were known on a date."""
    counted = _by_season(project.own_inputs(population, as_of).observations)
    seasons = _forecast_seasons(project, population)
    arrived = [season in counted for season in zip(seasons["year"], seasons["season"], strict=True)]
    _score(project, seasons[np.array(arrived, dtype=bool)], counted)


def follow_corrections(project: ProjectFolder, population: str, observed: pd.DataFrame) -> None:
    """Bring existing scores up to date, and drop those of a season that was withdrawn."""
    seasons = _forecast_seasons(project, population)
    _score(project, seasons.dropna(subset="observed_digest"), _by_season(observed))


def _forecast_seasons(project: ProjectFolder, population: str) -> pd.DataFrame:
    with project.reading() as connection:
        return scores.forecast_seasons(connection, population)


def _by_season(observed: pd.DataFrame) -> dict[tuple[int, str], pd.DataFrame]:
    return {key: rows.reset_index(drop=True) for key, rows in observed.groupby(["year", "season"])}


def _score(
    project: ProjectFolder, seasons: pd.DataFrame, counted: dict[tuple[int, str], pd.DataFrame]
) -> None:
    digests = {season: digest(rows) for season, rows in counted.items()}
    results = []
    for forecast_id, seed, year, season, scored_on in seasons.itertuples(index=False):
        values = pd.DataFrame()
        if (year, season) in counted:
            if scored_on == digests[year, season]:
                continue
            forecast = project.forecast(forecast_id)
            values = _season_scores(forecast, counted[year, season], seed)
            values = values.assign(observed_digest=digests[year, season])
        results.append((forecast_id, year, season, values))
    if results:
        with project.writing() as connection:
            for result in results:
                scores.replace(connection, *result)


def _season_scores(forecast: Forecast, observed: pd.DataFrame, seed: int) -> pd.DataFrame:
    forecast, observed = at_real_effort(forecast, observed)
    effort, counts = observed["effort"].to_numpy(), observed["count"].to_numpy()
    draws = forecast.counts(effort, np.random.default_rng(seed))
    expected = forecast.rate.mean(axis=0) * effort
    whole = (observed["age_class"] == ALL_AGES).to_numpy()
    parts = [pd.DataFrame()]
    if whole.any():
        regions = list(observed["region"][whole])
        parts.append(score_season(draws[:, whole], expected[whole], counts[whole], regions))
    if not whole.all():
        parts.append(score_ages(draws[:, ~whole], expected[~whole], counts[~whole]))
    return pd.concat(parts)
