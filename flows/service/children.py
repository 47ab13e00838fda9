"""Starts one of our modules as a process, with a private line to talk to it.

Unlike multiprocessing, this does not run the caller's script again, so a user's script needs no
`if __name__ == "__main__"`. Each child can also be killed without harm to the others.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import IO, Any

import psutil

from flows.service import lifeline


class Line:
    """Pickles between a process and its own child. A closed line raises EOFError."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._incoming, self._outgoing, self._turn = incoming, outgoing, threading.Lock()

    def send(self, message: Any) -> None:
        data = pickle.dumps(message)
        try:
            with self._turn:
                self._outgoing.write(data)
                self._outgoing.flush()
        except (OSError, ValueError) as error:
            raise EOFError from error

    def receive(self) -> Any:
        try:
            return pickle.load(self._incoming)
        except pickle.UnpicklingError as error:  # It died in the middle of a message.
            raise EOFError from error


class Child(Line):
    def __init__(self, module: str, environment: Mapping[str, str]) -> None:
        path = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)  # noqa: PTH100
        self._popen = subprocess.Popen(
            [sys.executable, "-P", "-m", module],
            env={**os.environ, **environment, "PYTHONPATH": path},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        lifeline.guard(self._popen.pid)
        self.process = psutil.Process(self._popen.pid)
        assert self._popen.stdout and self._popen.stdin
        super().__init__(self._popen.stdout, self._popen.stdin)

    def is_alive(self) -> bool:
        return self._popen.poll() is None

    def kill(self) -> None:
        lifeline.kill([self.process])
        self._popen.wait()
        with suppress(OSError):
            self._outgoing.close()


def line_to_parent() -> Line:
    """Call this first in a child. What it prints afterwards goes to standard error."""
    lifeline.leave_stopping_to_the_parent()
    line = Line(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return line
