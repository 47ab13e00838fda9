"""One population on one date: what was known, and the records of what is forecast from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

import pandas as pd

from flows.forecast import basis
from flows.forecast.refit import recipe
from flows.project_folder import ProjectFolder
from flows.provenance import code_version, digest, quick_digest, seed_for
from models import summaries
from models.ensemble import OFFICIAL
from models.forecast import Forecast
from models.inputs import Inputs
from warehouse import advice, doubts, fits, forecasts
from warehouse.fits import StoredFit
from warehouse.forecasts import ForecastKind, StoredForecast


@dataclass(frozen=True)
class Occasion:
    """`models` are all that forecast, and `candidates` those of them that `official` mixes.

    `feeding` has the forecasts that the covariates got, and `unfed` names the populations whose
    forecasts they needed and did not get.
    """

    project: ProjectFolder
    population: str
    kind: ForecastKind
    as_of: date
    inputs: Inputs
    targets: pd.DataFrame
    models: Sequence[str]
    candidates: Sequence[str]
    feeding: Mapping[str, Forecast] = field(default_factory=dict)
    unfed: Sequence[str] = ()

    def __str__(self) -> str:
        return f"{self.population} {self.as_of}"

    @property
    def rough(self) -> bool:
        """Hindcasts are many and can be made again, so their draws are stored less exactly."""
        return self.kind != "issued"

    def is_fitted(self, model: str) -> bool:
        return self.project.population(self.population).is_fitted(model)

    def seed(self, model: str) -> int:
        return seed_for(self.project.settings.seed, self.population, model, self.as_of)

    def digest(self, model: str) -> str:
        return digest(recipe(self.project, self.population, model), self._inputs_digest)

    @cached_property
    def _inputs_digest(self) -> str:
        return quick_digest(self.inputs, self.targets)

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

    def stored(self, model: str) -> StoredForecast | None:
        with self.project.reading() as connection:
            return forecasts.current(connection, self.population, model, self.kind, self.as_of)

    def standing(self, model: str) -> StoredForecast | None:
        """An issued forecast stands until its basis changes, or a doubt beside it is accepted.

        Others also follow our code.
        """
        stored = self.stored(model)
        if stored and self.kind == "issued":
            with self.project.reading() as connection:
                if doubts.any_settled(connection, stored.forecast_id):
                    return None
            return stored if basis.still_holds(self.project, stored, self._basis(model)) else None
        return stored if stored and stored.digest == self.digest(model) else None

    def record(self, model: str, made_from: str, **found: Any) -> StoredForecast:
        if self.kind == "issued":
            found["basis"] = self._basis(model)
        return StoredForecast(
            self.population,
            model,
            self.kind,
            self.as_of,
            made_from,
            self.seed(model),
            self.project.population(self.population).model_family.measure(self.inputs).variable,
            self.project.settings.is_simulated(self.population),
            code_version(),
            *basis.provenance(self.project, self.population),
            findings=found,
        )

    def store(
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
