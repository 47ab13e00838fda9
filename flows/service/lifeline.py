"""Ends the workers and the Prefect server when the process that started them ends, however it does.

`kill -9` runs no clean-up, and compiled code cannot look at a signal, so a small separate process
watches. It runs this file as a script, which must therefore import nothing of Tundracast's.
"""

import math
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from typing import IO

import psutil

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
# A command that is still there this long after a stop signal is killed.
PATIENCE_SECONDS = 3.5


def guard(pid: int) -> None:
    """End this process's descendants when we end, and the process too unless it is ourselves."""
    with suppress(OSError):
        line().write(b"%d," % pid)


@cache
def _watcher() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", __file__, str(os.getpid())],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def line() -> IO[bytes]:
    """To the watcher, which reads process ids and signal numbers until this process dies."""
    pipe = _watcher().stdin
    assert pipe
    return pipe


def kill(processes: Iterable[psutil.Process]) -> None:
    """Children go too, such as a compiler. All that we store is safe against a kill."""
    # On Windows a virtual environment's python.exe is only a launcher, and so our parent.
    doomed = _with_descendants(processes) - {psutil.Process(), *psutil.Process().parents()}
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


def _with_descendants(processes: Iterable[psutil.Process]) -> set[psutil.Process]:
    found: set[psutil.Process] = set()
    for process in sorted(processes, key=lambda one: one.pid):
        if process not in found:
            with suppress(psutil.Error):
                found |= {process, *process.children(recursive=True)}
    return found


def _watch(parent: int) -> None:
    """The parent may be dead already, with its last words still on the line."""
    guarded: list[psutil.Process] = []
    deadline, ended = math.inf, threading.Event()

    def listen() -> None:
        nonlocal deadline
        pid = b""
        while byte := os.read(0, 1):
            with suppress(psutil.Error, OSError):
                if byte.isdigit():
                    pid += byte
                elif byte == b",":
                    number, pid = int(pid), b""
                    guarded.append(psutil.Process(number))
                elif byte[0] in STOP_SIGNALS:
                    deadline = min(deadline, time.monotonic() + PATIENCE_SECONDS)
                    if byte[0] == signal.SIGTERM:  # See `stopping.promptly`.
                        os.kill(parent, signal.SIGUSR2)
        ended.set()

    threading.Thread(target=listen, daemon=True).start()
    family: set[psutil.Process] = set()
    # The descendants are noted as they come, since orphans cannot be traced.
    while not ended.wait(0.5):
        family = _with_descendants([*guarded, *family])
        if time.monotonic() >= deadline:
            with suppress(psutil.Error):
                psutil.Process(parent).kill()
    kill(one for one in {*guarded, *family} if one.pid != parent)


if __name__ == "__main__":
    for number in STOP_SIGNALS:  # systemd signals every process.
        signal.signal(number, signal.SIG_IGN)
    _watch(int(sys.argv[1]))
