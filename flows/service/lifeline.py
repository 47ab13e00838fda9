"""Stops the Prefect server and the workers when the process that started them dies.

`kill -9` runs no clean-up, so a small separate process watches for it.
"""

import shutil
import subprocess
import sys
import threading
from contextlib import suppress
from functools import cache

import psutil

# How the modules that our helpers run begin.
_HELPERS = ("prefect", "loky.")


@cache
def attach(scratch_folder: str = "") -> subprocess.Popen[bytes]:
    """The watcher's input closes when this process ends, however it ends."""
    return subprocess.Popen(
        [sys.executable, "-P", __file__, str(psutil.Process().pid), scratch_folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )


def _watch(parent: psutil.Process, scratch_folder: str) -> None:
    closed = threading.Thread(target=sys.stdin.read)
    closed.start()
    helpers: set[psutil.Process] = set()
    while closed.is_alive():
        with suppress(psutil.Error):
            for child in parent.children(recursive=True):
                if any(word.startswith(_HELPERS) for word in child.cmdline()[1:]):
                    helpers.add(child)
        closed.join(0.5)
    for helper in helpers:
        with suppress(psutil.Error):
            helper.terminate()
    for helper in psutil.wait_procs(helpers, timeout=3)[1]:
        with suppress(psutil.Error):
            helper.kill()
    if scratch_folder:
        shutil.rmtree(scratch_folder, ignore_errors=True)


if __name__ == "__main__":
    _watch(psutil.Process(int(sys.argv[1])), sys.argv[2])
