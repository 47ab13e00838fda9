"""Starting a project and getting data into it."""

import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

import tundracast
from tundracast import Project, output

app = typer.Typer()


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("tundracast-demo"),
) -> None:
    """Run two annual cycles on simulated data, and print the report's path."""
    with output.working():
        outcome = tundracast.demo(folder)
    program = [sys.executable, "-m", "tundracast"] if sys.argv[0].endswith(".py") else sys.argv[:1]
    command = subprocess.list2cmdline([*program, "-C", str(folder), "desk"])
    print(f"To open the project in a browser, run: {command}", file=sys.stderr)
    output.finish(outcome)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    example: Annotated[
        str | None,
        typer.Option(help="finnmark, victoria, brittany, goose, bison, lynx, flyway or svalbard."),
    ] = None,
    data: Annotated[Path | None, typer.Option(help="The folder with the example's files.")] = None,
) -> None:
    """Start a project folder."""
    print(tundracast.init(folder, example, data).folder / "tundracast.toml")


@app.command()
def add(
    context: typer.Context,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    yes: Annotated[
        bool,
        typer.Option("--yes", "-y", help="Ask nothing. Stop if a question has no safe answer."),
    ] = False,
    answer: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Answer a question beforehand. May be repeated."),
    ] = None,
) -> None:
    """Draft the settings for new files, and say what was understood from them."""
    answers = {}
    for text in answer or ():
        name, _, value = text.partition("=")
        if not value:
            raise tundracast.UsageError(f"--answer {text}: write it as NAME=VALUE.")
        answers[name.strip()] = value.strip()
    output.finish(Project(context.obj).add(files, yes=yes, answers=answers))


@app.command()
def ingest(
    context: typer.Context,
    source: Annotated[str | None, typer.Argument()] = None,
    file: Annotated[Path | None, typer.Argument()] = None,
) -> None:
    """Check and store every source, one source, or one file."""
    with output.working():
        outcome = Project(context.obj).ingest(source, file)
    output.finish(outcome)
