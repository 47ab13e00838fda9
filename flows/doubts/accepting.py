"""Accepting a doubt: someone has looked, and the data are right."""

from collections.abc import Sequence

from flows.errors import UsageError
from flows.outcome import Outcome
from flows.project_folder import ProjectFolder
from flows.settings.population import unknown
from warehouse import doubts


def accept(project: ProjectFolder, doubt_ids: Sequence[str], by: str | None) -> Outcome:
    """All of them or none. What was issued stays, until its date is run again."""
    outcome = Outcome()
    with project.writing() as connection:
        standing = doubts.standing(connection)
        for doubt_id in dict.fromkeys(one.strip().strip(".").lower() for one in doubt_ids):
            if not (populations := doubts.populations_with(connection, doubt_id)):
                choices = {one["doubt_id"] for one in standing}
                raise UsageError(unknown(doubt_id, choices, "a doubt of this project"))
            for population in populations:
                doubts.accept(connection, population, doubt_id, by)
            outcome.messages.append(f"Accepted {doubt_id}. It will not be raised again.")
            outcome.messages += [
                f"To issue {one['population']} again without it: "
                f"run --as-of {one['issued']} --only {one['population']}"
                for one in standing
                if one["doubt_id"] == doubt_id and one["serious"]
            ]
    return outcome
