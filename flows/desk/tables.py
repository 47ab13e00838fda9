"""The tables that can be taken to Excel."""

from dataclasses import asdict
from typing import Any

from flows.desk.journal import Journal
from flows.errors import UsageError
from flows.project_folder import ProjectFolder
from flows.settings.population import unknown
from reports import spreadsheet
from warehouse import meeting, standing

NAMES = (*standing.TABLES, "decisions", "changes")


def workbook(project: ProjectFolder, name: str) -> bytes:
    if name not in NAMES:
        raise UsageError(unknown(name, NAMES, "a table"))
    columns, rows = _table(project, name)
    if len(rows) > spreadsheet.MOST_ROWS:
        raise UsageError(f"{name} has {len(rows):,} rows, which is more than Excel can hold.")
    if "population" in columns and "simulated" not in columns:
        settings, at = project.settings, columns.index("population")
        simulated = set(filter(settings.is_simulated, settings.populations))
        columns, rows = [*columns, "simulated"], [(*row, row[at] in simulated) for row in rows]
    return spreadsheet.workbook(name, columns, rows)


def _table(project: ProjectFolder, name: str) -> tuple[list[str], list[tuple[Any, ...]]]:
    if name == "changes":
        entries = [tuple(asdict(one).values()) for one in Journal(project.folder).entries()]
        return ["at_utc", "by", "action", "detail"], entries
    with project.reading() as connection:
        if name != "decisions":
            return standing.table(connection, name)
        found = meeting.every_decision(connection)
    return list(found[0] if found else ["population"]), [tuple(one.values()) for one in found]
