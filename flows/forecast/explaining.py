"""What the leading model adds to an issued forecast: abundance, drivers, stock and advice."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import pandas as pd

from flows.forecast import advising, own_models
from flows.forecast.findings import to_json
from flows.forecast.refit import Submit
from flows.known_data import KnownData
from flows.project_folder import ProjectFolder
from models import explain, outlook, registry, summaries
from models.covariates import Scenario
from models.explain import Fitted
from models.forecast import Forecast
from models.inputs import Inputs
from models.sampling.posterior import Posterior
from warehouse import fits
from warehouse.forecasts import StoredForecast

# The shares of uncertainty are shown as rough bars.
DRAWS_A_CHAIN_FOR_SHARES = 250


@dataclass(frozen=True)
class ExplainJob:
    family: str
    model_path: str
    inputs: Inputs
    posterior: bytes
    seed: int
    targets: pd.DataFrame
    terms: advising.Terms


@dataclass(frozen=True)
class Explanation:
    """`estimates` are for the usual sites that the last count lacks."""

    findings: dict[str, Any] = field(default_factory=dict)
    estimates: Forecast | None = None
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


def stored_posteriors(
    project: ProjectFolder, members: Iterable[StoredForecast]
) -> Iterator[tuple[str, int, bytes]]:
    """The model, seed and posterior of each member that has one."""
    for member in members:
        with project.reading() as connection:
            fit = fits.by_id(connection, member.fit_id) if member.fit_id else None
        if posterior := fit and fits.load_posterior(project.folder, fit):
            yield member.model, member.seed, posterior


def explain_best(
    data: KnownData,
    population: str,
    as_of: date,
    by_weight: Iterable[tuple[str, int, bytes]],
    inputs: Inputs,
    targets: pd.DataFrame,
    submit: Submit,
    official: Forecast,
) -> Explanation:
    """Drivers and advice need a mechanism, so they come from the best fitted model.

    If that one cannot say what a bag does, the advice is from the best that does.
    """
    best, settings = Explanation(), data.settings.populations[population]
    for model, seed, posterior in by_weight:
        terms, path = advising.terms(data, population, as_of, official), settings.model_paths[model]
        job = ExplainJob(settings.family, path, inputs, posterior, seed, targets, terms)
        said = submit(f"{population} {as_of} outlook", explain_model, job).result()
        if not best.findings:
            best = replace(said, findings=said.findings | {"leading_model": model})
        if "advice" in said.findings:
            said.findings["advice"]["model"] = model
        if "advice" in said.findings or not terms.is_hunted:
            advice = {key: said.findings.get(key) for key in ("advice", "decisions", "ratios")}
            return replace(best, findings=best.findings | advice, tables=said.tables)
    return best


def explain_model(job: ExplainJob) -> Explanation:
    family = registry.family(job.family)
    model = own_models.load(job.model_path)
    fitted = Fitted(model, job.inputs, Posterior.from_bytes(job.posterior), job.seed)
    thresholds = {area.name: area.threshold for area in job.terms.areas}
    abundance = explain.compare(fitted, job.targets, {explain.AS_NOW: Scenario()}, thresholds)
    abundance = abundance[[*summaries.POOL_COLUMNS, *summaries.QUANTILES, "threshold", "risk"]]
    thinned = replace(fitted, posterior=fitted.posterior.thinned(DRAWS_A_CHAIN_FOR_SHARES))
    notes = model.notes(job.inputs)
    for term in model.terms(job.inputs):
        if gaps := term.gaps(job.inputs):
            notes.append(
                f"The covariate {term.covariate} is missing at some sites in "
                f"{', '.join(map(str, gaps))}. That year's mean at the other sites stands in, "
                "or else the long-run mean."
            )
    found = {
        "abundance": to_json(abundance.dropna(subset="q50")),
        "effects": to_json(explain.effects(fitted.posterior)),
        "uncertainty": explain.uncertainty_shares(thinned, job.targets),
        "harvest_is_correlation": any(t.covariate == "harvest" for t in model.terms(job.inputs)),
        "model_notes": notes,
        "cautions": model.cautions(fitted.posterior, job.inputs),
        "comparisons": {name: to_json(one) for name, one in model.comparisons(fitted).items()},
    }
    advice, tables = advising.work_out(fitted, family, job.terms)
    return Explanation(found | advice, _estimates(fitted, job.targets), tables)


def _estimates(fitted: Fitted, targets: pd.DataFrame) -> Forecast | None:
    unsurveyed = outlook.unsurveyed(fitted.inputs, targets)
    recent = unsurveyed["year"].isin(fitted.inputs.years[-2:]).all()
    if fitted.model.estimates_unsurveyed and len(unsurveyed) and recent:
        return fitted.forecast(unsurveyed).thinned()
    return None
