"""What was last read from the project, so that no page has to wait for the warehouse."""

import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

from flows.desk.stamps import Stamp

_MOST_KEPT = 300


@dataclass
class _Remembered:
    stamp: Stamp
    newest: Future[Any]
    earlier: Future[Any] | None

    def has_failed(self) -> bool:
        return self.newest.done() and self.newest.exception() is not None


class Memory:
    """Each thing is read once for all who ask, by one thread, and again when it is outdated."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, _Remembered] = {}
        self._lock = threading.Lock()
        self._reader = ThreadPoolExecutor(1, "desk-reader")

    def recall(
        self, key: Hashable, read: Callable[[], Any], stamp: Stamp, patience_seconds: float
    ) -> tuple[Any, bool]:
        """The value, and whether it is current. With no earlier one to give, it waits."""
        while True:
            kept = self.prepare(key, read, stamp)
            wait([kept.newest], max(patience_seconds, 0) if kept.earlier else None)
            if kept.earlier and not kept.newest.done():
                return kept.earlier.result(), False
            if kept.has_failed() or not stamp.outdates(kept.stamp):
                return kept.newest.result(), True

    def prepare(self, key: Hashable, read: Callable[[], Any], stamp: Stamp) -> _Remembered:
        with self._lock:
            kept = self._kept.pop(key, None)
            if not kept or kept.has_failed():
                kept = _Remembered(stamp, self._reader.submit(read), None)
            elif kept.newest.done() and stamp.outdates(kept.stamp):
                kept = _Remembered(stamp, self._reader.submit(read), kept.newest)
            self._kept[key] = kept
            if len(self._kept) > _MOST_KEPT:
                del self._kept[next(iter(self._kept))]
            return kept

    def close(self) -> None:
        self._reader.shutdown(wait=False, cancel_futures=True)
