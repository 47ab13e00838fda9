"""One population's forecasts as of one date: score, refit, forecast and combine.

Each model's result is stored in one transaction. Whatever is already there and still stands is
skipped, so a repeated run changes nothing and a killed one resumes. A failure never stands.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from flows.forecast import arrivals, basis, calendar, findings
from flows.forecast.explaining import Explanation, explain_best
from flows.forecast.food_web import coupled_inputs
from flows.forecast.refit import Refit, Submit, recipe
from flows.forecast.scoring import score_open_forecasts
from flows.project_folder import ProjectFolder
from flows.provenance import code_version, digest, seed_for
from models import ensemble, summaries
from models.baselines import BASELINES
from models.ensemble import OFFICIAL
from models.forecast import MEMBERS, Forecast
from warehouse import advice, fits, forecasts, scores
from warehouse.fits import StoredFit
from warehouse.forecasts import ForecastKind, StoredForecast


class Issue:
    def __init__(
        self,
        project: ProjectFolder,
        population: str,
        kind: ForecastKind,
        as_of: date,
        submit: Submit,
    ) -> None:
        self.project, self.population, self.kind, self.as_of = project, population, kind, as_of
        self.submit = submit
        self.rough = kind != "issued"  # Hindcasts are many, and can be made again.
        self.settings = project.population(population)
        self.family = self.settings.model_family
        self.inputs = project.inputs(population, as_of)
        seasons = calendar.seasons_ahead(project, population, as_of, self.family.seasons_ahead)
        self.targets = self.inputs.targets(seasons)
        self.refits: dict[str, Refit] = {}

    @cached_property
    def candidates(self) -> list[str]:
        """The user's choice of models, or else those of the family's defaults that suit."""
        if self.settings.models is not None:
            return self.settings.candidates
        with self.project.reading() as connection:
            issued = forecasts.issued_by(connection, self.population, OFFICIAL, self.as_of)
        in_use = set(issued[-1].findings.get("weights", ())) if issued else set()
        unsuited = self.family.unsuited(self.inputs, in_use)
        return [model for model in self.settings.candidates if model not in unsuited]

    def make(
        self, models: Sequence[str], wait_for_feeding: Callable[[], Mapping[str, Forecast]]
    ) -> dict[str, StoredForecast]:
        """Forecasts of the named models; `official` brings all its candidates with it."""
        wanted = [*self.candidates, *models] if OFFICIAL in models else models
        wanted = [model for model in dict.fromkeys(wanted) if model != OFFICIAL]
        if self.kind == "issued" and self.settings.forecasters and not self._stored(OFFICIAL):
            # Only the forecast needs the other populations, so the fit need not wait for them.
            for model in wanted:
                if model not in BASELINES and not self._stored(model):
                    self._start(model)
            self._score()
        feeding = wait_for_feeding()
        self.unfed = sorted(self.settings.forecasters - set(feeding))
        self.inputs = coupled_inputs(self.project, self.population, self.as_of, feeding)
        self.inputs_digest = digest(self.inputs, self.targets)
        issued = self._standing(OFFICIAL) if self.kind == "issued" else None
        if issued and not issued.findings["dropped"]:
            self._score()
            return {OFFICIAL: issued}
        members = self._members(wanted)
        if OFFICIAL in models:
            candidates = {model: members[model] for model in self.candidates}
            unchanged = issued and issued.findings["dropped"] == _dropped(candidates)
            members[OFFICIAL] = issued if issued and unchanged else self._official(candidates)
        return members

    def _members(self, models: list[str]) -> dict[str, StoredForecast]:
        standing = {model: one for model in models if (one := self._standing(model))}
        missing = [model for model in models if model not in standing or standing[model].problem]
        fitted = [model for model in missing if model not in BASELINES]
        for model in fitted:
            self._start(model)
        self._score()
        made = {model: self._baseline(model) for model in missing if model in BASELINES}
        made |= {model: self._finish(model, standing.get(model)) for model in fitted}
        return {model: made.get(model) or standing[model] for model in models}

    def _score(self) -> None:
        """Earlier forecasts are scored while the workers fit, in time for the weights."""
        score_open_forecasts(self.project, self.population, self.as_of)

    def _baseline(self, model: str) -> StoredForecast:
        rng = np.random.default_rng([self._seed(model), 1])
        draws = BASELINES[model](self.inputs, self.targets, MEMBERS, rng).to_bytes(self.rough)
        return self._store(self._record(model, self._digest(model)), draws)

    def _start(self, model: str) -> None:
        if model not in self.refits:
            self.refits[model] = Refit(
                self.project, self.population, model, self.as_of, self.submit
            )
        self.refits[model].start(self.inputs, self.targets, self._seed(model), self.rough)

    def _finish(self, model: str, earlier_failure: StoredForecast | None) -> StoredForecast:
        refit = self.refits[model]
        outcome, new_fit = refit.finish()
        if outcome.problem and earlier_failure and self.kind == "issued":
            if new_fit:
                with self.project.writing() as connection:
                    fits.add(connection, new_fit)
            return replace(earlier_failure, problem=outcome.problem)
        used = new_fit or (refit.previous if outcome.forecast else None)
        record = replace(
            self._record(model, self._digest(model), notes=refit.notes),
            fit_id=used.fit_id if used else None,
            problem=outcome.problem,
        )
        return self._store(record, outcome.forecast, new_fit)

    def _official(self, members: dict[str, StoredForecast]) -> StoredForecast:
        usable = {model: member for model, member in members.items() if not member.problem}
        with self.project.reading() as connection:
            record = scores.site_crps(connection, self.population, self.as_of)
        known = arrivals.finished_counts(self.project, self.population, self.inputs, self.as_of)
        record = record.merge(known[["year", "season"]].drop_duplicates())
        weights = ensemble.weights(list(usable), record)
        made_from = digest([member.digest for member in usable.values()], weights)
        stored = self._stored(OFFICIAL)
        if self.kind != "issued" and stored and stored.digest == made_from:
            return stored
        rng = np.random.default_rng([self._seed(OFFICIAL), 1])
        mixed = ensemble.mix(
            {model: self.project.forecast(usable[model].forecast_id) for model in usable},
            weights,
            rng,
        )
        said = self._explained(mixed, members, weights) if self.kind == "issued" else Explanation()
        official = self._record(OFFICIAL, made_from, weights=weights, **said.findings)
        return self._store(official, mixed.to_bytes(self.rough), tables=said.tables)

    def _explained(
        self, mixed: Forecast, members: dict[str, StoredForecast], weights: dict[str, float]
    ) -> Explanation:
        notes = self.family.notes(self.inputs)
        notes += [note for member in members.values() for note in member.findings.get("notes", [])]
        notes += [f"The model {m} {one.problem}." for m, one in members.items() if one.problem]
        notes += [
            f"There is no forecast of {name}, so its unknown values are drawn from recent years."
            for name in self.unfed
        ]
        by_weight = [members[model] for model in sorted(weights, key=lambda one: -weights[one])]
        said = explain_best(self.project, by_weight, self.inputs, self.targets, self.submit)
        found = findings.of_forecast(
            self.project,
            self.population,
            self.as_of,
            self.inputs,
            mixed,
            said.estimates,
            self._seed(OFFICIAL),
        )
        found["fit_ids"] = [member.fit_id for member in members.values() if member.fit_id]
        said.findings.update(found, dropped=_dropped(members), notes=notes)
        return said

    def _seed(self, model: str) -> int:
        return seed_for(self.project.settings.seed, self.population, model, self.as_of)

    def _digest(self, model: str) -> str:
        return digest(recipe(self.project, self.population, model), self.inputs_digest)

    @cached_property
    def _data_basis(self) -> basis.Basis:
        unfed = {"unfed": ", ".join(self.unfed)}
        return basis.of_data(self.project, self.population, self.as_of) | unfed

    def _basis(self, model: str) -> basis.Basis:
        if model != OFFICIAL:
            return self._data_basis | basis.of_models(self.project, self.population, [model])
        # A later hindcast changes the weights, but is no reason to correct an issued forecast.
        chosen = basis.of_candidates(self.project, self.population)
        return (
            self._data_basis | chosen | basis.of_advice(self.project, self.population, self.as_of)
        )

    def _stored(self, model: str) -> StoredForecast | None:
        with self.project.reading() as connection:
            return forecasts.current(connection, self.population, model, self.kind, self.as_of)

    def _standing(self, model: str) -> StoredForecast | None:
        """An issued forecast stands until its basis changes. Others also follow our code."""
        stored = self._stored(model)
        if stored and self.kind == "issued":
            return stored if basis.still_holds(self.project, stored, self._basis(model)) else None
        return stored if stored and stored.digest == self._digest(model) else None

    def _record(self, model: str, made_from: str, **found: Any) -> StoredForecast:
        if self.kind == "issued":
            found["basis"] = self._basis(model)
        return StoredForecast(
            self.population,
            model,
            self.kind,
            self.as_of,
            made_from,
            self._seed(model),
            self.family.measure(self.inputs).variable,
            self.project.settings.is_simulated(self.population),
            code_version(),
            *basis.provenance(self.project, self.population),
            findings=found,
        )

    def _store(
        self,
        record: StoredForecast,
        draws: bytes | None,
        fit: StoredFit | None = None,
        tables: Mapping[str, pd.DataFrame] | None = None,
    ) -> StoredForecast:
        sha256 = forecasts.save_draws(self.project.folder, draws) if draws else None
        summary = summaries.summarise(Forecast.from_bytes(draws), record.seed) if draws else None
        with self.project.writing() as connection:
            if fit:
                fits.add(connection, fit)
            stored = forecasts.add(connection, record, sha256, summary)
            advice.add(connection, stored.forecast_id, tables or {})
        return stored


def _dropped(members: Mapping[str, StoredForecast]) -> list[str]:
    return [model for model, member in members.items() if member.problem]
