import logging
import threading
from types import SimpleNamespace

from flows import progress


def test_the_time_left_follows_the_pace_of_the_stage(monkeypatch):
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(progress, "time", clock)
    fit = progress.Activity("fox")
    fit.update("compiling")
    clock.now = 30
    assert fit.describe() == "fox: compiling, 30 s so far"
    fit.update("sampling", 0)
    clock.now = 40
    fit.update("sampling", 0.2)
    clock.now = 45
    assert fit.describe() == "fox: sampling, 45 s so far, about 35 s left"
    fit.update("sampling, attempt 2", 0.5)
    assert "left" not in fit.describe()


def test_silent_work_is_logged_again_and_again(monkeypatch):
    lines, twice = [], threading.Event()

    class Collect(logging.Handler):
        def emit(self, record):
            if "fox: compiling" in record.getMessage():
                lines.append(record)
            if len(lines) == 2:
                twice.set()

    log = logging.Logger("progress")
    log.addHandler(Collect())
    monkeypatch.setattr(progress, "log", log)
    monkeypatch.setattr(progress, "HEARTBEAT_SECONDS", 0.01)
    with progress.watching(), progress.activity("fox") as fit:
        fit.update("compiling")
        assert twice.wait(30)
    assert progress.lines() == []
