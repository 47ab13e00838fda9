"""Delivering mail and running unattended."""

from contextlib import nullcontext
from typing import Annotated

import typer

from flows.desk.users import USUAL_PORT
from tundracast import Project, output
from tundracast.commands import desk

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
    with_desk: Annotated[bool, typer.Option("--desk", help="Also open the desk.")] = False,
    desk_port: desk.Port = USUAL_PORT,
    desk_host: desk.Host = "127.0.0.1",
    desk_url: desk.Url = None,
) -> None:
    """Issue each forecast when it falls due, until stopped."""
    project = Project(context.obj)
    with desk.opened(project, desk_port, desk_host, desk_url) if with_desk else nullcontext():
        project.serve(port)
