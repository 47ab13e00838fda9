"""Digests and seeds, so that the same inputs are recognised and give the same draws."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

import models


@cache
def code_version() -> str:
    """The release, and a digest of the models' source in case it was edited."""
    sources = sorted(Path(models.__file__).parent.rglob("*.py"))
    return f"{version('tundracast')}+{digest([p.read_text('utf-8') for p in sources])[:8]}"


def seed_for(*parts: Any) -> int:
    return int(digest(parts)[:7], 16)


def digest(*values: Any) -> str:
    """The same in every release, so it can be stored."""
    return _digest(values, lambda frame: frame.to_csv().encode())


def quick_digest(*values: Any) -> str:
    """For large frames. It may change with pandas, which only costs a refit."""

    def hashed(frame: Any) -> bytes:
        names = repr(list(frame.columns) if frame.ndim == 2 else frame.name)
        return names.encode() + pd.util.hash_pandas_object(frame).to_numpy().tobytes()

    return _digest(values, hashed)


def _digest(values: Any, as_bytes: Callable[[Any], bytes]) -> str:
    return hashlib.sha256(b"".join(_parts(values, as_bytes))).hexdigest()[:24]


def _parts(value: Any, as_bytes: Callable[[Any], bytes]) -> Iterator[bytes]:
    if isinstance(value, pd.DataFrame | pd.Series):
        yield as_bytes(value)
    elif isinstance(value, np.ndarray):
        yield np.ascontiguousarray(value).tobytes()
    elif isinstance(value, BaseModel):
        yield value.model_dump_json().encode()
    elif is_dataclass(value):
        yield from _parts([getattr(value, field.name) for field in fields(value)], as_bytes)
    elif isinstance(value, dict):
        yield from _parts(sorted(value.items(), key=lambda item: item[0]), as_bytes)
    elif isinstance(value, list | tuple):
        yield f"[{len(value)}]".encode()
        for item in value:
            yield from _parts(item, as_bytes)
    else:
        yield f"{value!r};".encode()
