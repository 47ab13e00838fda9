"""Recording what the meeting decided."""

from collections.abc import Mapping
from datetime import date

from flows.errors import UsageError
from flows.project_folder import ProjectFolder
from flows.publish import advice, listing
from flows.settings.population import unknown
from models.summaries import TOTAL
from reports.content import Advice
from warehouse import meeting, scores


def record(
    project: ProjectFolder,
    population: str,
    decision: str,
    region: str | None,
    decided: date,
    bag: int | None = None,
    by: str | None = None,
) -> int:
    check(project, population, decision, region, decided, bag)
    with project.writing() as connection:
        made = decided, region, decision.strip(), bag, None if by is None else signature(by)
        decision_id = meeting.record_decision(connection, population, *made)
    listing.refresh(project.folder)
    return decision_id


def record_together(
    project: ProjectFolder,
    population: str,
    bags: Mapping[str, int],
    decision: str,
    decided: date,
    by: str,
) -> list[int]:
    """All or nothing. The text goes with the whole area."""
    units = ({TOTAL: None} if decision.strip() or not bags else {}) | dict(bags)
    parts = [
        (None, decision.strip(), bag) if u == TOTAL else (u, "", bag) for u, bag in units.items()
    ]
    for region, text, bag in parts:
        check(project, population, text, region, decided, bag)
    if found := _advice_on(project, population, decided):
        advice.require_parts_to_fit(found, bags)
    with project.writing() as connection:
        ids = [
            meeting.record_decision(connection, population, decided, area, text, bag, signature(by))
            for area, text, bag in parts
        ]
    listing.refresh(project.folder)
    return ids


def check(
    project: ProjectFolder,
    population: str,
    decision: str,
    region: str | None,
    decided: date,
    bag: int | None,
) -> None:
    areas = project.population(population).advice.areas
    if not decision.strip() and bag is None:
        raise UsageError("The decision is empty. Say what was decided, in quotes, or give --bag.")
    with project.reading() as connection:
        regions = {*scores.observations(connection, population)["region"], *areas} - {TOTAL}
    if region is not None and region not in regions:
        raise UsageError(unknown(region, regions, f"a region of {population}"))
    if bag is not None:
        advice.require_a_bag(bag)
        _refuse_more_than_the_stock(project, population, region or TOTAL, decided, bag)


def withdraw(project: ProjectFolder, decision_id: int, by: str) -> None:
    """Later reports no longer recall it. The record keeps it, with who withdrew it first."""
    with project.writing() as connection:
        if decision_id not in [one["decision_id"] for one in meeting.every_decision(connection)]:
            raise UsageError(f"There is no decision {decision_id!r}. `decisions` lists them.")
        meeting.withdraw(connection, decision_id, signature(by))
    listing.refresh(project.folder)


def signature(by: str) -> str:
    if not (name := " ".join(by.split())):
        raise UsageError("The name is empty. Say who does this, as in --by 'the board'.")
    return name


def _advice_on(project: ProjectFolder, population: str, day: date) -> Advice | None:
    try:
        return advice.latest(project, population, day).advice
    except UsageError:
        return None  # Nothing is known of the stock.


def _refuse_more_than_the_stock(
    project: ProjectFolder, population: str, unit: str, decided: date, bag: int
) -> None:
    found = _advice_on(project, population, decided)
    # Where animals walk in, or were counted in part, the curve's end is not the stock.
    if found and found.terms["kind"] != "culls" and not found.terms["is_harvest"]:
        is_current = found.options["year"] + (not found.by_shares) > decided.year
        own = found.options[(found.options["unit"] == unit) & is_current]
        if bag > own["bag"].max():
            advice.at_bag(found, bag, unit)
