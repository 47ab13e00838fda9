"""Prefect reads its settings on import, so call `prepare` before importing any flow."""

import os
import tempfile
from functools import cache
from pathlib import Path

from flows.service import lifeline

DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_LOGGING_LEVEL": "WARNING",
    "PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW": "ignore",
}


@cache
def prepare(home: Path | None = None) -> None:
    """What the user has set, such as PREFECT_API_URL, is left alone.

    The temporary server gets a throwaway home: the warehouse holds all that matters, and a kill
    then cannot damage a database that the next run needs.
    """
    for name, value in DEFAULTS.items():
        os.environ.setdefault(name, value)
    # A proxy set for downloads must not catch the calls to our own server.
    bypass = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    os.environ["no_proxy"] = ",".join(filter(None, [bypass, "127.0.0.1"]))
    scratch = ""
    if "PREFECT_HOME" not in os.environ:
        scratch = "" if home else tempfile.mkdtemp(prefix="tundracast-prefect-")
        os.environ["PREFECT_HOME"] = str(home or scratch)
    lifeline.attach(scratch)
