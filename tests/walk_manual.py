"""Runs the manual's `tundracast` commands and Python examples as they are written.

It uses this Python's installation of Tundracast, in an empty folder, and fails if any step does.
"""

import argparse
import re
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FIRST, LAST = ROOT / "docs/getting-started.md", ROOT / "docs/service.md"
# The first page makes the projects, and the last issues today's forecasts in one of them.
PAGES = [FIRST, *sorted(set((ROOT / "docs").rglob("*.md")) - {FIRST, LAST}), LAST]
SERVE_SECONDS = 600
# The names under which a page asks its reader to save its tables.
SAVED_AS = {"getting-started": ["hares.csv"]}


def commands(page):
    return re.findall(r"^(?: {4})?(tundracast .+)$", page.read_text("utf-8"), re.MULTILINE)


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def prepare(page, data, out):
    """What a page asks its reader to do or to have."""
    for name, text in zip(SAVED_AS.get(page.stem, ()), blocks(page, "csv"), strict=True):
        (out / name).write_text(text, "utf-8")
    if page.stem == "culling":
        from models.fox.culling.dynamics import Seasons
        from models.fox.culling.simulate import TYPICAL, simulate

        diary, _ = simulate(TYPICAL, Seasons(), range(2021, 2025), seed=7)
        diary.to_csv(out / "diary.csv", index=False)
    if page.stem == "synchrony":
        for table in data.glob("porsanger/published_*.csv"):
            shutil.copyfile(table, out / "finnmark/data/porsanger" / table.name)
        with (out / "finnmark/tundracast.toml").open("a", encoding="utf-8") as settings:
            settings.write("\n" + blocks(page, "toml")[0])


def succeeds(arguments, out, log):
    if {"desk", "--desk"} & set(arguments):
        with subprocess.Popen(arguments, cwd=out, stdout=subprocess.PIPE, stderr=log) as desk:
            is_open = desk.stdout.readline().startswith(b"The desk is open")
            desk.terminate()
        return is_open
    if arguments[-1] != "serve":
        return subprocess.run(arguments, cwd=out, stdout=log, stderr=log).returncode == 0
    reports = out / arguments[2] / "reports"
    before, deadline = set(reports.glob("*.pdf")), time.monotonic() + SERVE_SECONDS
    with subprocess.Popen(arguments, cwd=out, stdout=log, stderr=log) as service:
        while service.poll() is None and time.monotonic() < deadline:
            if issued := set(reports.glob("*.pdf")) - before:
                time.sleep(10)
                break
            time.sleep(1)
        else:
            issued = set()
        service.terminate()
    return bool(issued)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True, help="a new folder")
    options = parser.parse_args()
    data, out, failures = options.data.resolve(), options.out.resolve(), 0
    out.mkdir(parents=True)
    program = shutil.which("tundracast", path=Path(sys.executable).parent)
    with (out / "output.log").open("w", buffering=1, encoding="utf-8") as log:
        for page in PAGES:
            prepare(page, data, out)
            steps = [
                (line, [program, *(str(data) if w == "PATH" else w for w in shlex.split(line)[1:])])
                for line in commands(page)
            ]
            steps += [("Python", [sys.executable, "-c", code]) for code in blocks(page, "python")]
            for label, arguments in steps:
                print(f"$ {label}", file=log)
                ok = succeeds(arguments, out, log)
                failures += not ok
                print("ok    " if ok else "FAILED", page.name, label, flush=True)
    if failures:
        raise SystemExit(f"{failures} steps failed; see {out / 'output.log'}")


if __name__ == "__main__":
    main()
