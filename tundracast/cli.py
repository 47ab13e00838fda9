"""The command line. Exit 0 on success, 1 when data or a fit is refused, 2 for a wrong call."""

import gc
import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

import tundracast
from flows import layout, progress
from tundracast import output
from tundracast.commands import data, desk, doubts, forecasts, record, service

app = typer.Typer(
    help="Yearly forecasts of ptarmigan, voles and foxes for wildlife managers.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # Local variables in a traceback could hold a secret.
    rich_markup_mode=None,
)
for group in (data, forecasts, doubts, record, service, desk):
    app.add_typer(group.app)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("tundracast"))
        raise typer.Exit


@app.callback()
def _common(
    context: typer.Context,
    folder: Annotated[Path, typer.Option("-C", metavar="DIR", help="The project folder.")] = Path(),
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    context.obj = folder
    if context.invoked_subcommand not in ("status", "init", "user"):  # These end at once anyway.
        from flows.service import caches, stopping

        context.with_resource(stopping.promptly(context.invoked_subcommand in ("serve", "desk")))
        if (folder / layout.SETTINGS_FILE).is_file():
            caches.provide(folder)


@contextmanager
def _exit_codes() -> Iterator[None]:
    try:
        yield
    except tundracast.UsageError as error:
        output.fail(error, 2)
    except (tundracast.DataError, tundracast.FitError, tundracast.WarehouseError, OSError) as error:
        output.fail(error, 1)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8")  # Windows would garble redirected place names.
    progress.show()
    # The imports make millions of objects that last. Looking among them for garbage, as they come
    # and again at exit, takes seconds.
    gc.set_threshold(100_000, 10, 10)
    try:
        with _exit_codes():
            app(prog_name="tundracast")
    finally:
        gc.freeze()
