"""What goes with an issued forecast besides its draws. It is stored, so it never changes either."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import Any

import pandas as pd

from models import explain, registry, summaries
from models.covariates import Scenario
from models.explain import Fitted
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


def to_json(frame: pd.DataFrame) -> dict[str, Any]:
    return json.loads(frame.to_json(orient="split", index=False, double_precision=15))


def from_json(table: Mapping[str, Any] | None) -> pd.DataFrame:
    if table is None:
        return pd.DataFrame()
    return (
        pd.DataFrame(table["data"], columns=table["columns"]).fillna(float("nan")).infer_objects()
    )


def explain_leading_model(job: ExplainJob) -> dict[str, Any]:
    family = registry.family(job.family)
    model = resolve_name(job.model_path)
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
    return {
        "abundance": to_json(abundance[[*summaries.POOL_COLUMNS, *summaries.QUANTILES]].dropna()),
        "effects": to_json(explain.effects(fitted.posterior)),
        "uncertainty": explain.uncertainty_shares(fitted, job.targets),
        "decisions": to_json(_decision_table(job, fitted, family.harvest_options)),
        "harvest_is_correlation": any(t.covariate == "harvest" for t in model.terms(job.inputs)),
        "model_notes": notes,
    }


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
