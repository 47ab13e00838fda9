"""`tundracast analyse`: one subcommand for each function in flows/analyses."""

import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer
from typer.core import TyperCommand

from flows.analyses import analysing
from flows.settings.project import ANALYSES
from tundracast import Project, output


class _TakesLists(TyperCommand):
    """Reads `--treated North South` as `--treated North --treated South`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        lists = {flag for one in self.params if one.multiple for flag in one.opts}
        spelt_out, flag = [], ""
        for before, word in zip(["", *args], args, strict=False):
            if word.startswith("--"):
                flag = word.partition("=")[0]
            elif flag in lists and before != flag:
                spelt_out.append(flag)
            spelt_out.append(word)
        return super().parse_args(ctx, spelt_out)


def analyses(folder: Path) -> typer.Typer:
    app = typer.Typer(
        help="Each analysis prints its findings, and writes a table and a figure to analyses/.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for name in ANALYSES:
        app.command(name, cls=_TakesLists)(_command(folder, name))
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
        print(*analysing.paths(project.folder, name, finding.source), sep="\n")

    function = analysing.function(name)
    parameters = list(inspect.signature(function, eval_str=True).parameters.values())[1:]
    command.__doc__ = function.__doc__
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__dict__["__signature__"] = inspect.Signature(parameters)
    return command
