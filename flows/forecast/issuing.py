"""One population's forecasts as of one date: score, refit, forecast and combine.

Each model's result is stored in one transaction under a digest of its inputs. Whatever is already
there is skipped, so a repeated run changes nothing and a killed one resumes.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from datetime import date
from typing import Any

import numpy as np

from flows.forecast import calendar, findings
from flows.forecast.food_web import coupled_inputs
from flows.forecast.refit import Refit, Submit, recipe
from flows.forecast.scoring import score_open_forecasts
from flows.project_folder import ProjectFolder
from flows.provenance import code_version, digest, seed_for
from models import ensemble, summaries
from models.baselines import BASELINES
from models.ensemble import OFFICIAL
from models.forecast import MEMBERS, Forecast
from warehouse import fits, forecasts, records, scores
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
        self.settings = project.population(population)
        self.family = self.settings.model_family
        self.inputs = project.inputs(population, as_of)
        seasons = calendar.seasons_ahead(project, population, as_of, self.family.seasons_ahead)
        self.targets = self.inputs.targets(seasons)
        self.refits: dict[str, Refit] = {}

    def make(
        self, models: Sequence[str], wait_for_feeding: Callable[[], Mapping[str, Forecast]]
    ) -> dict[str, StoredForecast]:
        """Forecasts of the named models; `official` brings all its candidates with it."""
        wanted = [*self.settings.candidates, *models] if OFFICIAL in models else models
        wanted = [model for model in dict.fromkeys(wanted) if model != OFFICIAL]
        if self.kind == "issued" and self.settings.forecasters:
            # Only the forecast needs the other populations, so the fit need not wait for them.
            for model in wanted:
                if model not in BASELINES and not self._stored(model):
                    self._start(model)
            self._score()
        feeding = wait_for_feeding()
        self.unfed = sorted(self.settings.forecasters - set(feeding))
        self.inputs = coupled_inputs(self.project, self.population, self.as_of, feeding)
        self.digest = digest(recipe(self.project, self.population), self.inputs, self.targets)
        members = self._members(wanted)
        if OFFICIAL in models:
            members[OFFICIAL] = self._official({m: members[m] for m in self.settings.candidates})
        return members

    def _members(self, models: list[str]) -> dict[str, StoredForecast]:
        stored = {model: self._stored(model, self.digest) for model in models}
        missing = [model for model in models if not stored[model]]
        fitted = [model for model in missing if model not in BASELINES]
        for model in fitted:
            self._start(model)
        self._score()
        made = {model: self._baseline(model) for model in missing if model in BASELINES}
        made |= {model: self._finish(model) for model in fitted}
        return {model: stored[model] or made[model] for model in models}

    def _score(self) -> None:
        """Earlier forecasts are scored while the workers fit, in time for the weights."""
        score_open_forecasts(self.project, self.population, self.as_of)

    def _baseline(self, model: str) -> StoredForecast:
        rng = np.random.default_rng([self._seed(model), 1])
        draws = BASELINES[model](self.inputs, self.targets, MEMBERS, rng).to_bytes()
        return self._store(self._record(model, self.digest), draws)

    def _start(self, model: str) -> None:
        if model not in self.refits:
            self.refits[model] = Refit(
                self.project, self.population, model, self.as_of, self.submit
            )
        self.refits[model].start(self.inputs, self.targets, self._seed(model))

    def _finish(self, model: str) -> StoredForecast:
        refit = self.refits[model]
        outcome, new_fit = refit.finish()
        used = new_fit or (refit.previous if outcome.forecast else None)
        record = replace(
            self._record(model, self.digest),
            fit_id=used.fit_id if used else None,
            problem=outcome.problem,
            findings={"notes": refit.notes},
        )
        return self._store(record, outcome.forecast, new_fit)

    def _official(self, members: dict[str, StoredForecast]) -> StoredForecast:
        usable = {model: member for model, member in members.items() if not member.problem}
        with self.project.reading() as connection:
            record = scores.site_crps(connection, self.population, self.as_of)
        known = self.inputs.observations[["year", "season"]].drop_duplicates()
        weights = ensemble.weights(list(usable), record.merge(known))
        # A later hindcast changes the weights, but is no reason to correct an issued forecast.
        basis = self.settings.thresholds if self.kind == "issued" else weights
        official_digest = digest(self.digest, list(members), basis)
        if stored := self._stored(OFFICIAL, official_digest):
            return stored
        rng = np.random.default_rng([self._seed(OFFICIAL), 1])
        mixed = ensemble.mix(
            {model: self.project.forecast(usable[model].forecast_id) for model in usable},
            weights,
            rng,
        )
        found: dict[str, Any] = {"weights": weights}
        if self.kind == "issued":
            found |= self._findings(mixed, members) | self._explanation(usable, weights)
        official = replace(self._record(OFFICIAL, official_digest), findings=found)
        return self._store(official, mixed.to_bytes())

    def _findings(self, mixed: Forecast, members: dict[str, StoredForecast]) -> dict[str, Any]:
        outlook = summaries.outlook(mixed, self.inputs.observations, self._seed(OFFICIAL))
        notes = self.family.notes(self.inputs)
        notes += [note for member in members.values() for note in member.findings.get("notes", [])]
        notes += [f"The model {m} {one.problem}." for m, one in members.items() if one.problem]
        notes += [
            f"There is no forecast of {name}, so its unknown values are drawn from recent years."
            for name in self.unfed
        ]
        late = calendar.late_data(self.project, self.population, self.as_of)
        chances = {
            name: findings.to_json(
                find(self.inputs, mixed, np.random.default_rng(self._seed(OFFICIAL)))
            )
            for name, find in self.family.chances.items()
        }
        return chances | {
            "outlook": findings.to_json(outlook),
            "late": [asdict(delivery) for delivery in late],
            "dropped": [model for model, member in members.items() if member.problem],
            "fit_ids": [member.fit_id for member in members.values() if member.fit_id],
            "through_year": self.inputs.years[-1],
            "notes": notes,
        }

    def _explanation(
        self, usable: dict[str, StoredForecast], weights: dict[str, float]
    ) -> dict[str, Any]:
        """Drivers and decisions need a mechanism, so they come from the best fitted model."""
        for model in sorted(usable, key=lambda model: -weights[model]):
            if not (fit_id := usable[model].fit_id):
                continue
            with self.project.reading() as connection:
                fit = fits.by_id(connection, fit_id)
            if posterior := fits.load_posterior(self.project.folder, fit):
                units = [summaries.TOTAL, *self.targets["region"]]
                job = findings.ExplainJob(
                    self.settings.family,
                    self.settings.model_paths[model],
                    self.inputs,
                    posterior,
                    self._seed(model),
                    self.targets,
                    {unit: self.settings.threshold(unit) for unit in units},
                    self.as_of.year,
                )
                label = f"{self.population} {self.as_of} outlook"
                pending = self.submit(label, findings.explain_leading_model, job)
                return {"leading_model": model} | pending.result()
        return {}

    def _seed(self, model: str) -> int:
        return seed_for(self.project.settings.seed, self.population, model, self.as_of)

    def _stored(self, model: str, made_from: str | None = None) -> StoredForecast | None:
        with self.project.reading() as connection:
            stored = forecasts.current(connection, self.population, model, self.kind, self.as_of)
        return stored if stored and made_from in (None, stored.digest) else None

    def _record(self, model: str, made_from: str) -> StoredForecast:
        settings = self.project.settings
        sources = settings.all_sources(self.population)
        with self.project.reading() as connection:
            versions = records.versions(connection, sources)
        return StoredForecast(
            self.population,
            model,
            self.kind,
            self.as_of,
            made_from,
            self._seed(model),
            self.family.measure(self.inputs).variable,
            settings.is_simulated(self.population),
            code_version(),
            settings.model_dump(
                mode="json",
                include={"seed": True, "populations": {self.population}, "sources": set(sources)},
            ),
            versions,
            findings={},
        )

    def _store(
        self, record: StoredForecast, draws: bytes | None, fit: StoredFit | None = None
    ) -> StoredForecast:
        sha256 = forecasts.save_draws(self.project.folder, draws) if draws else None
        summary = summaries.summarise(Forecast.from_bytes(draws), record.seed) if draws else None
        with self.project.writing() as connection:
            if fit:
                fits.add(connection, fit)
            return forecasts.add(connection, record, sha256, summary)
