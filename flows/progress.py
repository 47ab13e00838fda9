"""What long work has come to: log lines, and the state behind a terminal's live display.

Progress goes to standard error, so that standard output holds only results.
"""

import logging
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

log = logging.getLogger("tundracast")
# Under a minute, so that a busy machine still logs a line in each.
HEARTBEAT_SECONDS = 50.0


@dataclass
class Activity:
    """One piece of work in hand. Its time left is that of the stage, at the pace so far."""

    label: str
    stage: str = ""
    share_done: float | None = None
    began: float = field(default_factory=lambda: time.monotonic())
    _paced_from: tuple[float, float] = (0.0, 0.0)
    _ends: float | None = None

    def update(self, stage: str, share_done: float | None = None, same_scale: bool = False) -> None:
        """`same_scale` says that the share carries on from the last, though the words differ."""
        now = time.monotonic()
        carries_on = same_scale or stage == self.stage
        if share_done is None or self.share_done is None or not carries_on:
            self._paced_from, self._ends = (now, share_done or 0.0), None
        elif share_done < self.share_done:
            self._paced_from, self._ends = (now, share_done), None
        elif share_done > self.share_done:
            since, first_share = self._paced_from
            self._ends = now + (now - since) * (1 - share_done) / (share_done - first_share)
        self.stage, self.share_done = stage, share_done

    def describe(self) -> str:
        now, ends = time.monotonic(), self._ends
        parts = [self.stage, f"{_duration(now - self.began)} so far"]
        if ends is not None and ends > now:
            parts.append(f"about {_duration(max(ends - now, 1))} left")
        return f"{self.label}: {', '.join(filter(None, parts))}"


@dataclass
class _State:
    activities: dict[int, Activity] = field(default_factory=dict)
    last_line: str = ""
    watched: bool = False
    listener: Callable[[str, float | None], None] | None = None


_state = _State()


class _StandardError(logging.Handler):
    """Looks the stream up each time, as the live display or a test may have replaced it."""

    def emit(self, record: logging.LogRecord) -> None:
        if not hasattr(record, "heartbeat"):
            _state.last_line = record.getMessage().partition("\n")[0]
        print(self.format(record), file=sys.stderr, flush=True)


def show() -> None:
    """Log our own lines, and none of the libraries'."""
    hide_library_warnings()
    if not log.handlers:
        handler = _StandardError()
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%H:%M:%S"))
        log.addHandler(handler)
        log.setLevel(logging.INFO)
        log.propagate = False


def hide_library_warnings() -> None:
    """Users cannot act on them. PYTHONWARNINGS=default brings them back."""
    if not sys.warnoptions:
        # A filter would not do, as libraries put their own in front of it.
        warnings.showwarning = lambda *_, **__: None
        # PyTensor and PyMC print by themselves when they find no handler.
        logging.root.addHandler(logging.NullHandler())


@contextmanager
def activity(label: str) -> Iterator[Activity]:
    one = Activity(label)
    _state.activities[id(one)] = one
    try:
        yield one
    finally:
        del _state.activities[id(one)]


def report(stage: str, share_done: float | None = None) -> None:
    """Say what the fit in hand has come to, as in `report("sampling", 0.4)`."""
    if _state.listener:
        _state.listener(stage, share_done)


def listen(listener: Callable[[str, float | None], None] | None) -> None:
    """Send this process's reports to a function."""
    _state.listener = listener


def in_hand() -> list[Activity]:
    return list(_state.activities.values())


@contextmanager
def watching() -> Iterator[None]:
    """Log what is in hand every minute, however silent the work itself is."""
    if _state.watched:
        yield
        return
    ended = threading.Event()

    def beat() -> None:
        while not ended.wait(HEARTBEAT_SECONDS):
            log.info("%s", "; ".join(lines()), extra={"heartbeat": True})

    with activity("Working") as whole:
        listen(whole.update)  # An analysis fits in this process.
        _state.watched = True
        threading.Thread(target=beat, daemon=True).start()
        try:
            yield
        finally:
            ended.set()
            _state.watched = False
            listen(None)


def lines() -> list[str]:
    """One for each activity. With no stage to name, the last line logged says where we are."""
    activities = in_hand()
    described = [one.describe() for one in activities]
    if len(activities) == 1 and not activities[0].stage and _state.last_line:
        return [f"{described[0]} ({_state.last_line})"]
    return described


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 100 else f"{seconds / 60:.0f} min"
