"""Wall time and the largest process's peak memory for whole commands. Use an idle machine."""

import argparse
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

ALL_MODELS = "official,ptarmigan_only,climate,food_web,coat"


def tundracast(label: str, *arguments: object, compile_cache: Path | None = None) -> None:
    environment = dict(os.environ)
    if compile_cache:
        environment["PYTENSOR_FLAGS"] = f"base_compiledir={compile_cache}"
        environment["NUMBA_CACHE_DIR"] = str(compile_cache / "numba")
    command = [sys.executable, "-m", "tundracast", *map(str, arguments)]
    began, peak_bytes = time.perf_counter(), 0
    process = psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak_bytes = max(peak_bytes, *(one.memory_info().rss for one in family))
        with suppress(psutil.TimeoutExpired):
            process.wait(0.25)
    seconds = time.perf_counter() - began
    status = f" exit {process.returncode}" if process.returncode else ""
    print(f"| {label} | {seconds:.1f} | {peak_bytes / 1e9:.2f} |{status}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True, help="a new folder")
    parser.add_argument("--only", choices=["demo", "annual", "hindcast"])
    arguments = parser.parse_args()
    out = arguments.out.resolve()
    example = ("--example", "finnmark", "--data", arguments.data)
    print("| Command | Seconds | Peak GB |\n|---|---|---|")
    if arguments.only in (None, "demo"):
        tundracast("first demo", "demo", out / "demo", compile_cache=out / "empty-cache")
        tundracast("--help", "--help")
        tundracast("status", "-C", out / "demo", "status")
    if arguments.only in (None, "annual"):
        project = ("-C", out / "annual")
        tundracast("init", "init", out / "annual", *example)
        tundracast("first run, with ingest", *project, "run", "--as-of", "2017-07-15")
        tundracast("warm annual run", *project, "run", "--as-of", "2018-07-15")
        tundracast("scenario", *project, "scenario", "ptarmigan", "--harvest", "0.5")
    if arguments.only in (None, "hindcast"):
        tundracast("init", "init", out / "finnmark", *example)
        hindcast = ("hindcast", "ptarmigan", "--years", "2010-2018", "--models", ALL_MODELS)
        tundracast("hindcast of all models", "-C", out / "finnmark", *hindcast)


if __name__ == "__main__":
    main()
