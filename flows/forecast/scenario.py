"""What-ifs from the stored posterior."""

import logging
import math
from dataclasses import replace

import pandas as pd

from flows.errors import UsageError
from flows.forecast import calendar
from flows.forecast.last_issue import last_issue
from flows.project_folder import ProjectFolder
from flows.settings.population import unknown
from models import explain, summaries
from models.covariates import Scenario

log = logging.getLogger("tundracast")
MOST_YEARS = 30


def what_if(
    project: ProjectFolder, population: str, scenario: Scenario, years: int, model: str | None
) -> pd.DataFrame:
    """Abundance as now and under the scenario, on shared draws."""
    if not 1 <= years <= MOST_YEARS:
        raise UsageError(f"A scenario looks 1 to {MOST_YEARS} years ahead.")
    if not (scenario.harvest >= 0 and scenario.immigration >= 0):
        raise UsageError("Harvest and immigration are multiples of today's, so 0 or more.")
    if scenario.bag is not None and not 0 <= scenario.bag < math.inf:
        raise UsageError("The bag is a number of animals, so 0 or more.")
    if {"bag", "harvest"} <= scenario.levers():
        raise UsageError("Give either the bag or a multiple of today's harvest, not both.")
    settings = project.population(population)
    issue = last_issue(project, population, model)
    used = {term.covariate for term in issue.model.terms(issue.inputs)}
    for name in [*scenario.fixed, *scenario.shifted]:
        if name not in used:
            raise UsageError(unknown(name, used, f"a covariate of the model {issue.model_name}"))
    seasons = years * issue.inputs.observations["season"].nunique()
    targets = issue.inputs.targets(
        calendar.seasons_ahead(project, population, issue.issued, seasons)
    )
    scenario = replace(scenario, harvest_from_year=issue.issued.year)
    if unheeded := scenario.levers() - issue.model.levers(issue.inputs):
        hint = " That needs a population with the option `census`." if "bag" in unheeded else ""
        raise UsageError(f"The model {issue.model_name} cannot vary {min(unheeded)}.{hint}")
    options = {explain.AS_NOW: Scenario(), "scenario": scenario}
    units = [summaries.TOTAL, *targets["region"]]
    table = explain.compare(issue, targets, options, {u: settings.threshold(u) for u in units})
    note = " ".join(
        f"The scenario takes {name} beyond what the model has seen, so its effect is cut off at "
        f"{issue.model.driver_limit_sd:g} standard deviations from the mean."
        for name in explain.beyond_the_limit(issue, targets, scenario)
    )
    if note:
        log.warning(note)
    return (
        table.drop(columns=["q25", "q75"])
        .assign(
            variable=settings.model_family.measure(issue.inputs).abundance,
            model=issue.model_name,
            issued=issue.issued,
            simulated=project.settings.is_simulated(population),
            note=note,
        )
        .sort_values(
            ["year", "season", "level", "unit"],
            ascending=[True, False, False, True],
            kind="stable",
            ignore_index=True,
        )
    )
