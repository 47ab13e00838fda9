"""Small simulated projects, and ways to look into them."""

import html
import re
import subprocess
import sys
from datetime import date, timedelta
from functools import partial

import pandas as pd

from flows.forecast import plan
from flows.forecast.refit import in_this_process
from flows.ingest import intake
from flows.ingest.storing import ingest_source
from flows.outcome import Outcome
from flows.project_folder import ProjectFolder
from models.counts.simulate import Truth, simulate
from tundracast import Project

# A year's counts are due on its last day.
LAST_DUE_YEAR = (date.today() + timedelta(days=1)).year - 1
SOURCES = """
[sources.spotlight]
format = "counts"
files = "counts.csv"
simulated = true

[sources.rain]
format = "covariates"
files = "rain.csv"
known = "12-01"
"""
BASELINES_ONLY = """
[populations.fox]
family = "counts"
sources = "spotlight"
models = []
issue_dates = ["01-15"]
options = { species = "fox" }
"""
# The foxes need this year's rabbits, which only the rabbit forecast can give.
FOOD_WEB = """
[populations.rabbit]
family = "counts"
sources = "spotlight"
models = []
issue_dates = ["01-15"]
options = { species = "rabbit" }

[populations.fox]
family = "counts"
sources = "spotlight"
issue_dates = ["01-15"]
own_models = { regression = "tests.toy:REGRESSION" }
models = ["regression"]
thresholds = 0.5
options = { species = "fox", lags = { rabbits = 0, rain = 1 } }
covariates.rabbits = { population = "rabbit", log = true }
covariates.rain = { source = "rain", variable = "rain", by = "site" }
"""
TABLES = {
    "observations": "*",
    "forecasts": "*",
    "scores": "*",
    "fits": "* EXCLUDE (seconds)",
    "forecast_runs": "forecast_id, md5(draws), findings",
}


def make_project(folder, populations=BASELINES_ONLY, last_year=2012, top=""):
    counts, truth = simulate(Truth(), 6, range(2000, 2031), seed=1, share_missed=0)
    counts["region"] = counts["site"].str[-1].astype(int).mod(2).map({0: "East", 1: "Vestøy"})
    rain = pd.DataFrame(
        [
            (site, year, "rain", (year * 7 + n * 3) % 11)
            for n, site in enumerate(truth.index)
            for year in range(1999, 2031)
        ],
        columns=["place", "year", "variable", "value"],
    )
    folder.mkdir(parents=True, exist_ok=True)
    counts[counts["year"] <= last_year].to_csv(folder / "counts.csv", index=False)
    rain[rain["year"] <= last_year].to_csv(folder / "rain.csv", index=False)
    if "self_test" not in top:
        top = f"self_test = false\n{top}"
    (folder / "tundracast.toml").write_text(top + SOURCES + populations, encoding="utf-8")
    return Project(folder)


def edit(path, change):
    change(pd.read_csv(path)).to_csv(path, index=False)


def replace_in_settings(project, old, new):
    path = project.folder / "tundracast.toml"
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def without_self_test(project):
    """It would refit every model for each of its years."""
    path = project.folder / "tundracast.toml"
    path.write_text("self_test = false\n" + path.read_text("utf-8"), "utf-8")
    return project


def ingested(project):
    """The project's folder after an ingest, without the wait for Prefect."""
    settings = ProjectFolder(project.folder).settings
    for name in intake.in_ingest_order(settings, settings.sources):
        ingest_source(project.folder, name, settings.sources[name])
    folder, outcome = ProjectFolder(project.folder), Outcome()
    intake.refresh(folder, outcome)
    folder.problems, folder.messages = outcome.problems, outcome.messages
    return folder


def issue(project, population, as_of, kind="issued"):
    """One forecast step in this process."""
    folder, step = ingested(project), plan.Step(population, kind, pd.Timestamp(as_of).date())
    run_step = partial(plan.run_step, folder, submit=in_this_process)
    plan.carry_out(plan.with_feeders(folder, [step]), run_step)
    return step


def first_screen(project, as_of=None):
    """The text of the report's decisions and the figures behind them, without the models."""
    page = project.report(as_of).report.read_text("utf-8")
    parts = re.findall(r'<div class="decision">.*?(?=<details>\n +<summary>)', page, re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", " ".join(parts))).split())


def stored(project, tables=TABLES):
    """All that a run leaves behind, but for how long it took."""
    return {
        table: project.sql(f"SELECT {TABLES[table]} FROM {table} ORDER BY ALL").to_csv()
        for table in tables
    }


def one(project, query):
    return project.sql(query).iloc[0, 0]


def command(*arguments):
    return [sys.executable, "-m", "tundracast", *map(str, arguments)]


def cli(*arguments, **options):
    return subprocess.run(command(*arguments), capture_output=True, encoding="utf-8", **options)
