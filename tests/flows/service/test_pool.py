import os
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from flows import progress
from flows.errors import FitError
from flows.service.pool import Pool
from tests.flows.service import jobs


@pytest.fixture
def pool():
    pool = Pool(2)
    yield pool
    pool.stop()


def submit(pool, *arguments):
    return ThreadPoolExecutor(1).submit(pool.call, *arguments)


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(
    ("job", "minutes", "message"),
    [(jobs.stick, 0.02, "time limit of 0.02 minutes"), (jobs.die, 1, "want of memory")],
)
def test_a_stuck_or_dead_worker_fails_its_own_job_alone(
    pool, tmp_path, monkeypatch, job, minutes, message
):
    monkeypatch.setattr("flows.service.pool.GRACE_SECONDS", 0)
    beside = submit(pool, "vole", 5, jobs.wait_for, tmp_path / "go")
    until(lambda: any(line.startswith("vole: sampling") for line in progress.lines()))
    failing = submit(pool, "fox", minutes, job)
    with pytest.raises(FitError, match=message):
        failing.result()
    behind = submit(pool, "ptarmigan", 5, os.getpid)
    assert behind.result() != os.getpid()
    (tmp_path / "go").touch()
    assert beside.result() != behind.result()


def test_a_stop_interrupts_whoever_waits_and_leaves_no_process(tmp_path):
    pool = Pool(1)
    compiler = psutil.Process(submit(pool, "fox", 5, jobs.start_a_compiler).result())
    worker = compiler.parent()
    running, queued = (submit(pool, "fox", 5, jobs.wait_for, tmp_path / "never") for _ in range(2))
    until(lambda: any(line.startswith("fox: sampling") for line in progress.lines()))
    pool.stop()
    assert [type(job.exception()) for job in (running, queued)] == [KeyboardInterrupt] * 2
    assert not worker.is_running()
    assert not compiler.is_running() or compiler.status() == psutil.STATUS_ZOMBIE


def test_a_worker_passes_on_our_lines_and_errors_but_no_librarys_warning(
    pool, capfd, caplog, monkeypatch
):
    monkeypatch.setattr(progress.log, "propagate", True)
    assert submit(pool, "fox", 5, jobs.chatter).result() == 7
    with pytest.raises(ValueError, match="invalid literal"):
        submit(pool, "fox", 5, int, "many").result()
    printed = capfd.readouterr()
    assert "a model prints" in printed.err
    assert not printed.out
    assert "future" not in printed.err
    assert "g++" not in printed.err
    assert "our own line" in caplog.text


def test_a_model_is_found_in_a_folder_that_joined_the_path_later(pool, tmp_path, monkeypatch):
    pool.call("fox", 5, os.getpid)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "my_model.py").write_text("LAG = 22")
    assert pool.call("fox", 5, jobs.look_up, "my_model:LAG") == 22


def test_a_worker_that_died_while_idle_costs_no_fit(pool):
    first = psutil.Process(pool.call("fox", 5, os.getpid))
    first.kill()
    until(lambda: not first.is_running())
    assert pool.call("fox", 5, os.getpid) != first.pid
