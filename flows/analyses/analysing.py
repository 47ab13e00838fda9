"""Runs an analysis by name, and keeps its result for the report."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from flows import layout
from flows.errors import FitError, UsageError
from flows.forecast.findings import from_json, to_json
from flows.project_folder import ProjectFolder
from flows.settings.population import unknown
from flows.settings.project import ANALYSES
from models.inputs import ModelError
from reports import tables
from reports.finding import Finding
from warehouse import meeting
from warehouse.files import write_for_reader


def function(name: str) -> Callable[..., Finding]:
    if name not in ANALYSES:
        raise UsageError(unknown(name, ANALYSES, "an analysis"))
    return resolve_name(f"flows.analyses.{name}:{name}")


def paths(folder: Path, name: str) -> tuple[Path, Path]:
    """Where the table and the figure go."""
    return folder / layout.ANALYSES / f"{name}.csv", folder / layout.ANALYSES / f"{name}.png"


def analyse(project: ProjectFolder, name: str, arguments: Mapping[str, Any]) -> Finding:
    run = function(name)
    try:
        call = inspect.signature(run).bind(project, **arguments)
    except TypeError as error:
        raise UsageError(f"analyse {name}: {error}") from None
    try:
        finding = run(*call.args, **call.kwargs)
    except ModelError as error:
        raise FitError(f"analyse {name}: {error}") from error
    table_path, figure_path = paths(project.folder, name)
    write_for_reader(figure_path, finding.figure_png)
    write_for_reader(table_path, tables.csv_file(finding.table.assign(simulated=finding.simulated)))
    text = vars(finding) | {"table": to_json(finding.table), "figure_png": None}
    with project.writing() as connection:
        meeting.save_analysis(connection, name, text, finding.figure_png)
    return finding


def stored(project: ProjectFolder, name: str) -> Finding | None:
    with project.reading() as connection:
        found = meeting.analysis(connection, name)
    if not found:
        return None
    text, figure_png = found
    text.update(table=from_json(text["table"]), figure_png=figure_png)
    return Finding(**text)
