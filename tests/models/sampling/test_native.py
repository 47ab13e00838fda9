"""The cache of machine code. Emptying `_loaded` stands for starting a new process."""

import ctypes
import os
import subprocess
import sys

import numba
import pytest

from models.sampling.tape import native

FACTOR = 2


def scaled(x):
    return FACTOR * x


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("TUNDRACAST_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(native, "_loaded", {})
    return tmp_path / "cache"


def in_a_new_run(x):
    """The result, and whether its code came from the cache."""
    native._loaded.clear()
    address = native.address_of("    return f(x)\n", ["x"], {"f": native.inner(scaled)})
    (function,) = native._loaded.values()
    return ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)(address)(x), bool(function.cache_hits)


def test_code_is_kept_until_what_it_uses_changes(monkeypatch):
    assert [in_a_new_run(5), in_a_new_run(5)] == [(10, False), (10, True)]
    monkeypatch.setitem(scaled.__globals__, "FACTOR", 3)
    assert in_a_new_run(5) == (15, False)
    monkeypatch.setattr(numba, "__version__", "99.0")
    assert in_a_new_run(5) == (15, False)


@pytest.mark.parametrize("pattern", ["*.nbc", "*.nbi", "*.py", "checksum"])
@pytest.mark.parametrize("numba_folder", [None, "numba"])
def test_a_damaged_file_is_replaced(tmp_path, monkeypatch, pattern, numba_folder):
    if numba_folder:
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / numba_folder))
    in_a_new_run(5)
    (file,) = tmp_path.rglob(pattern)
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 0xFF
    file.write_bytes(content)
    assert [in_a_new_run(5), in_a_new_run(5)] == [(10, False), (10, True)]


def test_code_is_compiled_all_the_same_where_it_cannot_be_kept(folder):
    folder.write_text("a file in the folder's place")
    assert in_a_new_run(5) == (10, False)


def test_of_processes_that_start_together_one_compiles_for_all():
    script = (
        "from models.sampling.tape import native;"
        "native.address_of('    return x', ['x'], {});"
        "print(*(function.cache_hits for function in native._loaded.values()))"
    )
    command = [sys.executable, "-c", script]
    started = [subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ) for _ in range(2)]
    assert sorted(int(process.communicate()[0]) for process in started) == [0, 1]
