"""One population's forecasts as of one date, a stage at a time: load, fit, score, forecast, issue.

Each model's result is stored in one transaction. Whatever is already there and still stands is
skipped, so a repeated run changes nothing and a killed one resumes. A failure never stands.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from flows.doubts import raising
from flows.doubts.weighing import Unissued
from flows.forecast import arrivals, calendar, findings
from flows.forecast.explaining import Explanation, explain_best, stored_posteriors
from flows.forecast.food_web import coupled_inputs
from flows.forecast.occasion import Occasion
from flows.forecast.refit import Refit, Submit
from flows.forecast.scoring import score_open_forecasts
from flows.project_folder import ProjectFolder
from flows.provenance import digest, quick_digest
from models import ensemble, trends
from models.ensemble import OFFICIAL, UNFITTED
from models.forecast import MEMBERS, Forecast
from warehouse import database, fits, forecasts, scores
from warehouse.doubts import DOUBTS
from warehouse.forecasts import ForecastKind, StoredForecast
from warehouse.trends import TRENDS

Members = dict[str, StoredForecast]


def load(
    project: ProjectFolder, population: str, kind: ForecastKind, as_of: date, models: Sequence[str]
) -> Occasion:
    """`official` brings its candidates: the user's choice, or the family's defaults that suit."""
    settings, inputs = project.population(population), project.inputs(population, as_of)
    family = settings.model_family
    targets = inputs.targets(
        calendar.seasons_ahead(project, population, as_of, family.seasons_ahead)
    )
    candidates = settings.candidates if OFFICIAL in models else []
    if candidates and settings.models is None:
        with project.reading() as connection:
            issued = forecasts.issued_by(connection, population, OFFICIAL, as_of)
        in_use = set(issued[-1].findings.get("weights", ())) if issued else set()
        unsuited = family.unsuited(inputs, in_use)
        candidates = [model for model in candidates if model not in unsuited]
    wanted = [model for model in dict.fromkeys([*candidates, *models]) if model != OFFICIAL]
    return Occasion(project, population, kind, as_of, inputs, targets, wanted, candidates)


def feed(occasion: Occasion, feeding: Mapping[str, Forecast]) -> Occasion:
    """With other populations' forecasts for the covariates that are not yet known."""
    project, population = occasion.project, occasion.population
    return replace(
        occasion,
        inputs=coupled_inputs(project, population, occasion.as_of, feeding),
        feeding=feeding,
        unfed=sorted(project.population(population).forecasters - set(feeding)),
    )


def start_fits(
    occasion: Occasion, models: Sequence[str], submit: Submit, begun: Mapping[str, Refit]
) -> dict[str, Refit]:
    """Returns at once. A fit that was `begun` before the feeding only forecasts again."""
    refits = {
        model: begun.get(model)
        or Refit(occasion.project, occasion.population, model, occasion.as_of, submit)
        for model in models
        if occasion.is_fitted(model)
    }
    for model, refit in refits.items():
        refit.start(occasion.inputs, occasion.targets, occasion.seed(model), occasion.rough)
    return refits


def score(occasion: Occasion) -> None:
    """The earlier forecasts, in time for the weights."""
    score_open_forecasts(occasion.project, occasion.population, occasion.as_of)


def forecast(occasion: Occasion, standing: Members, refits: Mapping[str, Refit]) -> Members:
    """Each model's own forecast. The unfitted go first, while the fits are under way."""
    unfitted = {
        model: _unfitted(occasion, model)
        for model in occasion.models
        if not occasion.is_fitted(model) and model not in standing
    }
    with database.connect(occasion.project.warehouse) if unfitted else nullcontext():  # Only once.
        made = {model: occasion.store(*drawn) for model, drawn in unfitted.items()}
    made |= {model: _fitted(occasion, one, standing.get(model)) for model, one in refits.items()}
    return {model: made.get(model) or standing[model] for model in occasion.models}


def issue(
    occasion: Occasion, members: Members, submit: Submit, weights: dict[str, float] | None = None
) -> StoredForecast:
    """The official forecast: the candidates that did not fail, mixed by their record.

    `reproduce` gives the `weights` that were used at the time.
    """
    project, population, as_of = occasion.project, occasion.population, occasion.as_of
    members = {model: members[model] for model in occasion.candidates}
    usable = {model: member for model, member in members.items() if not member.problem}
    with project.reading() as connection:
        record = scores.site_crps(connection, population, as_of)
    known = arrivals.finished_counts(project, population, occasion.inputs, as_of)
    record = record.merge(known[["year", "season"]].drop_duplicates())
    weights = weights or ensemble.weights(list(usable), record, occasion.inputs)
    made_from = digest([member.digest for member in usable.values()], weights)
    stored = occasion.stored(OFFICIAL)
    if occasion.kind != "issued" and stored and stored.digest == made_from:
        return stored
    mixed = ensemble.mix(
        {model: project.forecast(member.forecast_id) for model, member in usable.items()},
        weights,
        np.random.default_rng([occasion.seed(OFFICIAL), 1]),
    )
    said = Explanation()
    if occasion.kind == "issued":
        said = _explained(occasion, mixed, members, weights, submit)
        said.tables[TRENDS] = trends.trends(known, occasion.inputs.is_estimate)
        said.tables[DOUBTS] = raising.of_forecast(Unissued(occasion, record, mixed, said, submit))
    elif occasion.kind == "hindcast":
        seen = observed(project, population, as_of)
        said.findings.update(observed=seen, dropped=_dropped(occasion, members))
    official = occasion.record(OFFICIAL, made_from, weights=weights, **said.findings)
    return occasion.store(official, mixed.to_bytes(occasion.rough), tables=said.tables)


