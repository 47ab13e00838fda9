"""Looking at doubts about the data, and accepting them."""

from typing import Annotated

import typer

from tundracast import Project, output

app = typer.Typer()


@app.command()
def doubts(context: typer.Context) -> None:
    """List the doubts about the data behind the latest forecasts."""
    standing = Project(context.obj).doubts()
    for one in standing:
        print(f"{one['population']}, as of {one['issued']}: {one['message']}\n")
    if not standing:
        print("No doubts.")


@app.command()
def accept(
    context: typer.Context,
    doubt_ids: Annotated[list[str], typer.Argument(metavar="DOUBT...")],
    by: Annotated[str | None, typer.Option(metavar="NAME", help="Who checked the data.")] = None,
) -> None:
    """Say that the doubted data are right, so that the doubt does not come back."""
    output.finish(Project(context.obj).accept(*doubt_ids, by=by))
