"""`analyse value`: what each source of covariates, and a longer series, adds to the forecasts."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Annotated

import numpy as np
import pandas as pd
import typer

from flows import progress
from flows.analyses.arguments import one_population
from flows.errors import FitError, UsageError
from flows.forecast import calendar
from flows.project_folder import ProjectFolder
from flows.provenance import seed_for
from flows.service import pool
from flows.settings.population import unknown
from flows.years import as_years
from models.inputs import ALL_AGES, Inputs, ModelError
from reports.finding import Finding
from warehouse.errors import DataError
from warehouse.kinds import KINDS

EVERYTHING = "everything"
DEFAULT_YEARS, FEWEST_YEARS, SHORTEST_SERIES, DEFAULT_LENGTHS = 8, 3, 5, (5, 10, 20)
Variant = Callable[[Inputs], Inputs]


def value(
    project: ProjectFolder,
    population: Annotated[str | None, typer.Option(help="Needed if there are several.")] = None,
    years: Annotated[
        str | None, typer.Option(help="The years to hindcast, as 2010-2018. Default: the last 8.")
    ] = None,
    model: Annotated[str | None, typer.Option(help="Default: the first of its models.")] = None,
    length: Annotated[
        list[int] | None, typer.Option(help="Lengths of series, in years. Default: 5, 10 and 20.")
    ] = None,
) -> Finding:
    """Whether the monitoring is worth it: hindcasts without each source, and on fewer years."""
    from checks.scores import paired_difference
    from reports.analysis_figures import value as shown

    what = "a population with a fitted model"
    population = one_population(project, population, lambda one: one.model_paths, what)
    settings = project.population(population)
    model = model or next(name for name in settings.candidates if name in settings.model_paths)
    if model not in settings.model_paths:
        raise UsageError(unknown(model, settings.model_paths, f"a fitted model of {population}"))
    try:
        record = project.inputs(population).years
    except ModelError as error:
        raise DataError(f"{population}: {error}. Has `tundracast ingest` run?") from error
    targets = _targets(project, population, years)
    variants = _variants(project, population, length, targets["year"].max() - record[0])
    workers = pool.shared(project.settings.compute)
    hindcast = partial(_hindcast, project, population, model, targets, workers)
    with progress.watching(), ThreadPoolExecutor(len(variants)) as threads:
        try:
            scores = pd.DataFrame(
                dict(zip(variants, threads.map(hindcast, variants.items()), strict=True))
            )
        except BaseException:
            workers.stop()
            raise
    if scores[EVERYTHING].count() < FEWEST_YEARS:
        raise FitError(f"The model {model} could forecast under {FEWEST_YEARS} of those years.")
    table = pd.DataFrame(
        {"variant": name} | paired_difference(scores[name], scores[EVERYTHING]) for name in scores
    )
    simulated = project.settings.is_simulated(population)
    lacking = scores.isna().sum()
    return Finding(
        title=f"The value of monitoring for {population}, {scores.index[0]}–{scores.index[-1]}",
        summary=shown.sentences(table, model),
        table=table,
        figure_png=shown.figure(table, simulated),
        figure_alt=shown.ALT,
        warnings=[f"{name}: {n} of the years gave no fit." for name, n in lacking.items() if n],
        simulated=simulated,
    )


def _targets(project: ProjectFolder, population: str, years: str | None) -> pd.DataFrame:
    """Each year's last issue date before its count."""
    surveyed = sorted(set(project.inputs(population).observations["year"]))
    chosen = surveyed[SHORTEST_SERIES:][-DEFAULT_YEARS:]
    if years:
        chosen = sorted(set(surveyed[1:]) & set(as_years(str(years))))
    if len(chosen) < FEWEST_YEARS:
        raise DataError(
            f"A comparison needs {FEWEST_YEARS} surveyed years to forecast, after "
            f"{SHORTEST_SERIES} to learn from. {population} has {len(chosen)}."
        )
    targets = calendar.hindcast_targets(project, population, range(chosen[0], chosen[-1] + 1))
    return targets[targets["year"].isin(chosen)].drop_duplicates("year", keep="last")