def observed(project: ProjectFolder, population: str, as_of: date) -> str:
    """A digest of the counts and bags behind a hindcast, to tell when they have been corrected."""
    inputs = project.own_inputs(population, as_of)
    bags = (
        inputs.tables["harvest"][["hunting_year", "count"]] if "harvest" in inputs.tables else None
    )
    return quick_digest(inputs.observations, bags)


@dataclass(frozen=True)
class Stages:
    """The stages that run in this process. A flow puts its tasks in their place."""

    load: Callable[..., Occasion] = load
    score: Callable[..., None] = score
    forecast: Callable[..., Members] = forecast
    issue: Callable[..., StoredForecast] = issue


def make(
    occasion: Occasion,
    wait_for_feeding: Callable[[], Mapping[str, Forecast]],
    submit: Submit,
    stages: Stages,
) -> Members:
    """Takes a loaded occasion through the other stages."""
    issuing, begun = occasion.kind == "issued", {}
    is_fed = occasion.project.population(occasion.population).forecasters
    if head_start := issuing and is_fed and not occasion.stored(OFFICIAL):
        # Only the forecast needs the other populations, so the fit need not wait for them.
        new = [model for model in occasion.models if not occasion.stored(model)]
        begun = start_fits(occasion, new, submit, {})
        stages.score(occasion)
    occasion = feed(occasion, wait_for_feeding())
    issued = occasion.standing(OFFICIAL) if issuing else None
    if issued and not issued.findings["dropped"]:
        stages.score(occasion)
        return {OFFICIAL: issued}
    standing = {model: one for model in occasion.models if (one := occasion.standing(model))}
    missing = [m for m in occasion.models if m not in standing or standing[m].problem]
    refits = start_fits(occasion, missing, submit, begun)
    if not head_start:
        stages.score(occasion)
    members = stages.forecast(occasion, standing, refits)
    if issued and issued.findings["dropped"] == _dropped(occasion, members):
        members[OFFICIAL] = issued
    elif occasion.candidates:
        members[OFFICIAL] = stages.issue(occasion, members, submit)
    return members


def _unfitted(occasion: Occasion, model: str) -> tuple[StoredForecast, bytes]:
    rng = np.random.default_rng([occasion.seed(model), 1])
    drawn = UNFITTED[model](occasion.inputs, occasion.targets, MEMBERS, rng)
    return occasion.record(model, occasion.digest(model)), drawn.to_bytes(occasion.rough)


def _fitted(
    occasion: Occasion, refit: Refit, earlier_failure: StoredForecast | None
) -> StoredForecast:
    outcome, new_fit = refit.finish()
    if outcome.problem and earlier_failure and occasion.kind == "issued":
        if new_fit:
            with occasion.project.writing() as connection:
                fits.add(connection, new_fit)
        return replace(earlier_failure, problem=outcome.problem)
    used = new_fit or (refit.previous if outcome.forecast else None)
    record = replace(
        occasion.record(refit.model, occasion.digest(refit.model), notes=refit.notes),
        fit_id=used.fit_id if used else None,
        problem=outcome.problem,
    )
    return occasion.store(record, outcome.forecast, new_fit)


def _explained(
    occasion: Occasion, mixed: Forecast, members: Members, weights: dict[str, float], submit: Submit
) -> Explanation:
    project, population, inputs = occasion.project, occasion.population, occasion.inputs
    notes = project.population(population).model_family.notes(inputs)
    notes += [note for member in members.values() for note in member.findings.get("notes", [])]
    notes += [f"The model {m} {one.problem}." for m, one in members.items() if one.problem]
    notes += [
        f"There is no forecast of {name}, so its unknown values are drawn from recent years."
        for name in occasion.unfed
    ]
    by_weight = [members[model] for model in sorted(weights, key=lambda one: -weights[one])]
    fitted = stored_posteriors(project, by_weight)
    said = explain_best(
        project, population, occasion.as_of, fitted, inputs, occasion.targets, submit, mixed
    )
    found = findings.of_forecast(
        project, population, occasion.as_of, inputs, mixed, said.estimates, occasion.seed(OFFICIAL)
    )
    found["fit_ids"] = [member.fit_id for member in members.values() if member.fit_id]
    said.findings.update(found, dropped=_dropped(occasion, members), notes=notes)
    return said


def _dropped(occasion: Occasion, members: Members) -> list[str]:
    return [model for model in occasion.candidates if members[model].problem]
