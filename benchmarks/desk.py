"""How long the desk's pages take for many readers at once, while a run is fitting.

It works in a copy of a project that has forecasts, such as the Finnmark example. Once a second,
all the readers ask for a page at the same instant. The readers share the machine with the desk
and the fits.
"""

import argparse
import asyncio
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from datetime import date
from pathlib import Path

import httpx
import numpy as np

import tundracast

PAGES = ["/", "/files", "/settings", "/run", "/review", "/archive"]


async def read(project: tundracast.Project, readers: int, as_of: date, rounds: int) -> None:
    names = project.standing().populations
    pages = PAGES + [f"/{page}/{name}" for page in ("settings", "meeting") for name in names]
    clients, seconds = [], defaultdict(list)
    for number in range(readers):
        link = project.users.add(f"reader {number}")
        headers = {"Accept-Language": ("en", "nb")[number % 2]}
        address = link.partition("/sign-in")[0]
        client = httpx.AsyncClient(base_url=address, headers=headers, timeout=120, trust_env=False)
        await client.get(link)
        clients.append(client)

    async def timed(client: httpx.AsyncClient, page: str) -> float:
        began = time.perf_counter()
        (await client.get(page)).raise_for_status()
        return time.perf_counter() - began

    began = time.perf_counter()
    await asyncio.gather(*(timed(client, page) for client in clients[:2] for page in pages))
    print(f"After the desk's start, every page had answered in {time.perf_counter() - began:.1f} s")
    run, turn = project.runs.start(as_of, by="benchmark"), 0
    while run.is_going and len(seconds["fitting"]) < rounds * readers:
        is_fitting = any(one["label"] not in ("Working", "Forecasts") for one in run.activities)
        asked = [timed(one, pages[(turn + n) % len(pages)]) for n, one in enumerate(clients)]
        seconds["fitting" if is_fitting else "other stages"] += await asyncio.gather(*asked)
        await asyncio.sleep(1)
        run, turn = project.runs.latest() or run, turn + 1
    project.runs.stop(run.number, by="benchmark")
    print("stage,pages,median_s,p95_s,longest_s")
    for stage, times in seconds.items():
        if times:
            figures = (f"{one:.2f}" for one in np.quantile(times, [0.5, 0.95, 1]))
            print(stage, len(times), *figures, sep=",")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("project", type=Path)
    parser.add_argument("--as-of", type=date.fromisoformat, required=True, help="needs new fits")
    parser.add_argument("--readers", type=int, default=20)
    parser.add_argument("--rounds", type=int, default=30, help="the run is stopped after these")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        project = tundracast.Project(shutil.copytree(options.project, Path(folder) / "project"))
        command = [sys.executable, "-m", "tundracast", "-C", project.folder, "desk", "--port", "0"]
        with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE) as desk:
            try:
                assert desk.stdout and desk.stdout.readline()
                asyncio.run(read(project, options.readers, options.as_of, options.rounds))
            finally:
                desk.terminate()


if __name__ == "__main__":
    main()
