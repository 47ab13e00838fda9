import os
import time

import psutil
import pytest

from flows import progress
from flows.errors import FitError
from flows.service import workers
from tests.flows.service import jobs


@pytest.fixture
def pool():
    pool = workers.Pool(2)
    yield pool
    pool.stop()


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
    monkeypatch.setattr(workers, "GRACE_SECONDS", 0)
    beside = pool.submit("vole", 5, jobs.wait_for, tmp_path / "go")
    failing = pool.submit("fox", minutes, job)
    behind = pool.submit("ptarmigan", 5, os.getpid)
    with pytest.raises(FitError, match=message):
        failing.result()
    assert behind.result() != os.getpid()
    (tmp_path / "go").touch()
    assert beside.result() != behind.result()


def test_a_stop_interrupts_whoever_waits_and_leaves_no_process(tmp_path):
    pool = workers.Pool(1)
    compiler = psutil.Process(pool.submit("fox", 5, jobs.start_a_compiler).result())
    worker = compiler.parent()
    running, queued = (pool.submit("fox", 5, jobs.wait_for, tmp_path / "never") for _ in range(2))
    until(lambda: any(line.startswith("fox: sampling") for line in progress.lines()))
    pool.stop()
    assert [type(job.exception()) for job in (running, queued)] == [KeyboardInterrupt] * 2
    assert not worker.is_running()
    assert not compiler.is_running() or compiler.status() == psutil.STATUS_ZOMBIE


def test_a_worker_passes_on_our_lines_and_errors_but_no_librarys_warning(
    pool, capfd, caplog, monkeypatch
):
    monkeypatch.setattr(progress.log, "propagate", True)
    assert pool.submit("fox", 5, jobs.chatter).result() == 7
    with pytest.raises(ValueError, match="invalid literal"):
        pool.submit("fox", 5, int, "many").result()
    printed = capfd.readouterr()
    assert "a model prints" in printed.err
    assert not printed.out
    assert "future" not in printed.err
    assert "g++" not in printed.err
    assert "our own line" in caplog.text


def test_a_model_that_is_edited_between_two_jobs_is_read_anew(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    pool, answers = workers.Pool(1), []
    for text in ("LAG = 1", "LAG = 22"):
        (tmp_path / "my_model.py").write_text(text)
        answers.append(pool.submit("fox", 5, jobs.look_up, "my_model:LAG").result())
    pool.stop()
    assert answers == [1, 22]


def test_an_edit_that_follows_an_answer_at_once_is_not_missed(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    pool, file = workers.Pool(1), tmp_path / "my_model.py"
    file.write_text("LAG = 1")
    first = pool.submit("fox", 5, jobs.EditedOnAnswering, "my_model:LAG", file, "LAG = 2")
    second = pool.submit("fox", 5, jobs.look_up, "my_model:LAG")
    answers = [first.result(), second.result()]
    pool.stop()
    assert answers == [1, 2]
