"""The costly second stage: the headline and the advice again, as some doubts would have the data.

The fits start from those that are issued, and nothing of them is stored.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from checks.doubts.seriousness import Bottomline
from flows.errors import FitError, SettingsError
from flows.forecast import calendar
from flows.forecast.explaining import Explanation, explain_best
from flows.forecast.findings import from_json
from flows.forecast.fitting import FitJob, FitOutcome, fit_and_forecast
from flows.forecast.food_web import coupled_inputs
from flows.forecast.occasion import Occasion
from flows.forecast.refit import Pending, Submit
from flows.known_data import KnownData
from models import ensemble, summaries
from models.ensemble import OFFICIAL, UNFITTED
from models.forecast import MEMBERS, Forecast
from models.inputs import Inputs, ModelError
from warehouse import fits
from warehouse.advice import ADVICE, STOCK
from warehouse.errors import DataError


@dataclass(frozen=True)
class Unissued:
    """An official forecast that is about to be issued. `record` has the scores that weighed it."""

    occasion: Occasion
    record: pd.DataFrame
    mixed: Forecast
    said: Explanation
    submit: Submit

    @cached_property
    def bottomline(self) -> Bottomline:
        return _bottomline(self.occasion, self.mixed, self.said)


def otherwise(draft: Unissued, data: KnownData, label: str) -> Bottomline | None:
    """What would be issued from other data, if they support a forecast."""
    try:
        return _forecast(draft, data, label)
    except (ModelError, DataError, SettingsError):
        return None


def _forecast(draft: Unissued, data: KnownData, label: str) -> Bottomline:
    occasion, label = draft.occasion, f"{draft.occasion} {label}"
    population, as_of = occasion.population, occasion.as_of
    settings = data.settings.populations[population]
    inputs = coupled_inputs(data, population, as_of, occasion.feeding)
    seasons = calendar.seasons_ahead(data, population, as_of, settings.model_family.seasons_ahead)
    targets = inputs.targets(seasons)
    pending = {
        model: draft.submit(
            f"{label} {model}", fit_and_forecast, _job(occasion, model, inputs, targets)
        )
        for model in occasion.candidates
        if occasion.is_fitted(model)
    }
    outcomes = {model: _outcome(one) for model, one in pending.items()}
    members = {}
    for model in occasion.candidates:
        if model not in outcomes:
            rng = np.random.default_rng([occasion.seed(model), 1])
            members[model] = UNFITTED[model](inputs, targets, MEMBERS, rng)
        elif draws := outcomes[model].forecast:
            members[model] = Forecast.from_bytes(draws)
    weights = ensemble.weights(list(members), draft.record, inputs)
    mixed = ensemble.mix(members, weights, np.random.default_rng([occasion.seed(OFFICIAL), 1]))
    fitted = [
        (model, occasion.seed(model), posterior)
        for model in sorted(weights, key=lambda one: -weights[one])
        if model in outcomes and (posterior := outcomes[model].posterior)
    ]
    said = explain_best(data, population, as_of, fitted, inputs, targets, draft.submit, mixed)
    return _bottomline(occasion, mixed, said)


def _job(occasion: Occasion, model: str, inputs: Inputs, targets: pd.DataFrame) -> FitJob:
    project, seed = occasion.project, occasion.seed(model)
    with project.reading() as connection:
        fit = fits.latest(connection, occasion.population, model, occasion.as_of)
    return FitJob(
        project.population(occasion.population).model_paths[model],
        inputs,
        targets,
        seed,
        seed,
        fits.load_posterior(project.folder, fit) if fit else None,
        reusable=False,
        limit_seconds=60 * project.settings.compute.fit_minutes,
    )


def _outcome(pending: Pending) -> FitOutcome:
    try:
        return pending.result()
    except FitError as error:  # Its worker had to be ended.
        return FitOutcome(problem=str(error))


def _bottomline(occasion: Occasion, mixed: Forecast, said: Explanation) -> Bottomline:
    """The figures of the first screen, where a density stands in the place of a count."""
    (*_, year, _), rows = next(summaries.pools(mixed.targets))
    rates = summaries.observed_rates(mixed, occasion.seed(OFFICIAL))
    figures: Mapping = summaries.quantiles(summaries.pooled(rates, mixed.targets, rows))
    family = occasion.project.population(occasion.population).model_family
    abundance, advice = (
        family.measure(occasion.inputs).abundance,
        said.tables.get(ADVICE, pd.DataFrame()),
    )
    density = from_json(said.findings.get("abundance"))
    if len(advice) and len(stock := said.tables.get(STOCK, pd.DataFrame())):
        density = pd.concat([stock[stock["variable"] == abundance], density])
    if len(density) and abundance.endswith("_per_km2"):
        coming = density[(density["level"] == summaries.TOTAL) & (density["year"] == year)]
        figures = coming.iloc[0] if len(coming) else figures
    advice = advice.reindex(columns=["unit", "advised", "bag", "harvest_share"])
    advised = {
        unit: (float(bag), float(share))
        for unit, is_advised, bag, share in advice.itertuples(index=False)
        if is_advised
    }
    return Bottomline(float(figures["q50"]), float(figures["q05"]), float(figures["q95"]), advised)
