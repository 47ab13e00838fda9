import os
import shutil
from contextlib import ExitStack, nullcontext
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings

from flows.service import setup
from tests.seeds import SeedSweep, offsets

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# Subprocesses must find the models in tests/toy.py too.
os.environ["PYTHONPATH"] = str(Path(__file__).parents[1])

REAL_DATA = Path(os.environ.get("TUNDRACAST_DATA", Path(__file__).parents[2] / "shared" / "data"))
QUIET_BROWSER = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def pytest_addoption(parser):
    parser.addoption(
        "--sampler-seed",
        type=offsets,
        metavar="N",
        help="shift every sampler's seed by N; with a range such as 0-9, repeat tests that sample",
    )


def pytest_configure(config):
    if chosen := config.getoption("--sampler-seed"):
        if len(chosen) > 1 and config.getoption("numprocesses", None):
            raise pytest.UsageError("a range of sampler seeds runs in one process: leave out -n")
        config.pluginmanager.register(SeedSweep(chosen))


@pytest.fixture(scope="session")
def real_data():
    if not REAL_DATA.is_dir():
        pytest.skip("the real monitoring data is absent; set TUNDRACAST_DATA to its folder")
    return REAL_DATA


@pytest.fixture(scope="session", autouse=True)
def shared_server(tmp_path_factory):
    """One real Prefect server, started at need, serves all the projects of this process."""
    start = setup.server
    with ExitStack() as stack, pytest.MonkeyPatch.context() as patch:

        @cache
        def url():
            setup.prepare()
            return stack.enter_context(start(tmp_path_factory.mktemp("prefect"), 0, lambda: None))

        def shared(home, port, meanwhile):
            meanwhile()
            return nullcontext(url())

        patch.setattr(setup, "server", shared)
        yield url


@pytest.fixture(scope="session")
def prefect_environment(shared_server):
    """Lets commands in subprocesses use that server too."""
    return {"PREFECT_API_URL": shared_server()} | os.environ


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), None)
    if not path:
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET_BROWSER)
