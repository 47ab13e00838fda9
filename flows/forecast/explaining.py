"""What the leading model adds to an issued forecast: abundance, drivers and harvest options."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from flows.forecast import own_models
from flows.forecast.findings import to_json
from models import explain, outlook, registry, summaries
from models.covariates import Scenario
from models.explain import Fitted
from models.forecast import Forecast
from models.inputs import Inputs
from models.sampling.posterior import Posterior

# A harvest shows in the population at most this many years after the first forecast season.
DECISION_YEARS = 3


@dataclass(frozen=True)
class ExplainJob:
    family: str
    model_path: str
    inputs: Inputs
    posterior: bytes
    seed: int
    targets: pd.DataFrame
    thresholds: Mapping[str, float | None]
    this_year: int


@dataclass(frozen=True)
class Explanation:
    """`estimates` are for the usual sites that the last count lacks."""

    findings: dict[str, Any] = field(default_factory=dict)
    estimates: Forecast | None = None


def explain_leading_model(job: ExplainJob) -> Explanation:
    family = registry.family(job.family)
    model = own_models.load(job.model_path)
    fitted = Fitted(model, job.inputs, Posterior.from_bytes(job.posterior), job.seed)
    abundance = explain.compare(fitted, job.targets, {explain.AS_NOW: Scenario()}, {})
    notes = model.notes(job.inputs)
    for term in model.terms(job.inputs):
        if gaps := term.gaps(job.inputs):
            notes.append(
                f"The covariate {term.covariate} is missing at some sites in "
                f"{', '.join(map(str, gaps))}. That year's mean at the other sites stands in, "
                "or else the long-run mean."
            )
    found = {
        "abundance": to_json(abundance[[*summaries.POOL_COLUMNS, *summaries.QUANTILES]].dropna()),
        "effects": to_json(explain.effects(fitted.posterior)),
        "uncertainty": explain.uncertainty_shares(fitted, job.targets),
        "decisions": to_json(_decision_table(job, fitted, family.harvest_options)),
        "harvest_is_correlation": any(t.covariate == "harvest" for t in model.terms(job.inputs)),
        "model_notes": notes,
        "cautions": model.cautions(fitted.posterior, job.inputs),
    }
    return Explanation(found, _estimates(fitted, job.targets))


def _estimates(fitted: Fitted, targets: pd.DataFrame) -> Forecast | None:
    unsurveyed = outlook.unsurveyed(fitted.inputs, targets)
    recent = unsurveyed["year"].isin(fitted.inputs.years[-2:]).all()
    if fitted.model.estimates_unsurveyed and len(unsurveyed) and recent:
        return fitted.forecast(unsurveyed).thinned()
    return None


def _decision_table(
    job: ExplainJob, fitted: Fitted, options: Mapping[str, Scenario]
) -> pd.DataFrame:
    """The options side by side, in the first year that they can make a difference."""
    if not options:
        return pd.DataFrame()
    year, season = job.targets[["year", "season"]].iloc[0]
    targets = job.inputs.targets((year + ahead, season) for ahead in range(DECISION_YEARS))
    options = {name: replace(one, harvest_from_year=job.this_year) for name, one in options.items()}
    table = explain.affected(explain.compare(fitted, targets, options, job.thresholds))
    return table[table["year"] == table["year"].min()]
