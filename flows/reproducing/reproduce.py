"""Refits an issued forecast in a scratch folder, and says whether the two agree."""

import tempfile
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from checks import agreement
from flows import layout, progress
from flows.errors import FitError, SettingsError, UsageError
from flows.forecast import basis, issuing, plan
from flows.forecast.occasion import Occasion
from flows.forecast.refit import Submit, in_this_process
from flows.outcome import Outcome
from flows.project_folder import ProjectFolder
from flows.provenance import code_version
from flows.reproducing import comparing
from flows.reproducing.rebuilding import Rebuilt, rebuild
from flows.settings.population import unknown
from models.ensemble import OFFICIAL
from warehouse import database, editions, forecasts
from warehouse.errors import DataError
from warehouse.forecasts import StoredForecast

MOST_SHOWN = 12


def reproduce(
    project: ProjectFolder, population: str, as_of: date | None, revision: int | None
) -> Outcome:
    official = _issued(project, population, as_of, revision)
    name = f"{population} as of {official.issued}, revision {official.revision},"
    outcome = Outcome()
    with (
        tempfile.TemporaryDirectory(prefix="tundracast-") as scratch,
        database.lingering(layout.warehouse_path(Path(scratch))),
        progress.watching(),
    ):
        try:
            rebuilt = rebuild(project, official, Path(scratch))
        except (DataError, SettingsError) as error:
            return Outcome(problems=[f"{name} cannot be reproduced. {error}"])
        again, failures = _refit(rebuilt, official)
        outcome.messages += [*rebuilt.notes, *_unlike(rebuilt.project, official, again)]
        if failures or not again:
            outcome.problems.append(f"{name} is not reproduced. {' '.join(failures)}")
            return outcome
        found = comparing.pairs((project, official), (rebuilt.project, again))
    figures = sum(one.figures for one in found)
    limit, worst = agreement.limit(figures), sorted(found, key=lambda one: -one.errors)
    apart = [one for one in worst if one.errors > limit]
    shown = [one for one in found if one.is_headline and one not in apart] + apart[:MOST_SHOWN]
    outcome.messages += [
        f"{one.what}: issued {one.issued}, refitted {one.again}" + ": DIFFERS" * (one in apart)
        for one in shown
    ]
    if apart:
        outcome.problems.append(
            f"{name} is not reproduced: {len(apart)} of {len(found)} results differ by more than "
            "Monte Carlo error."
        )
    else:
        outcome.messages.append(
            f"{name} agrees within Monte Carlo error. The greatest of {figures:,} differences is "
            f"{worst[0].errors:.1f} standard errors, and the limit is {limit:.1f}."
        )
    return outcome


def _issued(
    project: ProjectFolder, population: str, as_of: date | None, revision: int | None
) -> StoredForecast:
    """The population need no longer be in the settings."""
    with project.reading() as connection:
        issued = forecasts.issued_by(connection, population, OFFICIAL, date.max)
        names = {one["population"] for one in editions.officials(connection).values()}
    if not issued:
        raise UsageError(unknown(population, names, "a population with an issued forecast"))
    if not (that_day := {one.revision: one for one in issued if one.issued == as_of}):
        dates = ", ".join(sorted({str(one.issued) for one in issued}))
        raise UsageError(f"{population} has no forecast issued as of {as_of}. It has {dates}.")
    if revision is not None and revision not in that_day:
        raise UsageError(f"That forecast has no revision {revision}. Its last is {max(that_day)}.")
    return that_day[revision or max(that_day)]


def _refit(rebuilt: Rebuilt, official: StoredForecast) -> tuple[StoredForecast | None, list[str]]:
    """By the stages of a run, from cold starts. Also returns what failed."""
    # They came from the scores of the time, which later counts and hindcasts have changed.
    weights = {name: one.findings["weights"] for name, one in rebuilt.officials.items()}

    def load(*arguments: Any) -> Occasion:
        occasion = issuing.load(*arguments)
        models = list(weights[occasion.population])
        return replace(occasion, models=models, candidates=models)

    def issue(occasion: Occasion, members: issuing.Members, submit: Submit) -> StoredForecast:
        if failed := [f"The model {m} {one.problem}" for m, one in members.items() if one.problem]:
            raise FitError(". ".join(failed))
        return issuing.issue(occasion, members, submit, weights[occasion.population])

    project, step = rebuilt.project, plan.Step(official.population, "issued", official.issued)
    steps = plan.with_feeders(project, [step])
    for one in steps:
        if one.population not in rebuilt.officials:  # It gave no forecast then either.
            one.official.set_result(None)
    stages = replace(plan.PLAIN_STAGES, load=load, issue=issue)
    plan.carry_out(steps, partial(plan.run_step, project, submit=in_this_process, stages=stages))
    failures = [f"{one.population}: {one.failure}." for one in steps if one.failure]
    with project.reading() as connection:
        again = forecasts.current(connection, step.population, OFFICIAL, "issued", step.as_of)
    return again, failures


def _unlike(
    scratch: ProjectFolder, official: StoredForecast, again: StoredForecast | None
) -> list[str]:
    """What could not be put back as it was, and so may explain a difference."""
    said = []
    if official.code_version != code_version():
        said.append(
            f"It was issued by Tundracast {official.code_version}, and is refitted by "
            f"{code_version()}, whose models may differ."
        )
    then = official.findings.get("basis", {})
    now = again.findings["basis"] if again else basis.of_candidates(scratch, official.population)
    return said + [
        f"Your own model {key.rpartition('.')[2]} has been edited since. Its code is not archived."
        for key in sorted(then.keys() & now.keys())
        if key.rpartition(".")[0].split(".")[-1] == "model" and then[key] != now[key]
    ]
