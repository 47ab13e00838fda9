"""What-ifs from the stored posterior."""

import logging
import math
from dataclasses import replace

import pandas as pd

from flows.errors import UsageError
from flows.forecast import areas, calendar
from flows.forecast.last_issue import last_issue
from flows.project_folder import ProjectFolder
from flows.settings.population import unknown
from models import explain, summaries
from models.covariates import Scenario
from models.explain import Fitted

log = logging.getLogger("tundracast")
MOST_YEARS = 30
NEARLY_NONE = 0.01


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
        hint = " That needs the option `census` or `counted_share`." if "bag" in unheeded else ""
        raise UsageError(f"The model {issue.model_name} cannot vary {min(unheeded)}.{hint}")
    options = {explain.AS_NOW: Scenario(), "scenario": scenario}
    units = areas.of(project, population, issue.issued, targets["season"].iloc[0])
    thresholds = {unit.name: unit.threshold for unit in units if unit.level != "area"}
    table = explain.compare(issue, targets, options, thresholds)
    table = table.assign(variable=settings.model_family.measure(issue.inputs).abundance)
    notes = [
        f"The scenario takes {name} beyond what the model has seen, so its effect is cut off at "
        f"{issue.model.driver_limit_sd:g} standard deviations from the mean."
        for name in explain.beyond_the_limit(issue, targets, scenario)
    ]
    if scenario.months or scenario.bag is not None:
        within_years, warnings = _details(issue, targets, scenario)
        notes += warnings or _emptied(table)
        if scenario.months:
            table = pd.concat([table, within_years], ignore_index=True)
    if note := " ".join(notes):
        log.warning(note)
    return (
        table.drop(columns=["q25", "q75"])
        .assign(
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


def _emptied(table: pd.DataFrame) -> list[str]:
    medians = table[table["level"] == "total"].pivot_table("q50", "year", "option")
    years = medians.index[medians["scenario"] < NEARLY_NONE * medians[explain.AS_NOW]]
    return [
        f"By {year} the bag has taken nearly every animal, so it cannot be taken in full."
        for year in years[:1]
    ]


def _details(
    fitted: Fitted, targets: pd.DataFrame, scenario: Scenario
) -> tuple[pd.DataFrame, list[str]]:
    """Rows for the model's further measures of the total, and its warnings."""
    years = sorted(set(targets["year"]))
    changed, warnings = fitted.model.scenario_details(fitted, years, scenario)
    as_now, _ = fitted.model.scenario_details(fitted, years, Scenario())
    total = {"level": "total", "unit": summaries.TOTAL, "year": years, "season": "annual"}
    rows = []
    for variable in changed:
        for option, measures in {explain.AS_NOW: as_now, "scenario": changed}.items():
            draws = measures[variable]
            difference = summaries.quantiles(draws - as_now[variable])
            found = {"variable": variable, "option": option, "mean": draws.mean(axis=0)}
            found |= {f"difference_{end}": difference[end] for end in ("q05", "q95")}
            rows.append(pd.DataFrame(total | found | summaries.quantiles(draws)))
    return pd.concat(rows) if rows else pd.DataFrame(), warnings
