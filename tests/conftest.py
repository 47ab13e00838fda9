import os
from pathlib import Path

import pytest
from hypothesis import settings

from flows.service import prefect_setup

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# Subprocesses must find the models in tests/toy.py too.
os.environ["PYTHONPATH"] = str(Path(__file__).parents[1])

REAL_DATA = Path(os.environ.get("TUNDRACAST_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def real_data():
    if not REAL_DATA.is_dir():
        pytest.skip("the real monitoring data is absent; set TUNDRACAST_DATA to its folder")
    return REAL_DATA


@pytest.fixture(scope="session")
def prefect_environment():
    """Lets commands in subprocesses share this process's temporary Prefect server."""
    prefect_setup.prepare()
    from prefect.server.api.server import SubprocessASGIServer

    server = SubprocessASGIServer()
    server.start()
    return os.environ | {"PREFECT_API_URL": server.api_url}
