"""`analyse drivers`: which vital rates made a fox population's growth change."""

from typing import Annotated

import numpy as np
import typer

from flows.analyses.arguments import one_population
from flows.project_folder import ProjectFolder
from reports.finding import Finding
from warehouse.errors import DataError

# With fewer seasons, the year effects mostly repeat their priors.
SHORT_RECORD_YEARS = 10


def drivers(
    project: ProjectFolder,
    population: Annotated[
        str | None, typer.Option(help="A population of the family fox, if there are several.")
    ] = None,
) -> Finding:
    """Which vital rates drove the changes in a fox population's growth."""
    from flows.forecast.last_issue import last_issue
    from models.fox import ltre
    from models.fox.family import FAMILY
    from reports.analysis_figures import drivers as shown

    what = 'a population with family = "fox"'
    population = one_population(project, population, lambda one: one.family == "fox", what)
    issue = last_issue(project, population)
    if issue.model_name not in FAMILY.models:  # A model of the user's own leads.
        built_in = [m for m in project.population(population).candidates if m in FAMILY.models]
        unsuited = FAMILY.unsuited(issue.inputs, set())
        issue = last_issue(project, population, min(built_in or ["ipm"], key=unsuited.__contains__))
    model, inputs, posterior = issue.model, issue.inputs, issue.posterior
    if len(inputs.years) < ltre.FEWEST_YEARS:
        raise DataError(
            f"Comparing growth between years needs {ltre.FEWEST_YEARS} seasons, and {population} "
            f"has {len(inputs.years)}."
        )
    rates = ltre.YearlyRates.of(posterior)
    table = ltre.contributions(rates, inputs.years)
    warnings = model.notes(inputs)
    if len(inputs.years) < SHORT_RECORD_YEARS:
        warnings.insert(
            0, f"With only {len(inputs.years)} seasons, the ranking owes much to the priors."
        )
    simulated = project.settings.is_simulated(population)
    return Finding(
        title=f"Drivers of change in {population}, {inputs.years[0]}–{inputs.years[-1]}",
        summary=shown.sentences(table, float(np.median(ltre.share_explained(rates)))),
        table=table,
        figure_png=shown.figure(table, simulated),
        figure_alt=shown.ALT,
        warnings=warnings,
        simulated=simulated,
    )
