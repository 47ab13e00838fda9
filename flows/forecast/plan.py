"""Which forecasts a run or a hindcast makes, and making them side by side."""

import contextvars
import logging
from collections.abc import Callable, Sequence
from concurrent.futures import Future, InvalidStateError, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

from flows.errors import FitError, UsageError
from flows.forecast import calendar, issuing
from flows.forecast.food_web import forecasters_needed
from flows.forecast.refit import Submit
from flows.project_folder import ProjectFolder
from models.ensemble import OFFICIAL
from models.forecast import Forecast
from models.inputs import ModelError
from warehouse import database
from warehouse.errors import DataError, WarehouseError
from warehouse.forecasts import ForecastKind

log = logging.getLogger("tundracast")
EXPECTED_ERRORS = (DataError, FitError, ModelError, UsageError, WarehouseError)
PLAIN_STAGES = issuing.Stages()


@dataclass
class Step:
    """One population on one date. `official` resolves to None when there is no forecast."""

    population: str
    kind: ForecastKind
    as_of: date
    models: Sequence[str] = (OFFICIAL,)
    feeding: dict[str, "Step"] = field(default_factory=dict)
    official: "Future[Forecast | None]" = field(default_factory=Future)
    failure: str | None = None
    refused_models: list[str] = field(default_factory=list)


def with_feeders(project: ProjectFolder, steps: Sequence[Step]) -> list[Step]:
    """Link each step to the forecasts that it needs, adding those that nobody asked for."""
    planned = {(step.population, step.as_of): step for step in steps}
    for population in reversed(project.settings.in_feeding_order()):
        for step in [step for step in planned.values() if step.population == population]:
            for name in sorted(_feeders(project, step)):
                support = Step(name, "support", step.as_of)
                step.feeding[name] = planned.setdefault((name, step.as_of), support)
    return sorted(planned.values(), key=lambda step: step.as_of)


def _feeders(project: ProjectFolder, step: Step) -> set[str]:
    settings = project.population(step.population)
    # An issued forecast also looks further ahead, for its decision table.
    if step.kind == "issued":
        return settings.forecasters
    try:
        ahead = settings.model_family.seasons_ahead
        year, _ = calendar.seasons_ahead(project, step.population, step.as_of, ahead)[-1]
        return forecasters_needed(project, step.population, step.as_of, year)
    except EXPECTED_ERRORS:
        return set()  # The step itself reports it.


def share_made(steps: Sequence[Step]) -> float:
    """The populations go side by side, so this is the slowest one's share."""
    chains = _by_population(steps)
    return min((sum(one.official.done() for one in c) / len(c) for c in chains), default=1.0)


def _by_population(steps: Sequence[Step]) -> list[list[Step]]:
    names = dict.fromkeys(step.population for step in steps)
    return [[step for step in steps if step.population == name] for name in names]


def carry_out(steps: Sequence[Step], run_step: Callable[[Step], None]) -> None:
    """Each population takes its dates in order, as a warm start needs the fit before it."""
    chains = _by_population(steps)

    def run_chain(chain: list[Step]) -> None:
        try:
            for step in chain:
                if not step.official.done():
                    run_step(step)
        finally:
            _abandon(chain)

    threads = ThreadPoolExecutor(max(len(chains), 1))
    try:
        running = [
            threads.submit(contextvars.copy_context().run, run_chain, chain) for chain in chains
        ]
        for chain in running:
            chain.result()
    finally:
        _abandon(steps)  # After Ctrl-C, start nothing new.
        threads.shutdown(wait=False)


def _abandon(steps: Sequence[Step]) -> None:
    for step in steps:
        step.official.cancel()


def run_step(
    project: ProjectFolder, step: Step, submit: Submit, stages: issuing.Stages = PLAIN_STAGES
) -> None:
    """One population's failure is noted on its step, and does not stop the others."""

    def wait_for_feeding() -> dict[str, Forecast]:
        fed = {name: feeder.official.result() for name, feeder in step.feeding.items()}
        return {name: forecast for name, forecast in fed.items() if forecast}

    official = None
    try:
        with database.lingering(project.warehouse):
            occasion = stages.load(project, step.population, step.kind, step.as_of, step.models)
            made = issuing.make(occasion, wait_for_feeding, submit, stages)
        step.refused_models = [f"{m} {one.problem}" for m, one in made.items() if one.problem]
        official = project.forecast(made[OFFICIAL].forecast_id) if OFFICIAL in made else None
    except EXPECTED_ERRORS as error:
        step.failure = str(error)
    except Exception as error:
        if not step.official.cancelled():  # After Ctrl-C, Prefect takes no more tasks.
            log.exception("%s %s failed", step.population, step.as_of)
        step.failure = f"{type(error).__name__}: {error}"
    with suppress(InvalidStateError):  # The run was interrupted meanwhile.
        step.official.set_result(official)
