"""Whole commands, as users run them, beside the same commands of an earlier commit.

Use an idle machine. Both run on this Python's libraries, each with its own caches. The demo starts
with none; the other parts use what the parts before them have compiled, in this run or an earlier
one with the same --out.
"""

import argparse
import compileall
import io
import os
import re
import shutil
import subprocess
import sys
import time
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parents[1]
SMALL_SOURCE = '[sources.small]\nformat = "counts"\nfiles = "small.csv"\n'
SMALL_FILE = "site,year,species,count\nA,2020,fox,3\nA,2021,fox,5\nB,2020,fox,0\nB,2021,fox,2\n"
TIT = """
[sources.squares]
format = "counts"
files = "squares.csv"
constants = { species = "tit" }

[populations.tit]
family = "counts"
sources = "squares"
options = { species = "tit" }
"""
# Each version's own way to time its default fits, once they are compiled.
FIT_COSTS = """import sys, tundracast
from benchmarks.programmes import Programme, print_costs
print_costs(tundracast.Project(sys.argv[1]), "tit", Programme("", "tit", ""))"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak_bytes: int


@dataclass(frozen=True)
class Version:
    name: str
    code: Path
    folder: Path

    @property
    def caches(self) -> Path:
        return self.folder / "caches"

    def project(self, name: str) -> Path:
        shutil.rmtree(self.folder / name, ignore_errors=True)
        return self.folder / name

    def run(self, log_name: str, *arguments: object, program: str = "-mtundracast") -> Cost:
        self.caches.mkdir(parents=True, exist_ok=True)
        environment = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")}
        for variable in ("XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "MPLCONFIGDIR", "TUNDRACAST_CACHE"):
            environment[variable] = str(self.caches / variable.lower())
        environment["PYTENSOR_FLAGS"] = f"base_compiledir={self.caches / 'pytensor'}"
        environment["PYTHONPATH"] = str(self.code)
        command = [sys.executable, program, *map(str, arguments)]
        log = self.folder / f"{log_name}.log"
        with log.open("w") as errors, log.with_suffix(".out").open("w") as results:
            streams = {"stdout": results, "stderr": errors}
            process = psutil.Popen(command, cwd=self.code, env=environment, **streams)
            cost = watch(process)
        if process.returncode:
            raise RuntimeError(f"{self.name} exited with {process.returncode}; see {log}")
        return cost


def watch(process: psutil.Popen) -> Cost:
    """CPU time is summed over the processes. Those that live for under 0.2 s can be missed."""
    began, peak_bytes, cpu_seconds = time.perf_counter(), 0, {}
    while process.poll() is None:
        with suppress(psutil.Error, OSError):
            for one in [process, *process.children(recursive=True)]:
                peak_bytes = max(peak_bytes, most_memory(one))
                cpu_seconds[one.pid] = sum(one.cpu_times()[:2])
        with suppress(psutil.TimeoutExpired):
            process.wait(0.2)
    return Cost(time.perf_counter() - began, sum(cpu_seconds.values()), peak_bytes)


def most_memory(process: psutil.Process) -> int:
    """Linux remembers the peak. Elsewhere it is sampled."""
    if sys.platform == "linux":
        _, _, peak = Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")
        return int(peak.split()[0]) * 1024 if peak else 0
    return process.memory_info().rss


def finnmark(version: Version, name: str, options: argparse.Namespace) -> Path:
    project = version.project(name)
    version.run("init", "init", project, "--example", "finnmark", "--data", options.data.resolve())
    return project


def demo(version: Version, _: argparse.Namespace) -> dict[str, Cost]:
    shutil.rmtree(version.caches, ignore_errors=True)
    return {"A first `demo`": version.run("demo", "demo", version.project("demo"))}


def ingest(version: Version, _: argparse.Namespace) -> dict[str, Cost]:
    project = version.project("ingest")
    project.mkdir(parents=True)
    (project / "tundracast.toml").write_text(SMALL_SOURCE)
    (project / "small.csv").write_text(SMALL_FILE)
    return {"`ingest` of four rows": version.run("ingest", "-C", project, "ingest")}


def annual(version: Version, options: argparse.Namespace) -> dict[str, Cost]:
    project = finnmark(version, "annual", options)
    if "self_test" in (version.code / "docs" / "settings.md").read_text("utf-8"):
        settings = project / "tundracast.toml"
        settings.write_text("self_test = false\n" + settings.read_text("utf-8"), "utf-8")
    run = ("-C", project, "run", "--as-of")
    return {
        "Finnmark: a first `run` with no self-test": version.run("first-run", *run, "2017-07-15"),
        "Finnmark: next year's `run`, warm": version.run("warm-run", *run, "2018-07-15"),
    }


def self_test(version: Version, options: argparse.Namespace) -> dict[str, Cost]:
    run = ("-C", finnmark(version, "self_test", options), "run", "--as-of", "2017-07-15")
    return {"Finnmark: a first `run`": version.run("self-test", *run)}


def crested_tit(version: Version, options: argparse.Namespace) -> dict[str, Cost]:
    """The cost is that of the default fits alone, so it has only CPU seconds."""
    project = version.project("crested_tit")
    project.mkdir(parents=True)
    (project / "tundracast.toml").write_text(TIT)
    counts = options.data / "more-programmes" / "crested_tit_switzerland.csv"
    shutil.copyfile(counts, project / "squares.csv")
    version.run("tit-ingest", "-C", project, "ingest")
    whole = version.run("tit", FIT_COSTS, project, program="-c")
    said = (version.folder / "tit.out").read_text()
    seconds = sum(map(float, re.findall(r"(\d+) CPU s", said)))
    return {"The crested tit's default fits": Cost(seconds, seconds, whole.peak_bytes)}


def hindcast(version: Version, options: argparse.Namespace) -> dict[str, Cost]:
    project = finnmark(version, "hindcast", options)
    arguments = ("-C", project, "hindcast", "ptarmigan", "--years", options.years)
    return {f"Ptarmigan `hindcast`, {options.years}": version.run("hindcast", *arguments)}


PARTS: dict[str, Callable[[Version, argparse.Namespace], dict[str, Cost]]] = {
    part.__name__: part for part in (demo, ingest, annual, self_test, hindcast, crested_tit)
}


def checkout(commit: str, folder: Path) -> Version:
    if not (code := folder / "code").exists():
        archive = subprocess.check_output(["git", "archive", "--format=zip", commit], cwd=ROOT)
        zipfile.ZipFile(io.BytesIO(archive)).extractall(code)
    return Version(commit, code, folder)


def megabytes_left(project: Path) -> float:
    """All but the files that the example came with."""
    files = [p for p in project.rglob("*") if p.is_file() and project / "data" not in p.parents]
    return sum(file.stat().st_size for file in files) / 1e6


def print_row(label: str, costs: list[Cost]) -> None:
    ratio = f"{costs[-1].seconds / costs[0].seconds:.2f}" if len(costs) > 1 else ""
    seconds = " → ".join(f"{cost.seconds:.1f}" for cost in costs)
    cpu_seconds = " → ".join(f"{cost.cpu_seconds:.0f}" for cost in costs)
    peak = " → ".join(f"{cost.peak_bytes / 1e9:.2f}" for cost in costs)
    print(f"| {label} | {seconds} | {ratio} | {cpu_seconds} | {peak} |", flush=True)


def print_hindcasts(versions: list[Version]) -> None:
    sizes = [megabytes_left(version.folder / "hindcast") for version in versions]
    share = f", a share of {sizes[-1] / sizes[0]:.2f}" if len(sizes) > 1 else ""
    print(f"\nThe hindcast leaves {' → '.join(f'{size:.0f}' for size in sizes)} MB{share}.")
    for version in versions:
        print(f"\nSkill of {version.name}:\n{(version.folder / 'hindcast.out').read_text()}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True, help="for projects, caches and logs")
    parser.add_argument("--against", metavar="COMMIT", help="without it, only this tree is run")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--years", default="2010-2018", help="of the hindcast")
    options = parser.parse_args()
    out = options.out.resolve()
    versions = (
        [checkout(options.against, out / "earlier" / options.against)] if options.against else []
    )
    versions.append(Version("this tree", ROOT, out / "now"))
    for version in versions:  # As an installation would.
        for package in version.code.glob("*/__init__.py"):
            compileall.compile_dir(package.parent, quiet=1)
    print(" → ".join(version.name for version in versions), end="\n\n")
    print("| Command | Seconds | Times as long | CPU seconds | Largest process, GB |")
    print("|---|---|---|---|---|", flush=True)
    failures = {}
    for part in [part for part in PARTS if part in options.only]:
        try:
            measured = [PARTS[part](version, options) for version in versions]
        except RuntimeError as error:
            failures[part] = f"{part}: {error}"
            continue
        for label in measured[0]:
            print_row(label, [costs[label] for costs in measured])
    if "hindcast" in options.only and "hindcast" not in failures:
        print_hindcasts(versions)
    sys.exit("\n".join(failures.values()) or None)


if __name__ == "__main__":
    main()
