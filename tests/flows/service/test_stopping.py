"""Ctrl-C and SIGTERM. The work here never ends by itself, so ending at all is the test."""

import os
import pickle
import signal
import subprocess
import sys

import psutil
import pytest

from flows.service.children import Child
from tests.flows.service import jobs
from tests.flows.service.test_workers import until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
COMMAND = """
import ctypes, os, signal, sys, time
from flows.service import stopping, workers
from tests.flows.service import jobs

with stopping.promptly():
    pool = workers.Pool(1)
    pool.submit("fox", 5, jobs.start_a_compiler).result()
    job = pool.submit("fox", 5, jobs.stick)
    {before}
    print(flush=True)
    {work}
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
    assert (command.returncode, len(children)) == (exit_code, 3)
    assert b"Traceback" not in errors
    until(lambda: not alive(children))


def test_an_idle_worker_that_loses_its_parent_takes_its_own_children_with_it():
    worker = Child("flows.service.worker_process", {})
    worker.send((sys.path, pickle.dumps((jobs.start_a_compiler, ()))))
    compiler = psutil.Process(worker.receive()[1])
    worker._outgoing.close()
    worker._popen.wait(60)
    assert not alive([compiler])
