"""Scores every forecast whose season is finished, and again when its counts are corrected."""

import json
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from checks.scores import crps, score_ages, score_season
from flows.forecast.arrivals import finished_counts
from flows.known_data import RedefinedError
from flows.project_folder import ProjectFolder
from flows.provenance import digest
from models.advice.stock import counted_ratios
from models.coverage import Season
from models.family import Family
from models.forecast import Forecast
from models.inputs import ALL_AGES, Inputs, ModelError
from models.summaries import at_real_effort
from warehouse import scores

Counted = dict[Season, tuple[pd.DataFrame, str, Inputs]]


def score_open_forecasts(project: ProjectFolder, population: str, as_of: date | None) -> None:
    """Score against the seasons that were finished on a date."""
    _score(project, population, as_of, only_again=False)


def follow_corrections(project: ProjectFolder, population: str) -> None:
    """Bring existing scores up to date, and drop those of a season that was withdrawn."""
    _score(project, population, None, only_again=True)


def _score(project: ProjectFolder, population: str, as_of: date | None, only_again: bool) -> None:
    known: dict[int, Counted] = {}  # By the inputs' identity: most forecasts share them.

    @cache
    def counted_under(settings: str, issued: date) -> Counted | None:
        """A forecast is scored on the quantity that it was made for, whatever the options now."""
        try:
            inputs = project.inputs_as_defined(population, json.loads(settings), issued, as_of)
        except RedefinedError:
            return None
        except ModelError:
            return {}
        if id(inputs) not in known:
            seen = finished_counts(project, population, inputs, as_of).groupby(["year", "season"])
            counts = {season: rows.reset_index(drop=True) for season, rows in seen}
            known[id(inputs)] = {key: (rows, digest(rows), inputs) for key, rows in counts.items()}
        return known[id(inputs)]

    with project.reading() as connection:
        seasons = scores.forecast_seasons(connection, population)
    if only_again:
        seasons = seasons.dropna(subset="observed_digest")
    results = []
    for settings, issued, forecast_id, seed, year, season, scored_on, ratios in seasons.to_numpy():
        if (counted := counted_under(settings, issued.date())) is None:
            continue
        if (year, season) not in counted:
            results += [(forecast_id, year, season, pd.DataFrame())] if only_again else []
            continue
        rows, counts_digest, inputs = counted[year, season]
        if counts_digest != scored_on:
            values = pd.concat(
                [
                    _season_scores(project.forecast(forecast_id), rows, seed),
                    _ratio_scores(
                        project.population(population).model_family, inputs, year, ratios
                    ),
                ]
            )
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


def _ratio_scores(family: Family, inputs: Inputs, year: int, stored: str) -> pd.DataFrame:
    """Young a pair and the like, against what was seen in the field."""
    forecasts = [one for one in json.loads(stored) or [] if one["year"] == year]
    seen = counted_ratios(family, inputs, year) if forecasts else {}
    errors: dict[tuple[str, str], list[float]] = {}
    for one in forecasts:
        if (key := (one["level"], one["unit"], one["variable"])) in seen:
            error = crps(np.array(one["quantiles"])[:, None], np.array([seen[key]]))
            errors.setdefault((one["level"], f"crps_{one['variable']}"), []).append(error)
    rows = [(*key, np.mean(values), len(values)) for key, values in errors.items()]
    return pd.DataFrame(rows, columns=["level", "metric", "value", "n"]) if rows else pd.DataFrame()
