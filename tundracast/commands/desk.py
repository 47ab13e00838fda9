"""The pages for a browser, and who may use them."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import Annotated

import typer

from flows.desk.users import USUAL_PORT
from tundracast import Project, output

app = typer.Typer()
users = typer.Typer(help="Say who may use the desk.", no_args_is_help=True, rich_markup_mode=None)
app.add_typer(users, name="user")

Port = Annotated[int, typer.Option(min=0, max=65535, help="The desk's port. 0 takes a free one.")]
Host = Annotated[str, typer.Option(metavar="ADDRESS", help="Where the desk listens.")]
Url = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="What people type to reach it, if not that.")
]


class Role(StrEnum):
    viewer = "viewer"
    editor = "editor"


@app.command()
def desk(
    context: typer.Context, port: Port = USUAL_PORT, host: Host = "127.0.0.1", url: Url = None
) -> None:
    """Open the project to browsers, until stopped."""
    with opened(Project(context.obj), port, host, url):
        while True:
            time.sleep(3600)


@contextmanager
def opened(project: Project, port: int, host: str, url: str | None) -> Iterator[None]:
    from flows.service import launch

    launch.opened(project.folder)
    from tundracast.desk.server import serving

    with serving(project, port, host, url) as open_desk:
        print(*open_desk.lines, sep="\n", flush=True)
        yield


@users.command()
def add(
    context: typer.Context,
    name: str,
    role: Annotated[Role | None, typer.Option(help="A new user is a viewer by default.")] = None,
) -> None:
    """Print a sign-in link. For a known name, it takes the place of the old link."""
    print(Project(context.obj).users.add(name, role and role.value))


@users.command("list")
def list_users(context: typer.Context) -> None:
    """Show each user's role."""
    output.table("users", [vars(one) for one in Project(context.obj).users.list()])


@users.command()
def remove(context: typer.Context, name: str) -> None:
    """End a user's link, and sign them out everywhere."""
    Project(context.obj).users.remove(name)
