"""Prefect's API for the length of one command, without what only a lasting server needs.

Prefect's own temporary server replays every database migration, and its background services then
poll for work that never comes. Together they cost more than a year's fits.
"""

import asyncio
import gc
import os
import socket
import threading
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any

from flows import progress
from flows.service import children

_USUAL_ROUTES = ("csrf_token", "admin", "flows", "flow_runs", "logs", "events")


async def _serve(parent: children.Line, record_is_kept: bool) -> None:
    gc.disable()  # The imports make millions of objects that last.
    from prefect.settings import PREFECT_API_URL

    if PREFECT_API_URL.value():  # The user's Prefect profile names a server.
        return
    import uvicorn
    from prefect.server.database import provide_database_interface

    app = _app()
    database = provide_database_interface()
    if record_is_kept:
        await database.create_db()
        recorder = await _task_recorder()
    else:
        await _create_tables(database)
    gc.freeze()
    gc.enable()
    server = uvicorn.Server(uvicorn.Config(app, lifespan="off", log_level="critical"))
    listening = socket.create_server(("127.0.0.1", 0))
    serving = asyncio.create_task(server.serve([listening]))
    parent.send(listening.getsockname()[1])
    with suppress(EOFError):
        await asyncio.to_thread(parent.receive)
    if record_is_kept:
        recorder.cancel()  # It stores its last batch as it ends.
        await asyncio.wait([recorder], timeout=2)
    serving.cancel()
    os._exit(0)


def _app() -> Any:
    """Prefect's own routes. Those that a run does not use are built only if they are asked for."""
    from fastapi import FastAPI

    usual = FastAPI()
    for name in _USUAL_ROUTES:
        usual.include_router(import_module(f"prefect.server.api.{name}").router, prefix="/api")

    async def app(scope: Any, receive: Any, send: Any) -> None:
        route = scope["path"].removeprefix("/api/").partition("/")[0].replace("-", "_")
        await (usual if route in _USUAL_ROUTES else _whole_app())(scope, receive, send)

    return app


@cache
def _whole_app() -> Any:
    from prefect.server.api.server import create_app

    return create_app(ephemeral=True)


async def _create_tables(database: Any) -> None:
    """As the migrations would leave them, but for the indexes that only speed up a large one."""
    from sqlalchemy.schema import CreateIndex, CreateTable

    async with (await database.engine()).begin() as connection:
        for table in database.Base.metadata.tables.values():
            await connection.execute(CreateTable(table))
            for index in table.indexes:
                if index.unique:
                    await connection.execute(CreateIndex(index, if_not_exists=True))


async def _task_recorder() -> "asyncio.Task[Any]":
    from prefect.server.services.task_run_recorder import TaskRunRecorder

    recorder = TaskRunRecorder()
    running = asyncio.create_task(recorder.start())
    await recorder.started_event.wait()
    return running


def _main(parent: children.Line) -> None:
    try:
        asyncio.run(_serve(parent, record_is_kept=parent.receive()))
    except Exception as error:
        with suppress(EOFError):
            parent.send(f"{type(error).__name__}: {error}".partition("\n")[0])
    os._exit(1)


if __name__ == "__main__":
    progress.hide_library_warnings()
    # Outside the main thread, uvicorn leaves the stop signals to our parent.
    thread = threading.Thread(target=_main, args=(children.line_to_parent(),))
    thread.start()
    thread.join()
