"""`official` beside the free forecasters, on series that no model was built for.

    python -m benchmarks.wide --data PATH --out FOLDER [--sets score trend programmes]

It needs the extra `peers`, unless benchmarks/peers.py has left their forecasts in the folder. Each
series is a project with the default settings, hindcast one year ahead. A second call resumes.
"""

import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scoringrules

from benchmarks import peers
from benchmarks.wide_data import Case, cases
from checks.scores import coverage
from flows.forecast import calendar, plan
from flows.forecast.refit import in_this_process
from flows.ingest import intake
from flows.project_folder import ProjectFolder
from models.ensemble import OFFICIAL
from models.summaries import at_real_effort
from warehouse import forecasts

SETTINGS = """
[sources.series]
format = "{family}"
files = "series.csv"

[populations.series]
family = "{family}"
sources = "series"
issue_dates = ["01-15"]
options = {{ species = "series" }}
"""
RESAMPLES = 2000


def hindcast(case: Case, folder: Path) -> ProjectFolder:
    """The steps of `tundracast hindcast`, in this process so that their CPU time can be read."""
    if (seconds := folder / "cpu_seconds.txt").exists():
        return ProjectFolder(folder)
    folder.mkdir(parents=True, exist_ok=True)
    rows = case.rows.query("year >= 1850").assign(species="series")  # Earlier years are refused.
    if not case.is_count:
        rows = rows.drop(columns="effort").rename(columns={"count": "value"})
    rows.to_csv(folder / "series.csv", index=False)
    family = "counts" if case.is_count else "estimates"
    (folder / "tundracast.toml").write_text(SETTINGS.format(family=family), "utf-8")
    if problems := intake.ingest(folder, None, []).problems:
        raise SystemExit(f"{case.name}: {problems}")
    project, began = ProjectFolder(folder), time.process_time()
    steps = [plan.Step("series", "hindcast", day) for day in _dates(project, case).values()]
    plan.carry_out(steps, partial(plan.run_step, project, submit=in_this_process))
    for step in steps:
        for problem in filter(None, [step.failure, *step.refused_models]):
            print(f"{case.name} as of {step.as_of}: {problem}")
    seconds.write_text(str(time.process_time() - began), "utf-8")
    return project


def _dates(project: ProjectFolder, case: Case) -> dict[int, Any]:
    dates = calendar.hindcast_targets(project, "series", range(case.years[0], case.years[-1] + 1))
    return {year: day.date() for day, year, _ in dates.to_numpy() if year in case.years}


def scores(case: Case, out: Path) -> list[dict[str, Any]]:
    """Every forecaster is scored from the same 99 quantiles."""
    project, rows = hindcast(case, out / "projects" / case.name), []
    own_seconds = float((project.folder / "cpu_seconds.txt").read_text("utf-8")) / len(case.years)
    for year, day in _dates(project, case).items():
        with project.reading() as connection:
            stored = forecasts.current(connection, "series", OFFICIAL, "hindcast", day)
        counted = case.scored(year).assign(season="annual", age_class="all")
        counted["site"] = counted["site"].str.split().str.join(" ")  # As ingest stores a name.
        forecast, matched = at_real_effort(project.forecast(stored.forecast_id), counted)
        draws = forecast.counts(matched["effort"], np.random.default_rng(0))
        draws = pd.DataFrame(draws, columns=matched["site"])[counted["site"]]
        made = {OFFICIAL: (np.quantile(draws, peers.LEVELS, axis=0), own_seconds)}
        made |= {peer: peers.forecast(peer, case, year, out) for peer in peers.peers_of(case)}
        observed = counted["count"].to_numpy(dtype=float)
        for name, (quantiles, seconds) in made.items():
            crps = scoringrules.crps_quantile(observed, quantiles.T, peers.LEVELS, backend="numpy")
            row = {"case": case.name, "source": case.source, "forecaster": name, "cpu": seconds}
            rows.append(row | {"crps": crps.mean(), "coverage": coverage(quantiles, observed)})
    return rows


def summary(found: pd.DataFrame) -> pd.DataFrame:
    """The geometric mean of official's CRPS over each peer's. Its error resamples the sources."""
    crps = found.pivot_table("crps", ["source", "case"], "forecaster")
    logs = np.log(crps.rdiv(crps[OFFICIAL], axis=0))
    by_source = logs.groupby("source")
    sums, sizes = by_source.sum().to_numpy(), by_source.size().to_numpy()
    again = np.random.default_rng(0).integers(len(sizes), size=(RESAMPLES, len(sizes)))
    ratios = np.exp(sums[again].sum(axis=1) / sizes[again].sum(axis=1)[:, None])
    means = found.groupby("forecaster")[["coverage", "cpu"]].mean()
    return means.assign(
        ratio=np.exp(logs.mean()), error=ratios.std(axis=0), lost=(logs > 0).sum(), of=len(logs)
    )


def main() -> None:
    chosen = peers.arguments(__doc__).parse_args()
    every = cases(chosen.data, chosen.sets)
    found = pd.DataFrame([row for case in every for row in scores(case, chosen.out)])
    sets = {name: [case.name for case in every if name in case.sets] for name in chosen.sets}
    if {"score", "trend"} <= set(sets):
        sets["trend, in score"] = sorted(set(sets["trend"]) & set(sets["score"]))
    for name, members in sets.items():
        print(f"\n{name}\n{summary(found[found['case'].isin(members)]).round(3)}")
    each = found[found["case"].isin(sets.get("programmes", []))]
    if len(each):
        print(
            each.pivot_table(["crps", "coverage", "cpu"], "case", "forecaster").round(3).to_string()
        )


if __name__ == "__main__":
    main()
