"""One model's refit: from its last stored posterior, through a worker, to a stored one."""

import logging
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import asdict, replace
from datetime import date
from typing import Any, Protocol

import pandas as pd

from flows.errors import FitError
from flows.forecast import basis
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


def recipe(project: ProjectFolder, population: str, model: str) -> str:
    """A digest of all that decides a fit, besides its data."""
    settings = project.population(population)
    chosen = settings.family, settings.options, basis.of_models(project, population, [model])
    return digest(chosen, project.settings.seed, code_version())


def in_this_process(label: str, function: Callable[[Any], Any], job: Any) -> Pending:
    done: Future[Any] = Future()
    done.set_result(function(job))
    return done


class Refit:
    def __init__(
        self, project: ProjectFolder, population: str, model: str, as_of: date, submit: Submit
    ) -> None:
        self.project, self.population, self.model, self.as_of = project, population, model, as_of
        self.submit, self.label = submit, f"{population} {as_of} {model}"
        self.recipe = recipe(project, population, model)
        with project.reading() as connection:
            self.refusals = fits.refusals(connection, population, model, as_of)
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

    def start(
        self, inputs: Inputs, targets: pd.DataFrame, forecast_seed: int, rough: bool = False
    ) -> None:
        """A second call forecasts again from the first one's fit, with better covariates."""
        if self.pending:
            self.earlier = self._outcome()
            if self.earlier.problem:
                return
            if self.earlier.posterior:
                self.posterior, self.reusable = self.earlier.posterior, True
        else:
            log.info("%s: fitting", self.label)
        self.through_year = inputs.years[-1]
        settings = self.project.settings
        job = FitJob(
            self.project.population(self.population).model_paths[self.model],
            inputs,
            targets,
            # The same draws would only fail in the same way.
            seed_for(settings.seed, self.population, self.model, inputs.years)
            + 100 * self.refusals,
            forecast_seed,
            self.posterior,
            self.reusable,
            60 * settings.compute.fit_minutes,
            rough=rough,
        )
        self.pending = self.submit(self.label, fit_and_forecast, job)

    def finish(self) -> tuple[FitOutcome, StoredFit | None]:
        """The outcome, and a row for the warehouse if there was any sampling."""
        outcome = self._outcome()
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

    def _outcome(self) -> FitOutcome:
        assert self.pending
        try:
            return self.pending.result()
        except FitError as error:  # Its worker had to be ended.
            return FitOutcome(problem=str(error))
