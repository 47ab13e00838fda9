"""Where results that depend only on code are kept between runs, and the keys that they go by."""

import dataclasses
import hashlib
import os
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})


def folder() -> Path:
    """It may be deleted at any time, and need not be writable."""
    return Path(os.environ.get("TUNDRACAST_CACHE") or platformdirs.user_cache_dir("tundracast"))


def digest(*things: Any) -> str:
    """Of values, and of code as it is loaded, with all the code and constants that it names.

    A library's code counts by its name and the library's version.
    """
    found = hashlib.sha256(sys.version.encode())
    for part in _parts(things, {}):
        found.update(part if isinstance(part, bytes) else part.encode(errors="replace"))
        found.update(b"\0")
    return found.hexdigest()[:32]


def _file(module: str) -> str | None:
    return getattr(sys.modules.get(module), "__file__", None)


@cache
def _is_library(module: str) -> bool:
    """An installed package with no version, such as a user's own model, is not trusted to be."""
    package = module.partition(".")[0]
    if package in sys.stdlib_module_names:
        return True
    return bool(_version(module)) and (_file(package) or "").startswith(_LIBRARIES)


def _version(module: str) -> str:
    return str(getattr(sys.modules.get(module.partition(".")[0]), "__version__", ""))


def _parts(thing: Any, seen: dict[int, Any]) -> Iterator[str | bytes]:
    if thing is None or isinstance(thing, str | int | float | complex | np.generic | np.dtype):
        yield repr(thing)
    elif isinstance(thing, bytes):
        yield thing
    elif isinstance(thing, np.ndarray):
        yield f"{thing.dtype}{thing.shape}"
        yield repr(thing.tolist()) if thing.dtype.hasobject else thing.tobytes()
    elif isinstance(thing, set | frozenset):
        yield from sorted(map(repr, thing))
    elif isinstance(thing, tuple | list | Mapping):
        yield f"{len(thing)} {getattr(thing, '_fields', '')}"
        for item in thing.items() if isinstance(thing, Mapping) else thing:
            yield from _parts(item, seen)
    elif id(thing) in seen:
        yield f"as {list(seen).index(id(thing))}"
    else:
        seen[id(thing)] = thing
        yield from _parts(_contents(thing), seen)


def _contents(thing: Any) -> Any:
    if isinstance(thing, types.CodeType):
        return thing.co_code, thing.co_consts, thing.co_names, thing.co_exceptiontable
    if isinstance(thing, types.ModuleType):
        return thing.__name__, _version(thing.__name__)
    if hasattr(thing, "py_func"):  # Compiled by Numba.
        options = {k: v for k, v in thing.targetoptions.items() if v is not None}
        return thing.py_func, sorted(options.items())
    if isinstance(thing, types.FunctionType | type):
        module = thing.__module__ or "builtins"
        if _is_library(module):
            return module, thing.__qualname__, _version(module), getattr(thing, "__wrapped__", None)
        if isinstance(thing, type):
            own = vars(thing).items()
            hidden = ("__", "_abc_", "model_")  # Filled in by Python and pydantic as they are used.
            return thing.__bases__, [
                item for item in own if callable(item[1]) or not item[0].startswith(hidden)
            ]
        closure = [cell.cell_contents for cell in thing.__closure__ or ()]
        return thing.__code__, thing.__defaults__, thing.__kwdefaults__, closure, _named(thing)
    if dataclasses.is_dataclass(thing):
        return type(thing), [getattr(thing, field.name) for field in dataclasses.fields(thing)]
    if isinstance(thing, slice | range):
        return repr(thing)
    wrappers = ("__wrapped__", "__func__", "fget", "func", "args", "keywords")
    wrapped = [getattr(thing, name, None) for name in wrappers]
    state = None if _is_library(type(thing).__module__) else getattr(thing, "__dict__", None)
    return type(thing), str(getattr(thing, "__name__", "")), wrapped, state


def _named(function: types.FunctionType) -> list[Any]:
    """The globals that a function names, and what it names within modules."""
    codes, names = [function.__code__], set()
    for code in codes:
        names |= set(code.co_names)
        codes += [inner for inner in code.co_consts if isinstance(inner, types.CodeType)]
    spaces, named = [function.__globals__], []
    for space in spaces:
        for name in sorted(names & space.keys()):
            value = space[name]
            named.append(value)
            ours = isinstance(value, types.ModuleType) and not _is_library(value.__name__)
            if ours and not any(vars(value) is other for other in spaces):
                spaces.append(vars(value))
    return named
