"""Ctrl-C and SIGTERM. The work here never ends by itself, so ending at all is the test."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

from tests.flows.service.test_pool import until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
COMMAND = """
import ctypes, os, signal, sys, time
from concurrent.futures import ThreadPoolExecutor
from flows.service import pool, stopping
from tests.flows.service import jobs

with stopping.promptly():
    workers = pool.Pool(1)
    workers.call("fox", 5, jobs.start_a_compiler)
    job = ThreadPoolExecutor().submit(workers.call, "fox", 5, jobs.stick)
    {before}
    print(flush=True)
    {work}
"""
SCRIPT = """
from flows.service import pool
from tests.flows.service import jobs

print("top", flush=True)
workers = pool.Pool(1)
print(workers.call("fox", 5, jobs.start_a_compiler), flush=True)
workers.call("fox", 5, jobs.stick)
"""
WAITING = "job.result()"
SWALLOWING = """
    while True:
        try:
            time.sleep(1)
        except KeyboardInterrupt:
            pass
"""
# Prefect takes SIGTERM for itself, and passes it on only once its flow has unwound.
TAKEN = "signal.signal(signal.SIGTERM, lambda *_: None)"
# A lock that is taken twice, in C, with Python's own lock held.
DEAF = """
    c, mutex = ctypes.PyDLL(None), ctypes.create_string_buffer(128)
    c.pthread_mutex_init(mutex, None), c.pthread_mutex_lock(mutex), c.pthread_mutex_lock(mutex)
"""


def alive(processes):
    return [p for p in processes if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]


@pytest.mark.parametrize(
    ("before", "work", "number", "exit_code"),
    [
        ("", WAITING, signal.SIGINT, 130),
        ("", WAITING, signal.SIGKILL, -9),
        ("", SWALLOWING, signal.SIGTERM, 143),
        (TAKEN, WAITING, signal.SIGTERM, 143),
        ("", DEAF, signal.SIGTERM, -9),
    ],
    ids=["waiting", "killed", "swallowing", "taken by a library", "deaf"],
)
def test_a_command_ends_with_all_its_processes(before, work, number, exit_code):
    arguments = [sys.executable, "-c", COMMAND.format(before=before, work=work)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(arguments, start_new_session=True, **pipes) as command:
        command.stdout.readline()
        process = psutil.Process(command.pid)
        until(lambda: process.status() == psutil.STATUS_SLEEPING)
        children = process.children(recursive=True)
        # A terminal signals the whole group.
        (os.killpg if number == signal.SIGINT else os.kill)(command.pid, number)
        errors = command.communicate(timeout=60)[1]
    assert command.returncode == exit_code
    assert len(children) >= 3  # The watcher, the worker and the compiler, besides loky's own.
    assert b"Traceback" not in errors
    until(lambda: not alive(children))


def test_a_users_script_is_run_once_and_its_workers_end_when_it_is_killed(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(SCRIPT)
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, text=True) as running:
        assert running.stdout.readline() == "top\n"
        compiler = psutil.Process(int(running.stdout.readline()))
        children = psutil.Process(running.pid).children(recursive=True)
        running.kill()
    assert compiler in children
    until(lambda: not alive(children))
