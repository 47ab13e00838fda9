"""Progress goes to standard error, so that standard output holds only results."""

import logging
import sys

log = logging.getLogger("tundracast")


class _StandardError(logging.Handler):
    """Looks the stream up each time, as a spinner or a test may have replaced it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr, flush=True)


def show() -> None:
    if not log.handlers:
        handler = _StandardError()
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%H:%M:%S"))
        log.addHandler(handler)
        log.setLevel(logging.INFO)
        log.propagate = False


def report(stage: str, share_done: float | None = None) -> None:
    """Say what the work in hand has come to, such as `report("sampling", 0.4)`."""
    log.debug("%s: %s", stage, share_done)
