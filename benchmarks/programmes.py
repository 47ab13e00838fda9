"""The table of every programme in docs/scores.md: hindcasts with the default models.

    python -m benchmarks.programmes --data PATH --out FOLDER [--only NAME ...] [--cost]

Projects are kept in the output folder, so a second call resumes. benchmarks/skill.py can share it.
"""

import argparse
import shutil
import time
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import tundracast
from benchmarks.national_scale import peak_memory_gb
from flows import progress
from flows.examples import EXAMPLES
from flows.forecast.fitting import FitJob, fit_and_forecast
from flows.project_folder import ProjectFolder
from models.baselines import BASELINES
from models.ensemble import UNFITTED

SETTINGS = Path(__file__).with_suffix(".toml")


class Programme(NamedTuple):
    project: str
    population: str
    years: str


PROGRAMMES = {
    "finnmark-ptarmigan": Programme("finnmark", "ptarmigan", "2010-2018"),
    "porsanger-voles": Programme("finnmark", "vole", "2010-2017"),
    "east-finnmark-voles": Programme("finnmark", "vole_east", "2010-2017"),
    "brittany-fox": Programme("brittany", "fox", "2005-2006"),
    "victoria-fox": Programme("victoria", "fox", "2013-2015"),
    "whitefront-goose": Programme("goose", "goose", "2009-2018"),
    "norway-grouse": Programme("others", "grouse", "2016-2020"),
    "sweden-voles": Programme("others", "voles", "2013-2022"),
    "alaska-geese": Programme("others", "emperor_goose", "2006-2025"),
    "iceland-ptarmigan": Programme("others", "rock_ptarmigan", "2000-2014"),
}


def project_in(folder: Path, data: Path) -> tundracast.Project:
    if folder.name in EXAMPLES:
        exists = (folder / "tundracast.toml").exists()
        return tundracast.Project(folder) if exists else tundracast.init(folder, folder.name, data)
    for source in tomllib.loads(SETTINGS.read_text("utf-8"))["sources"].values():
        copy = folder / source["files"]
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(data / source["files"].removeprefix("data/"), copy)
    shutil.copyfile(SETTINGS, folder / "tundracast.toml")
    return tundracast.Project(folder)


def row(project: tundracast.Project, programme: Programme) -> dict[str, Any]:
    """Site CRPS by model, from the last issue date before each count."""
    skill = project.skill(programme.population, programme.years)
    skill = skill[skill["issue"] == skill["issue"].min()].set_index("model")
    rules = skill["crps"][list(BASELINES)]
    return {
        "Years": programme.years.replace("-", "–"),
        "`official`": f"{skill['crps']['official']:,.4g}",
        **{f"`{name}`": f"{crps:,.4g}" for name, crps in rules.items()},
        "Gain on the best rule": f"{1 - skill['crps']['official'] / rules.min():.0%}",
        "Sites in 90%": f"{skill['site_coverage90']['official']:.0%}",
    }


def print_costs(project: tundracast.Project, name: str, programme: Programme) -> None:
    """A cold fit of each default model to the whole record, after one that compiles."""
    known = ProjectFolder(project.folder)
    settings, inputs = known.population(programme.population), known.inputs(programme.population)
    season = inputs.observations["season"].iloc[-1]
    targets = inputs.targets([(inputs.years[-1] + 1, season)])
    family = settings.model_family
    for model in sorted(set(family.default_models) - {*UNFITTED} - family.unsuited(inputs, set())):
        job = FitJob(family.models[model], inputs, targets, 1, 1, None, reusable=False)
        fit_and_forecast(replace(job, limit_seconds=0))
        began = time.process_time()
        said = fit_and_forecast(job).describe()
        cost = f"{time.process_time() - began:.0f} CPU s, {peak_memory_gb():.1f} GB so far"
        print(f"{name} {model}: {cost}; {said}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--only", nargs="+", choices=PROGRAMMES, default=list(PROGRAMMES))
    parser.add_argument("--cost", action="store_true", help="time one fit of each instead")
    arguments = parser.parse_args()
    progress.show()
    rows = []
    for name in arguments.only:
        programme = PROGRAMMES[name]
        project = project_in(arguments.out / programme.project, arguments.data)
        if arguments.cost:
            project.ingest()
            print_costs(project, name, programme)
            continue
        for problem in project.hindcast(programme.population, programme.years).problems:
            print(f"Problem: {problem}")
        rows.append({"Programme": name} | row(project, programme))
    table = pd.DataFrame(rows)
    for cells in (table.columns, ["---"] * table.shape[1], *table.to_numpy()) if rows else ():
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