def _variants(
    project: ProjectFolder, population: str, lengths: list[int] | None, longest: int
) -> dict[str, Variant]:
    settings = project.population(population)
    by_source: dict[str, list[str]] = {}
    for name, covariate in settings.covariates.items():
        sources = sorted({str(one.source or one.population) for one in covariate.series})
        by_source.setdefault(" and ".join(sources), []).append(name)
    if len(by_source) > 1:
        by_source["any covariate"] = list(settings.covariates)
    variants: dict[str, Variant] = {EVERYTHING: lambda inputs: inputs}
    variants |= {
        f"without {source}": partial(_without, names) for source, names in by_source.items()
    }
    for length in lengths or [one for one in DEFAULT_LENGTHS if one < longest]:
        if length < FEWEST_YEARS:
            raise UsageError(f"--length is at least {FEWEST_YEARS} years.")
        variants[f"last {length} years only"] = partial(_last, project, population, length)
    if len(variants) == 1:
        raise DataError(f"{population} has no covariates, and too short a series to shorten.")
    return variants


def _without(names: list[str], inputs: Inputs) -> Inputs:
    """A covariate that never varies has no effect, so every model can do without it."""
    flat = {
        name: replace(
            one, values=pd.DataFrame(1.0, one.values.index, one.values.columns), forecasts={}
        )
        for name, one in inputs.covariates.items()
        if name in names
    }
    return replace(inputs, covariates={**inputs.covariates, **flat})


def _last(project: ProjectFolder, population: str, length: int, inputs: Inputs) -> Inputs:
    tables = dict(inputs.tables)
    for kind, rows in inputs.tables.items():
        if year := KINDS[kind].year:
            tables[kind] = rows[~(rows[year] <= inputs.years[-1] - length)]
    settings = project.population(population)
    return settings.model_family.inputs(tables, inputs.options, inputs.covariates, settings.roster)


def _hindcast(
    project: ProjectFolder,
    population: str,
    model: str,
    targets: pd.DataFrame,
    workers: pool.Pool,
    variant: tuple[str, Variant],
) -> pd.Series:
    """The mean CRPS at a site, by year. Each fit starts warm from the last, and none is stored."""
    from checks.scores import crps
    from flows.forecast.fitting import FitJob, fit_and_forecast
    from models.forecast import Forecast
    from models.summaries import at_real_effort

    (name, narrowed), compute = variant, project.settings.compute
    counted = project.inputs(population).observations
    counted = counted[counted["age_class"] == ALL_AGES]
    path, previous = project.population(population).model_paths[model], None
    scores = pd.Series(np.nan, targets["year"])
    for issued, year, season in targets.itertuples(index=False):
        seed = seed_for(project.settings.seed, population, model, year)
        try:
            whole = project.inputs(population, issued.date())
            inputs = narrowed(whole)
            wanted = inputs.targets([(year, season)])
            job = FitJob(
                path, inputs, wanted, seed, seed, previous, False, 60 * compute.fit_minutes
            )
            label = f"{population} {year} {name}"
            outcome = workers.call(label, compute.fit_minutes, fit_and_forecast, job)
        except (ModelError, FitError):
            continue
        if outcome.forecast:
            previous, drawn = outcome.posterior, Forecast.from_bytes(outcome.forecast)
            # Even the shortest series knows these sites, so all variants are scored alike.
            lately = whole.observations["site"][
                whole.observations["year"].isin(whole.years[-FEWEST_YEARS:])
            ]
            forecast, seen = at_real_effort(drawn, counted[counted["site"].isin(lately)])
            draws = forecast.counts(seen["effort"].to_numpy(), np.random.default_rng(seed))
            scores[year] = crps(draws, seen["count"].to_numpy()) if len(seen) else np.nan
    return scores
