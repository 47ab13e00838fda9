"""Recording what the meeting decided."""

from datetime import date

from flows.errors import UsageError
from flows.project_folder import ProjectFolder
from flows.settings.population import unknown
from warehouse import meeting, scores


def record(
    project: ProjectFolder, population: str, decision: str, region: str | None, decided: date
) -> None:
    project.population(population)
    if not decision.strip():
        raise UsageError("The decision is empty. Say what was decided, in quotes.")
    with project.writing() as connection:
        regions = set(scores.observations(connection, population)["region"])
        if region is not None and region not in regions:
            raise UsageError(unknown(region, regions, f"a region of {population}"))
        meeting.record_decision(connection, population, decided, region, decision.strip())
