"""A run in a process of its own, which outlives whoever started it and can be watched."""

import os
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any, Literal

import psutil

from flows.desk import shelf
from flows.desk.journal import Journal
from flows.errors import UsageError
from flows.project_folder import ProjectFolder
from flows.service import launch

RunState = Literal["running", "stopping", "done", "failed", "stopped", "interrupted"]
# A command ends all its descendants when it stops. So a go-between starts the run and leaves.
_GO_BETWEEN = """
import os, subprocess, sys
flags = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
run = subprocess.Popen(sys.argv[1:], stdout=2, start_new_session=True, creationflags=flags)
os.write(1, b"%d" % run.pid)
os._exit(0)
"""
_LOG_LINES = 40
_STOP_SECONDS = 6


@dataclass(frozen=True)
class WatchedRun:
    """`activities` are those in hand, each with its label, stage and share done."""

    number: int
    state: RunState
    by: str
    began: datetime
    as_of: date
    only: str | None
    stopped_by: str | None = None
    activities: list[dict[str, Any]] = field(default_factory=list)
    messages: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    @property
    def is_going(self) -> bool:
        return self.state in ("running", "stopping")


class Runs:
    def __init__(self, folder: Path) -> None:
        self.folder, self.path = folder, shelf.path(folder, "runs")

    def start(self, as_of: date | None = None, only: str | None = None, *, by: str) -> WatchedRun:
        """Issue the forecasts as of a date, by default today. Asking again does not start two."""
        as_of = launch.checked_date(ProjectFolder(self.folder), as_of, only)
        with shelf.turn(self.folder, "runs"):
            if (last := self.latest()) and last.is_going:
                if (last.as_of, last.only, last.state) == (as_of, only, "running"):
                    return last
                raise shelf.BusyError(f"A run by {last.by} is under way. Wait for it, or stop it.")
            own = self.path / str(max(self._numbers(), default=0) + 1)
            own.mkdir(parents=True)
            pid = self._launch(own, as_of, only)
            asked = {"by": by, "began": shelf.now(), "as_of": as_of.isoformat(), "only": only}
            shelf.write(own / "asked.json", asked | {"pid": pid, "born": _born(pid)})
            Journal(self.folder).note(by, "run_started", f"{as_of} {only or ''}".strip())
        return self._read(int(own.name))

    def stop(self, number: int, *, by: str) -> None:
        """What was finished stays stored, and the next run carries on from there."""
        with shelf.turn(self.folder, "runs"):
            file = self.path / str(int(number)) / "asked.json"
            if not (asked := shelf.read(file)):
                raise UsageError(f"There is no run number {number}.")
            if self._read(number).is_going:
                shelf.write(file, asked | {"stopped_by": by})
                with suppress(psutil.Error):
                    process = psutil.Process(asked["pid"])
                    process.terminate()
                    psutil.wait_procs([process], _STOP_SECONDS)
                Journal(self.folder).note(by, "run_stopped", asked["as_of"])

    def latest(self) -> WatchedRun | None:
        for number in sorted(self._numbers(), reverse=True):
            if (self.path / str(number) / "asked.json").exists():
                return self._read(number)
        return None

    def log(self, number: int) -> list[str]:
        """Its last lines."""
        file = self.path / str(int(number)) / "log.txt"
        return file.read_text("utf-8", errors="replace").splitlines()[-_LOG_LINES:]

    def _launch(self, own: Path, as_of: date, only: str | None) -> int:
        run = [sys.executable, "-P", "-m", "flows.desk.runner", self.folder, own, as_of, only or ""]
        with (own / "log.txt").open("wb") as log:
            started = subprocess.run(
                [sys.executable, "-I", "-S", "-c", _GO_BETWEEN, *map(str, run)],
                env=os.environ | {"PYTHONIOENCODING": "utf-8"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=log,
                check=True,
            )
        return int(started.stdout)

    def _numbers(self) -> list[int]:
        return [int(one.name) for one in self.path.glob("*") if one.name.isdigit()]

    def _read(self, number: int) -> WatchedRun:
        own = self.path / str(number)
        asked = shelf.read(own / "asked.json")
        # In this order, since a run writes its outcome before it ends.
        is_alive = asked["born"] is not None and _born(asked["pid"]) == asked["born"]
        said, stopped_by = shelf.read(own / "progress.json"), asked.get("stopped_by")
        state: RunState
        if "problems" in said:
            state = "failed" if said["problems"] else "done"
        elif is_alive:
            state = "stopping" if stopped_by else "running"
        else:
            state = "stopped" if stopped_by else "interrupted"
        began, as_of = datetime.fromisoformat(asked["began"]), date.fromisoformat(asked["as_of"])
        return WatchedRun(
            number, state, asked["by"], began, as_of, asked["only"], stopped_by, **said
        )


def _born(pid: int) -> float | None:
    """Tells a process from a later one with its number. Setting the clock does not move it."""
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        if process.status() != psutil.STATUS_ZOMBIE:
            since = psutil.boot_time() if psutil.LINUX else 0
            return round(process.create_time() - since, 2)
    return None
