"""`analyse rules`: how four ways of setting the bag would fare over twenty years."""

from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from flows.analyses.arguments import one_population, require_within
from flows.errors import FitError, UsageError
from flows.project_folder import ProjectFolder
from reports.finding import Finding

if TYPE_CHECKING:
    from flows.forecast.last_issue import LastIssue


def rules(
    project: ProjectFolder,
    population: Annotated[str | None, typer.Option(help="Needed if there are several.")] = None,
    area: Annotated[str, typer.Option(help="A region or a hunting area.")] = "total",
    share: Annotated[
        float | None, typer.Option(help="The share to take; by default the greatest allowed.")
    ] = None,
    bag: Annotated[
        float | None, typer.Option(help="The fixed bag; by default the share of a usual stock.")
    ] = None,
    threshold: Annotated[
        float | None, typer.Option(help="A density; by default the area's threshold.")
    ] = None,
    count_error: Annotated[
        float | None, typer.Option(help="The count's CV; by default that of the latest stock.")
    ] = None,
    take_error: Annotated[float, typer.Option(help="The CV of the bag around the quota.")] = 0.25,
    years: Annotated[int, typer.Option(help="The number of hunts.")] = 20,
) -> Finding:
    """Compare a fixed bag, fixed hunter-days, a fixed share and a share above a threshold."""
    from flows.forecast import advising
    from flows.settings.population import unknown
    from models.advice import prospects
    from models.advice import strategies as played
    from reports.analysis_figures import rules as shown

    require_within("--share", share, 0, played.MOST_TAKEN)
    require_within("--bag", bag, 0, np.inf)
    require_within("--threshold", threshold, 0, np.inf)
    require_within("--count-error", count_error, 0, 2)
    require_within("--take-error", take_error, 0, 2)
    require_within("--years", years, 2, 50)
    what = "a population with harvest advice as shares of its stock"
    population = one_population(project, population, lambda one: one.takes_a_share, what)
    issue, shares_now = _advising_fit(project, population)
    terms = advising.terms(project, population, issue.issued)
    areas = {one.name: one for one in reversed(terms.areas)}
    if area not in areas:
        raise UsageError(unknown(area, areas, "a region or hunting area"))
    hunts = range(terms.hunt_year, terms.hunt_year + years + 1)
    as_now, persistence = prospects.courses(issue, areas[area], hunts, terms.first_season[1])
    if count_error is None:
        count_error = prospects.count_error(issue, areas[area], terms.first_season[1])
    additivity = prospects.additivity(terms.rule, issue.seed, len(as_now))
    world = played.World(
        as_now, persistence, additivity, shares_now.get(area, 0.0), count_error, take_error
    )
    usual, habitat = float(np.median(as_now)), prospects.habitat_km2(areas[area], terms.areas)
    share = (terms.rule.greatest_share or 0) if share is None else share
    bag_per_km2 = share * usual if bag is None else _per_km2(bag, habitat, usual)
    warnings = []
    if threshold is None and not (threshold := areas[area].threshold):
        threshold = usual / 2
        warnings.append("No threshold is set, so half the usual density stands in for one.")
    quotas = played.quotas(share, bag_per_km2, usual, threshold)
    courses = {name: played.play(world, quota, issue.seed) for name, quota in quotas.items()}
    table = played.summary(courses, threshold, habitat)
    assumed = shown.assumptions(
        share, bag_per_km2, usual, count_error, take_error, terms.rule.additivity
    )
    simulated = project.settings.is_simulated(population)
    where = "" if area == "total" else f" in {area}"
    return Finding(
        title=f"Harvest rules for {population}{where}, {hunts[0]}–{hunts[-2]}",
        summary=[*shown.sentences(table, years, threshold), *assumed],
        table=table,
        figure_png=shown.figure(table, years, simulated),
        figure_alt=shown.ALT,
        warnings=warnings,
        simulated=simulated,
    )


def _advising_fit(project: ProjectFolder, population: str) -> tuple["LastIssue", dict[str, float]]:
    """The fit behind the latest advice, and each area's share shot lately."""
    from flows.forecast.last_issue import last_issue
    from flows.publish.advice import latest

    advice = latest(project, population).advice
    if not (advice and advice.by_shares):
        raise FitError(f"No model of {population} gave a stock to take a share of.")
    return last_issue(project, population, advice.terms["model"]), advice.terms["shares_now"]


def _per_km2(bag: float, habitat_km2: float | None, usual_density: float) -> float:
    if not habitat_km2:
        raise UsageError("--bag needs the area's habitat_km2, under `advice.areas`. Use --share.")
    if bag > (stock := usual_density * habitat_km2):
        raise UsageError(f"A bag of {bag:,.0f} is more than a usual stock, about {stock:,.0f}.")
    return bag / habitat_km2
