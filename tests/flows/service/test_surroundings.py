"""Machines with a proxy, and accounts without a home."""

import os
import subprocess
import sys
import urllib.request

import pytest

from flows.service import setup


def test_the_systems_proxy_still_serves_downloads(monkeypatch):
    def as_on_windows():
        return urllib.request.getproxies_environment() or {"https": "http://proxy.invalid:8080"}

    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(urllib.request, "getproxies", as_on_windows)
    setup.keep_loopback_from_the_proxy()
    assert as_on_windows()["https"] == "http://proxy.invalid:8080"
    assert urllib.request.proxy_bypass_environment("127.0.0.1:4200")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="as under systemd")
def test_a_fit_can_start_without_a_home_or_a_compiler(tmp_path):
    (tmp_path / "file").touch()
    code = (
        "import pathlib, sys; from flows import progress; from flows.service import caches;"
        "progress.show(); caches.provide(pathlib.Path(sys.argv[1]));"
        "import arviz, matplotlib.figure, pymc, pytensor; print(pytensor.config.compiledir)"
    )
    bare = {
        "HOME": str(tmp_path / "file" / "home"),
        "PYTHONPATH": os.environ["PYTHONPATH"],
        "PATH": "",
    }
    ran = subprocess.run(
        [sys.executable, "-c", code, tmp_path], env=bare, capture_output=True, text=True
    )
    assert ran.stderr == ""
    assert ran.stdout.startswith(str(tmp_path / ".cache"))
