"""A worker: takes jobs from its parent one at a time, and reports how each is getting on."""

import gc
import importlib.util
import logging
import os
import pickle
import sys
import time
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from flows import progress
from flows.service import children, lifeline

REPORT_EVERY_SECONDS = 0.25


class _Reporter(logging.Handler):
    def __init__(self, parent: children.Line) -> None:
        super().__init__()
        self._parent, self._stage, self._reported = parent, "", 0.0

    def emit(self, record: logging.LogRecord) -> None:
        self._parent.send(("log", (record.levelno, self.format(record))))

    def report(self, stage: str, share_done: float | None) -> None:
        now = time.monotonic()
        if stage != self._stage or now > self._reported + REPORT_EVERY_SECONDS:
            self._stage, self._reported = stage, now
            self._parent.send(("progress", (stage, share_done)))


def _work(parent: children.Line) -> None:
    reporter = _Reporter(parent)
    progress.hide_library_warnings()
    progress.listen(reporter.report)
    progress.log.addHandler(reporter)
    progress.log.setLevel(logging.INFO)
    # Importing and compiling make millions of objects that last, and collecting them is futile.
    gc.set_threshold(100_000, 10, 10)
    changed_at: dict[str, float] = {}
    while True:
        sys.path[:], job = parent.receive()
        if edited := [file for file, then in changed_at.items() if _changed_at(file) != then]:
            _forget_bytecode(edited)
            parent.send(("outdated", None))
            return
        importlib.invalidate_caches()
        answer = _answer(job)
        # Before answering, since the caller's next step may be an edit.
        changed_at = {file: _changed_at(file) for file in _own_models()} | changed_at
        parent.send(answer)
        del answer  # An idle worker should not hold a fit's draws.


def _answer(job: bytes) -> tuple[str, Any]:
    try:
        function, arguments = pickle.loads(job)
        return "result", function(*arguments)
    except Exception as error:
        error.add_note("".join(["In the worker:\n", *traceback.format_tb(error.__traceback__)]))
        try:
            return "error", pickle.loads(pickle.dumps(error))
        except Exception:
            return "error", RuntimeError(f"{type(error).__name__}: {error}")


def _own_models() -> list[str]:
    """The loaded files that a user may edit between two runs of one Python session."""
    files = [vars(m).get("__file__") for m in list(sys.modules.values()) if hasattr(m, "__dict__")]
    return [file for file in files if file and not file.startswith((sys.prefix, sys.base_prefix))]


def _forget_bytecode(files: list[str]) -> None:
    """It would hide from the next worker an edit that keeps the size and the second."""
    for file in files:
        with suppress(OSError):
            Path(importlib.util.cache_from_source(file)).unlink()


def _changed_at(file: str) -> float:
    with suppress(OSError):
        return Path(file).stat().st_mtime
    return 0.0


if __name__ == "__main__":
    with suppress(EOFError):
        _work(children.line_to_parent())
    lifeline.kill(psutil.Process().children())
    os._exit(0)
