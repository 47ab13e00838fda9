"""Ends the workers and the Prefect server when the process that started them ends, however it does.

`kill -9` runs no clean-up, and compiled code cannot look at a signal, so a small separate process
watches. It runs this file as a script, which must therefore import nothing of Tundracast's.
"""

import atexit
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import psutil

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
# A command that is still there this long after a stop signal is killed.
PATIENCE_SECONDS = 3.5


def guard(pid: int) -> None:
    """End this child, and its own children, when we end."""
    _tell("process", pid)


def remove_at_end(folder: Path) -> None:
    _tell("folder", str(folder))


@contextmanager
def ending_new_children() -> Iterator[None]:
    """No process started in the block outlives it, not even those that a library starts."""
    _watcher()
    earlier = set(psutil.Process().children())
    for child in earlier:
        _tell("spare", child.pid)
    _tell("adopt", 1)
    try:
        yield
    finally:
        kill(set(psutil.Process().children()) - earlier)
        _tell("adopt", -1)


def insist_on_stop_signals(on_sigterm: Callable[[], None]) -> None:
    """For a process that is all ours. Python passes a signal's number on even when it is busy.

    Prefect takes SIGTERM for itself during a flow, so the watcher echoes it as SIGUSR2.
    """
    _tell("adopt", 1)
    if sys.platform != "win32":
        signal.signal(signal.SIGUSR2, lambda *_: on_sigterm())
        pipe = _watcher().stdin
        assert pipe
        os.set_blocking(pipe.fileno(), False)
        signal.set_wakeup_fd(pipe.fileno(), warn_on_full_buffer=False)


def end_all() -> None:
    """Returns when everything that is guarded is gone, and the watcher too."""
    if _watcher.cache_info().currsize:
        _tell("end", None)
        with suppress(subprocess.TimeoutExpired):
            _watcher().wait(PATIENCE_SECONDS)


def leave_stopping_to_the_parent() -> None:
    """Ctrl-C and systemd signal every process. A child that died first would look like a fault."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def kill(processes: Iterable[psutil.Process]) -> None:
    """Children go too, such as a compiler. All that we store is safe against a kill."""
    doomed = list(processes)
    for process in list(doomed):
        with suppress(psutil.Error):
            doomed += process.children(recursive=True)
    for process in doomed:
        with suppress(psutil.Error):
            process.kill()
    deadline = time.monotonic() + 1
    while any(map(_is_alive, doomed)) and time.monotonic() < deadline:
        time.sleep(0.01)


def _is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def _family(pid: int) -> set[psutil.Process]:
    with suppress(psutil.Error):
        return {psutil.Process(pid), *psutil.Process(pid).children(recursive=True)}
    return set()


@cache
def _watcher() -> subprocess.Popen[bytes]:
    """Its input closes when this process dies."""
    atexit.register(end_all)
    return subprocess.Popen(
        [sys.executable, "-P", __file__, str(os.getpid())],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _tell(order: str, value: object) -> None:
    pipe = _watcher().stdin
    assert pipe
    with suppress(OSError):
        pipe.write(json.dumps([order, value]).encode() + b"\n")


class _Watch:
    def __init__(self, parent: psutil.Process) -> None:
        self.parent, self.ended = parent, threading.Event()
        self.guarded: list[psutil.Process] = []
        self.folders: list[str] = []
        self.adopting, self.deadline = 0, float("inf")
        # On Windows a virtual environment's python.exe is only a launcher, and so our parent.
        self.spared = {psutil.Process(), *psutil.Process().parents()}

    def listen(self) -> None:
        line = b""
        while byte := os.read(0, 1):
            if byte == b"\n":
                self.obey(*json.loads(line))
                line = b""
            elif line or byte == b"[":
                line += byte
            elif byte[0] in STOP_SIGNALS:
                self.deadline = min(self.deadline, time.monotonic() + PATIENCE_SECONDS)
                if byte[0] == signal.SIGTERM:
                    with suppress(psutil.Error):
                        self.parent.send_signal(signal.SIGUSR2)
        self.ended.set()

    def obey(self, order: str, value: int | str) -> None:
        if order == "process":
            self.guarded += _family(int(value))
        elif order == "folder":
            self.folders.append(str(value))
        elif order == "spare":
            self.spared |= _family(int(value))
        elif order == "adopt":
            self.adopting += int(value)
        else:
            self.ended.set()

    def children(self) -> set[psutil.Process]:
        with suppress(psutil.Error):
            return set(self.parent.children(recursive=True)) - self.spared
        return set()

    def run(self) -> None:
        threading.Thread(target=self.listen, daemon=True).start()
        adopted: set[psutil.Process] = set()
        last_look = False
        while not last_look:
            wait = min(1.0, max(self.deadline - time.monotonic(), 0))
            last_look = self.ended.wait(wait) or time.monotonic() >= self.deadline
            if self.adopting:
                adopted = set(filter(_is_alive, adopted)) | self.children()
        if not self.ended.is_set():
            with suppress(psutil.Error):
                self.parent.kill()
        kill({*self.guarded, *adopted})
        for folder in self.folders:
            shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    leave_stopping_to_the_parent()
    _Watch(psutil.Process(int(sys.argv[1]))).run()
