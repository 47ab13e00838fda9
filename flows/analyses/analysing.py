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


def paths(folder: Path, name: str, source: str = "") -> tuple[Path, Path]:
    """Where the table and the figure go."""
    stem = _key(name, source)
    return folder / layout.ANALYSES / f"{stem}.csv", folder / layout.ANALYSES / f"{stem}.png"


def _key(name: str, source: str) -> str:
    return f"{name}-{source}" if source else name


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
    table = tables.csv_file(finding.table.assign(simulated=finding.simulated))
    # The files under the bare name are always the latest, whichever source that was.
    for source in {"", finding.source}:
        table_path, figure_path = paths(project.folder, name, source)
        write_for_reader(figure_path, finding.figure_png)
        write_for_reader(table_path, table)
    text = vars(finding) | {"table": to_json(finding.table), "figure_png": None}
    with project.writing() as connection:
        meeting.save_analysis(connection, _key(name, finding.source), text, finding.figure_png)
    return finding


def stored(project: ProjectFolder, name: str) -> list[Finding]:
    """The latest finding, or the latest about each of the project's sources."""
    with project.reading() as connection:
        keys = [_key(name, source) for source in project.settings.sources]
        found = [meeting.analysis(connection, key) for key in keys]
        if not any(found):
            found = [meeting.analysis(connection, name)]
    findings = []
    for text, figure_png in filter(None, found):
        text.update(table=from_json(text["table"]), figure_png=figure_png)
        findings.append(Finding(**text))
    return findings
