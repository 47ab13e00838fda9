"""Numba functions as machine code with a C interface, kept between runs."""

import os
import platform
import shutil
import sys
import threading
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from filelock import FileLock
from numba.extending import intrinsic

from models.sampling import cache

# For another process that is compiling the same function.
LONGEST_WAIT_SECONDS = 120

_loaded: dict[str, Any] = {}
_compiling = threading.Lock()


def _pointer_to(element: Any) -> Any:
    @intrinsic
    def pointer(_: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

        return numba.types.CPointer(element)(numba.int64), generate

    return pointer


doubles, singles = _pointer_to(numba.float64), _pointer_to(numba.float32)
longs, indices = _pointer_to(numba.int64), _pointer_to(numba.int32)


@intrinsic
def _untyped(_: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(numba.types.voidptr))

    return numba.types.voidptr(numba.int64), generate


def inner(function: Callable[..., Any], **options: Any) -> Any:
    """Compiled for other compiled code alone, which is quicker than for Python too."""
    bare = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(function, error_model="numpy", **bare, **options)


@inner
def view(address: int, shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    return numba.carray(_untyped(address), shape, dtype)


def compilations() -> int:
    """How many functions this process has compiled or loaded."""
    return len(_loaded)


def address_of(body: str, parameters: list[str], names: dict[str, Any]) -> int:
    """Of a C function of 64-bit integers, whose Python `body` may use `names`."""
    origins = [getattr(value, "__module__", "") for value in names.values()]
    # Numba itself tells processors apart. Cached code imports its modules by name.
    versions = numba, llvmlite, np, platform.machine(), Path(__file__).read_bytes()
    name = f"tundracast_{cache.digest(body, parameters, names, origins, versions)}"
    if name not in _loaded:
        source = f"def {name}({', '.join(parameters)}):\n{body}"
        _loaded[name] = _load(source, cache.folder() / "code" / name, names, len(parameters))
    return _loaded[name].address


def _load(source: str, folder: Path, names: dict[str, Any], arity: int) -> Any:
    """Numba would run its cached machine code even if it were damaged."""
    file, seal = folder / f"{folder.name}.py", folder / "checksum"
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.parent / f"{folder.name}.lock", timeout=LONGEST_WAIT_SECONDS):
            if not seal.is_file() or seal.read_bytes() != (before := _checksum(folder)):
                shutil.rmtree(folder, ignore_errors=True)
                folder.mkdir()
                file.write_text(source, encoding="utf-8")
                before = b""
            function = _compile(source, file, names, arity, keep=True)
            if (after := _checksum(folder)) != before:
                seal.write_bytes(after)
            return function
    except numba.core.errors.NumbaError:
        raise
    except Exception:  # A cache that is unwritable, full or being deleted fails in many ways.
        return _compile(source, file, names, arity, keep=False)


def _checksum(folder: Path) -> bytes:
    files = sorted([*folder.glob("*.py"), *folder.rglob("*.nb?")])
    return cache.digest([(file.name, file.read_bytes()) for file in files]).encode()


def _compile(source: str, file: Path, names: dict[str, Any], arity: int, keep: bool) -> Any:
    module = sys.modules[file.stem] = types.ModuleType(file.stem)
    vars(module).update(names, __file__=os.fspath(file))
    exec(compile(source, file, "exec"), vars(module))
    signature = numba.int64(*[numba.int64] * arity)
    # NUMBA_CACHE_DIR would put the machine code where the checksum does not reach.
    with _compiling:
        numba.config.reload_config()
        chosen, numba.config.CACHE_DIR = numba.config.CACHE_DIR, ""
        try:
            return numba.cfunc(signature, cache=keep, error_model="numpy")(vars(module)[file.stem])
        finally:
            numba.config.CACHE_DIR = chosen
