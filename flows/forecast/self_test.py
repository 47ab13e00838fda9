"""A population's first run hindcasts its last years, for weights and a track record."""

from datetime import date

from flows.forecast import calendar, plan
from flows.project_folder import ProjectFolder
from models.ensemble import OFFICIAL
from warehouse import forecasts

# Each year costs a refit, so a programme with more observations than this takes fewer.
SMALL_PROGRAMME = 300
YEARS_IF_SMALL, YEARS_IF_LARGE = 5, 3
# A forecast from a shorter record says little about one from today's.
FEWEST_YEARS_BEFORE = 5


def steps(project: ProjectFolder, population: str, today: date) -> list[plan.Step]:
    """None once a forecast has been issued. Each is made at the same time of year as today's."""
    with project.reading() as connection:
        has_issued = forecasts.issued_by(connection, population, OFFICIAL, date.max)
    if has_issued or not project.settings.self_test:
        return []
    try:
        seen = project.own_inputs(population, today).observations
        years = sorted(set(seen["year"]))[FEWEST_YEARS_BEFORE:]
        years = years[-(YEARS_IF_SMALL if len(seen) <= SMALL_PROGRAMME else YEARS_IF_LARGE) :]
        dates = calendar.dates_like(project, population, years, today)
    except plan.EXPECTED_ERRORS:
        return []  # The forecast itself reports it.
    return [plan.Step(population, "hindcast", as_of) for as_of in dates]
