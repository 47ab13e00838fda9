"""A population's first run hindcasts its last years, for weights and a track record."""

from collections.abc import Sequence
from datetime import date

from flows.forecast import calendar, plan
from flows.forecast.issuing import observed
from flows.project_folder import ProjectFolder
from models.ensemble import OFFICIAL
from warehouse import forecasts

# Each year costs a refit, so a programme with more observations than this takes fewer.
SMALL_PROGRAMME = 300
YEARS_IF_SMALL, YEARS_IF_LARGE = 5, 3
# A forecast from a shorter record says little about one from today's.
FEWEST_YEARS_BEFORE = 5


def steps(project: ProjectFolder, population: str, today: date) -> list[plan.Step]:
    """Made at the first forecast's time of year, and again only if they no longer hold."""
    with project.reading() as connection:
        issued = forecasts.issued_by(connection, population, OFFICIAL, date.max)
    first = issued[0].issued if issued else today
    if today < first or not project.settings.self_test:
        return []
    try:
        seen = project.own_inputs(population, first).observations
        years = sorted(set(seen["year"]))[FEWEST_YEARS_BEFORE:]
        years = years[-(YEARS_IF_SMALL if len(seen) <= SMALL_PROGRAMME else YEARS_IF_LARGE) :]
        dates = calendar.dates_like(project, population, years, first)
        if issued and not _is_outdated(project, population, dates, retry=today == first):
            return []
    except plan.EXPECTED_ERRORS:
        return []  # The forecast itself reports it.
    return [plan.Step(population, "hindcast", as_of) for as_of in dates]


def _is_outdated(
    project: ProjectFolder, population: str, dates: Sequence[date], retry: bool
) -> bool:
    """Old counts have been corrected or, if to `retry`, a year or a model is missing."""
    with project.reading() as connection:
        found = [forecasts.current(connection, population, OFFICIAL, "hindcast", d) for d in dates]
    made = [one for one in found if one and "observed" in one.findings]
    if made and retry and (not all(found) or any(one.findings["dropped"] for one in made)):
        return True
    return any(
        one.findings["observed"] != observed(project, population, one.issued) for one in made
    )
