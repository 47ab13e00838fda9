"""The report of a project with 30 populations: its CPU time, and the size of its mail.

    python -m benchmarks.report_scale --out FOLDER

Each population has eight regions and two years of issued forecasts, on simulated data. A third are
censuses with a target, a third densities with a threshold, and a third an index. Making them takes
some minutes, and is skipped if the folder has them. It fails at a CPU minute, or at 10 MB.
"""

import argparse
import json
import sys
import time
from datetime import date
from email import policy
from pathlib import Path

import numpy as np
import pandas as pd

from flows.forecast import plan
from flows.forecast.refit import in_this_process
from flows.project_folder import ProjectFolder
from flows.publish import report_content
from reports import brief, mail, page
from tests.projects import ingested
from tundracast import Project

POPULATIONS, MOST_SECONDS, MOST_BYTES = 30, 60, 10_000_000
REGIONS = ["Aldmoor", "Birkfell", "Coldvale", "Dunmark", "Eastfjord", "Fenholt", "Glenn", "Hove"]
YEARS, DATES = np.arange(2005, 2025), [date(2023, 9, 1), date(2024, 9, 1)]
CORNERS = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
KINDS = {
    "census": """family = "counts"
sources = ["{name}", "{name}_bags"]
models = ["drift"]
options = {{ species = "game", census = true }}
thresholds = 3000
advice.target = 7000""",
    "density": """family = "estimates"
sources = ["{name}"]
models = ["cycle"]
quantity = "density"
thresholds = 8
"""
    + "\n".join(f"advice.areas.{region}.habitat_km2 = 200" for region in REGIONS),
    "index": """family = "counts"
sources = ["{name}"]
models = []
options = {{ species = "game" }}""",
}


def records(kind: str, rng: np.random.Generator) -> pd.DataFrame:
    rows = pd.MultiIndex.from_product([REGIONS, YEARS], names=["site", "year"]).to_frame()
    swings = rng.lognormal(0, 0.3, len(YEARS)) if kind != "census" else 1.03 ** (YEARS - 2024)
    level = np.outer(rng.lognormal(0, 0.4, len(REGIONS)), swings).ravel()
    rows = rows.assign(region=rows["site"])
    if kind == "density":
        density = (12 * level * rng.lognormal(0, 0.15, len(rows))).round(1)
        return rows.assign(value=density, cv=0.15, young_per_pair=4)
    return rows.assign(
        species="game", count=rng.poisson(level * (1000 if kind == "census" else 30))
    )


def make(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    rng, sources, populations = np.random.default_rng(1), ["[sources]"], []

    def source(name: str, rows: pd.DataFrame, form: str, known: str) -> None:
        rows.to_csv(folder / f"{name}.csv", index=False)
        keys = f'format = "{form}", files = "{name}.csv", known = "{known}", simulated = true'
        sources.append(f"{name} = {{ {keys} }}")

    for number in range(POPULATIONS):
        kind = list(KINDS)[number % len(KINDS)]
        name, rows = f"{kind}_{number + 1}", records(kind, rng)
        source(name, rows, "estimates" if kind == "density" else "counts", "08-20")
        if kind == "census":
            bags = (rows["count"].groupby(level="year").sum()[:-1] // 10).rename_axis(
                "hunting_year"
            )
            source(f"{name}_bags", bags.reset_index(), "harvest", "+1 03-31")
        label = f'label = "{kind.title()} {number + 1}"'
        populations += [f"[populations.{name}]", label, KINDS[kind].format(name=name)]
    squares = [
        {
            "type": "Feature",
            "properties": {"name": region},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[n % 4 + x, 65 + (n // 4 + y) / 2] for x, y in CORNERS]],
            },
        }
        for n, region in enumerate(REGIONS)
    ]
    (folder / "map.json").write_text(json.dumps({"features": squares}), "utf-8")
    settings = ['title = "Thirty populations"', 'map = "map.json"', *sources, *populations]
    (folder / "tundracast.toml").write_text("\n".join(settings), "utf-8")
    project = ingested(Project(folder))
    for day in DATES:
        for name in project.settings.populations:
            step = plan.Step(name, "issued", day)
            plan.run_step(project, step, in_this_process)
            print(name, day, step.failure or "issued", file=sys.stderr)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True)
    folder = parser.parse_args().out
    if not (folder / "tundracast.duckdb").exists():
        make(folder)
    times = [time.process_time()]
    report = report_content.gather(ProjectFolder(folder), DATES[-1], {}, [])
    times.append(time.process_time())
    pdf = brief.render(report)
    times.append(time.process_time())
    html = page.render(report).encode()
    times.append(time.process_time())
    letter = mail.compose(report, policy.SMTP, page=html, brief=pdf)
    size, attached = len(letter.as_bytes()), len(list(letter.iter_attachments()))
    times.append(time.process_time())
    for step, seconds in zip(("gather", "brief", "page", "mail"), np.diff(times), strict=True):
        print(f"{step}: {seconds:.1f} CPU seconds")
    print(f"{len(report.populations)} populations in {times[-1] - times[0]:.1f} CPU seconds")
    print(f"The mail is {size / 1e6:.1f} MB, with {attached} attachments")
    is_whole = len(report.populations) == POPULATIONS and attached == 2
    return 0 if is_whole and times[-1] - times[0] < MOST_SECONDS and size < MOST_BYTES else 1


if __name__ == "__main__":
    sys.exit(main())
