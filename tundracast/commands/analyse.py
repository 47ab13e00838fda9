"""`tundracast analyse`: one subcommand for each function in flows/analyses."""

import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer

from flows.analyses import analysing
from flows.settings.project import ANALYSES
from tundracast import Project, output


def analyses(folder: Path) -> typer.Typer:
    app = typer.Typer(
        help="Each analysis prints its findings, and writes a table and a figure to analyses/.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for name in ANALYSES:
        app.command(name)(_command(folder, name))
    return app


def _command(folder: Path, name: str) -> Callable[..., None]:
    """A command with the analysis's own arguments, but for the project."""

    def command(**arguments: Any) -> None:
        project = Project(folder)
        with output.working():
            finding = project.analyse(name, arguments)
        for warning in finding.warnings:
            print(f"Warning: {warning}", file=sys.stderr)
        label = " (simulated data)" if finding.simulated else ""
        print(finding.title + label, *finding.summary, sep="\n")
        print(*analysing.paths(project.folder, name), sep="\n")

    function = analysing.function(name)
    parameters = list(inspect.signature(function, eval_str=True).parameters.values())[1:]
    command.__doc__ = function.__doc__
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__dict__["__signature__"] = inspect.Signature(parameters)
    return command
