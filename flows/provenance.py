"""Digests and seeds, so that the same inputs are recognised and give the same draws."""

import hashlib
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
    sha256 = hashlib.sha256()
    _feed(sha256, values)
    return sha256.hexdigest()[:24]


def _feed(sha256: Any, value: Any) -> None:
    if isinstance(value, pd.DataFrame | pd.Series):
        sha256.update(value.to_csv().encode())
    elif isinstance(value, np.ndarray):
        sha256.update(np.ascontiguousarray(value).tobytes())
    elif isinstance(value, BaseModel):
        sha256.update(value.model_dump_json().encode())
    elif is_dataclass(value):
        _feed(sha256, [getattr(value, field.name) for field in fields(value)])
    elif isinstance(value, dict):
        _feed(sha256, sorted(value.items(), key=lambda item: item[0]))
    elif isinstance(value, list | tuple):
        sha256.update(f"[{len(value)}]".encode())
        for item in value:
            _feed(sha256, item)
    else:
        sha256.update(f"{value!r};".encode())
