"""Delivering mail and running unattended."""

from typing import Annotated

import typer

from tundracast import Project, output

app = typer.Typer()


@app.command()
def send(
    context: typer.Context,
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="Mail this date's report, not the latest.")
    ] = None,
    retry: Annotated[bool, typer.Option("--retry", help="Also rejected mail.")] = False,
) -> None:
    """Deliver the mail that is waiting."""
    with output.working():
        outcome = Project(context.obj).send(as_of=as_of, retry=retry)
    output.finish(outcome)


@app.command()
def serve(
    context: typer.Context,
    port: Annotated[int, typer.Option(min=1, max=65535, help="For Prefect, on loopback.")] = 4200,
) -> None:
    """Issue each forecast when it falls due, until stopped."""
    Project(context.obj).serve(port)
