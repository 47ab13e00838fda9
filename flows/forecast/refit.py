"""One model's refit: from its last stored posterior, through a worker, to a stored one."""

import logging
from collections.abc import Callable
from dataclasses import asdict, replace
from datetime import date
from typing import Any, Protocol

import pandas as pd

from flows.forecast.fitting import FitJob, FitOutcome, fit_and_forecast
from flows.project_folder import ProjectFolder
from flows.provenance import code_version, digest, seed_for
from models.inputs import Inputs
from warehouse import fits
from warehouse.fits import StoredFit

log = logging.getLogger("tundracast")


class Pending(Protocol):
    def result(self) -> Any: ...


# Starts a function on its job, under a name for the logs.
Submit = Callable[[str, Callable[[Any], Any], Any], Pending]


def recipe(project: ProjectFolder, population: str) -> str:
    """A digest of all that decides a fit, besides its data."""
    settings = project.population(population)
    chosen = settings.family, settings.own_models, settings.options
    return digest(chosen, project.settings.seed, code_version())


class Refit:
    def __init__(
        self, project: ProjectFolder, population: str, model: str, as_of: date, submit: Submit
    ) -> None:
        self.project, self.population, self.model, self.as_of = project, population, model, as_of
        self.submit, self.label = submit, f"{population} {as_of} {model}"
        self.recipe = recipe(project, population)
        with project.reading() as connection:
            self.previous = fits.latest(connection, population, model, as_of)
        self.posterior = (
            fits.load_posterior(project.folder, self.previous) if self.previous else None
        )
        self.reusable = self.previous is not None and self.previous.recipe == self.recipe
        self.notes = []
        if self.previous and not self.posterior:
            note = f"The last posterior of {model} was damaged or missing, so it started cold."
            log.warning("%s: %s", population, note)
            self.notes.append(note)
        self.pending: Pending | None = None
        self.earlier = FitOutcome()

    def start(self, inputs: Inputs, targets: pd.DataFrame, forecast_seed: int) -> None:
        """A second call forecasts again from the first one's fit, with better covariates."""
        if self.pending:
            self.earlier = self.pending.result()
            if self.earlier.problem:
                return
            if self.earlier.posterior:
                self.posterior, self.reusable = self.earlier.posterior, True
        else:
            log.info("%s: fitting", self.label)
        self.through_year = inputs.years[-1]
        job = FitJob(
            self.project.population(self.population).model_paths[self.model],
            inputs,
            targets,
            seed_for(self.project.settings.seed, self.population, self.model, inputs.years),
            forecast_seed,
            self.posterior,
            self.reusable,
        )
        self.pending = self.submit(self.label, fit_and_forecast, job)

    def finish(self) -> tuple[FitOutcome, StoredFit | None]:
        """The outcome, and a row for the warehouse if there was any sampling."""
        assert self.pending
        outcome: FitOutcome = self.pending.result()
        if outcome.forecast and not outcome.diagnostics:
            outcome = replace(self.earlier, forecast=outcome.forecast)
        log.info("%s: %s", self.label, outcome.describe())
        if not outcome.diagnostics:
            return outcome, None
        posterior = outcome.posterior
        sha256 = fits.save_posterior(self.project.folder, posterior) if posterior else None
        return outcome, StoredFit(
            digest(self.label, sha256, outcome.problem),
            self.population,
            self.model,
            self.as_of,
            self.through_year,
            self.recipe,
            sha256,
            **asdict(outcome.diagnostics),
        )
