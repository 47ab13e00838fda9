"""How ingest grows with the size of a survey, up to ten times the Finnmark archive.

    python benchmarks/ingest.py --data PATH

Each size runs in a fresh process, after a small ingest that pays for the imports.
"""

import argparse
import re
import tempfile
import threading
import time
import zipfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil

from flows.ingest.storing import ingest_source
from flows.settings.source import Source

SIZES = (1, 2, 5, 10)
UUID = re.compile(rb"[0-9A-F]{8}(?:-[0-9A-F]{4}){3}-[0-9A-F]{12}")


def write_copies(original: Path, copies: int, target: Path) -> None:
    """Repeat every line, survey, group and bird under new ids."""
    with (
        zipfile.ZipFile(original) as old,
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            content = old.read(name)
            if name.endswith(".txt"):
                header, rows = content.split(b"\n", 1)
                repeats = (UUID.sub(rb"\g<0>-%d" % copy, rows) for copy in range(copies))
                content = header + b"\n" + b"".join(repeats)
            new.writestr(name, content)


def measure(folder: Path) -> tuple[int, float, float]:
    """Rows stored, CPU seconds, and the peak growth of memory in MB."""
    (folder / "pups.csv").write_text("year,pups\n2020,4\n", encoding="utf-8")
    ingest_source(folder, "pups", Source(format="pups", files=["pups.csv"]))
    process, done = psutil.Process(), threading.Event()
    memory = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.02):
            memory.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    start = time.process_time()
    result = ingest_source(folder, "transects", Source(format="darwin_core", files=["survey.zip"]))
    seconds = time.process_time() - start
    done.set()
    return result.files[0].added, seconds, (max(memory) - memory[0]) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    original = parser.parse_args().data / "finnmark" / "dwca-fefo-v1.4.zip"
    print("size     rows  CPU s  added MB")
    for size in SIZES:
        with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as pool:
            write_copies(original, size, Path(folder) / "survey.zip")
            rows, seconds, megabytes = pool.submit(measure, Path(folder)).result()
        print(f"{size:3}x {rows:8,} {seconds:6.1f} {megabytes:9.0f}")


if __name__ == "__main__":
    main()
