"""Ctrl-C and SIGTERM end a command within five seconds, with all its processes.

The command first gets a moment to unwind, so that Prefect can record the interruption. Then it
ends wherever it is. That loses nothing, as everything stored is safe against a kill.
"""

import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

import psutil

from flows.service import lifeline

UNWINDING_SECONDS = 2.0


@contextmanager
def promptly(stopping_is_success: bool = False) -> Iterator[None]:
    """For a process that is all ours: it does not return from a stop."""
    received: list[int] = []
    unwinding, ending = threading.Lock(), threading.Lock()

    def end() -> NoReturn:
        with ending:
            logging.disable()  # Threads that lose their workers would complain.
            lifeline.kill(psutil.Process().children())
            with suppress(OSError):
                # The live display may not have had the time to give the cursor back.
                cursor = "\x1b[?25h" if os.isatty(2) else ""
                os.write(2, f"{cursor}Stopped. What was finished is stored.\n".encode())
            os._exit(0 if stopping_is_success else 128 + received[0])

    def count_down(number: int) -> None:
        if not received:
            received.append(number)
            threading.Timer(UNWINDING_SECONDS, end).start()

    def stop(number: int, _frame: object) -> None:
        count_down(number)
        if unwinding.acquire(blocking=False):
            raise KeyboardInterrupt

    lifeline.guard(os.getpid())
    if sys.platform != "win32":
        # Python passes a signal's number on to the watcher even when it is busy. Prefect takes
        # SIGTERM for itself during a flow, so the watcher echoes it as SIGUSR2.
        signal.signal(signal.SIGUSR2, lambda *_: count_down(signal.SIGTERM))
        os.set_blocking(lifeline.line().fileno(), False)
        signal.set_wakeup_fd(lifeline.line().fileno(), warn_on_full_buffer=False)
    for number in lifeline.STOP_SIGNALS:
        signal.signal(number, stop)
    try:
        yield
    finally:
        if received:
            with suppress(OSError):
                sys.stdout.flush()
            end()
