"""The unattended service: a daily flow that asks what is due.

Prefect schedules only 100 days ahead and can drop a run that falls due while it is down. So the
warehouse, not the scheduler, remembers what has been issued.
"""

import asyncio
import logging
import signal
import threading
from pathlib import Path

import psutil
import tzlocal
from prefect import flow
from prefect.deployments import arun_deployment
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.states import Completed, Failed, State
from prefect.types.entrypoint import EntrypointType

from flows import progress
from flows.outcome import Outcome
from flows.project_folder import ProjectFolder
from flows.provenance import digest
from flows.publish import publishing
from flows.service import launch, lifeline, record, setup
from flows.settings.project import mail_alone

log = logging.getLogger("tundracast")


@flow(name=record.DAILY, persist_result=False)
def daily(folder: str) -> State:
    """Prefect runs it in a fresh process, which reads the settings anew."""
    progress.show()
    try:
        outcome = launch.run(Path(folder), None, None)
    except Exception as error:
        outcome = Outcome(problems=[f"{type(error).__name__}: {error}"])
        if mail := mail_alone(Path(folder)):
            publishing.alert_and_send(Path(folder), mail, outcome)
    for line in [*outcome.messages, *outcome.problems]:
        log.info("%s", line)
    return Completed() if outcome.ok else Failed(message="\n".join(outcome.problems))


def serve(project: ProjectFolder, port: int) -> None:
    with setup.connected(project.folder, port) as url:
        log.info("Serving %s through %s", project.folder, url)
        earlier = set(psutil.Process().children())
        try:
            asyncio.run(_serve(project))
        finally:
            lifeline.kill(set(psutil.Process().children()) - earlier)


async def _serve(project: ProjectFolder) -> None:
    schedule = project.settings.schedule
    runner = Runner(name="tundracast", limit=1, pause_on_shutdown=False)
    deployment = await runner.aadd_flow(
        daily,
        name=f"project-{digest(str(project.folder))[:8]}",
        description=project.settings.title,
        schedule=Cron(schedule.cron, timezone=schedule.timezone or tzlocal.get_localzone_name()),
        parameters={"folder": str(project.folder)},
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    # Ask at once as well: the machine may have been off at the scheduled hour.
    await arun_deployment(deployment, timeout=0)
    # The runner's own answer to SIGTERM waits for the run in hand, so ours is put back.
    ours = signal.getsignal(signal.SIGTERM)
    running = asyncio.create_task(runner.start())
    while not (runner.started or running.done()):
        await asyncio.sleep(0.01)
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, ours)
    await running
