"""Scores every forecast whose season is finished, and again when its counts are corrected."""

import json
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from checks.scores import score_ages, score_season
from flows.forecast.arrivals import finished_counts
from flows.known_data import RedefinedError
from flows.project_folder import ProjectFolder
from flows.provenance import digest
from models.coverage import Season
from models.forecast import Forecast
from models.inputs import ALL_AGES, ModelError
from models.summaries import at_real_effort
from warehouse import scores

Counted = dict[Season, tuple[pd.DataFrame, str]]


def score_open_forecasts(project: ProjectFolder, population: str, as_of: date | None) -> None:
    """Score against the seasons that were finished on a date."""
    _score(project, population, as_of, only_again=False)


def follow_corrections(project: ProjectFolder, population: str) -> None:
    """Bring existing scores up to date, and drop those of a season that was withdrawn."""
    _score(project, population, None, only_again=True)


def _score(project: ProjectFolder, population: str, as_of: date | None, only_again: bool) -> None:
    @cache
    def counted_under(settings: str) -> Counted | None:
        """A forecast is scored on the quantity that it was made for, whatever the options now."""
        try:
            inputs = project.inputs_as_defined(population, json.loads(settings), as_of)
        except RedefinedError:
            return None
        except ModelError:
            return {}
        seasons = finished_counts(project, population, inputs, as_of).groupby(["year", "season"])
        counts = {season: rows.reset_index(drop=True) for season, rows in seasons}
        return {season: (rows, digest(rows)) for season, rows in counts.items()}

    with project.reading() as connection:
        seasons = scores.forecast_seasons(connection, population)
    if only_again:
        seasons = seasons.dropna(subset="observed_digest")
    results = []
    for settings, forecast_id, seed, year, season, scored_on in seasons.itertuples(index=False):
        if (counted := counted_under(settings)) is None:
            continue
        rows, counts_digest = counted.get((year, season), (None, None))
        if rows is None and only_again:
            results.append((forecast_id, year, season, pd.DataFrame()))
        elif rows is not None and counts_digest != scored_on:
            values = _season_scores(project.forecast(forecast_id), rows, seed)
            results.append(
                (forecast_id, year, season, values.assign(observed_digest=counts_digest))
            )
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
        scored = draws[:, whole], expected[whole], counts[whole]
        parts.append(score_season(*scored, regions, forecast.is_estimate))
    if not whole.all():
        parts.append(score_ages(draws[:, ~whole], expected[~whole], counts[~whole]))
    return pd.concat(parts)
