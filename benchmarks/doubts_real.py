"""How often real programmes raise a doubt: for docs/doubts.md.

    python -m benchmarks.doubts_real --data PATH --out FOLDER [--only NAME ...] [--refit]

Each season is judged on the day when it became known, from the third year on. A doubt counts in
the season that first raises it. `--refit` also issues the forecast, with the default models, in
the seasons that the screen picks out.
"""

import argparse
import shutil
import tomllib
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import pandas as pd

import tundracast
from benchmarks import programmes
from checks.doubts.doubt import Doubt
from checks.doubts.screen import screen
from checks.doubts.series import Stakes
from flows.doubts import screening
from flows.forecast import calendar
from flows.project_folder import ProjectFolder
from tests.projects import ingested, issue

HERE = Path(__file__).parent
OWN = {"others": "programmes.toml", "more": "doubts_real.toml", "aube": "fox_aube.toml"}
PROJECTS = ("finnmark", "brittany", "victoria", "goose", *OWN)
MANY = "many-series"


def project_in(folder: Path, data: Path) -> tundracast.Project:
    if folder.name not in OWN:
        return programmes.project_in(folder, data)
    settings = HERE / OWN[folder.name]
    for source in tomllib.loads(settings.read_text("utf-8"))["sources"].values():
        (folder / source["files"]).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(data / source["files"].removeprefix("data/"), folder / source["files"])
    shutil.copyfile(settings, folder / "tundracast.toml")
    return tundracast.Project(folder)


def replay(project: ProjectFolder, population: str) -> Iterator[tuple[date, list[Doubt]]]:
    """Each season's day, and the doubts that are new on it and may matter."""
    evidence, settings = (
        screening.TracedRecords.of(project, population),
        project.population(population),
    )
    seasons, raised = project.own_inputs(population).coverage.seasons, set()
    third = sorted({year for year, _ in seasons})[2]
    for season in (one for one in seasons if one[0] >= third):
        as_of = calendar.season_known_on(project, population, season)
        by_place = bool(settings.model_family.additivity or settings.is_total)
        found = evidence.doubts(as_of, screening.stakes(project, population, as_of, by_place))
        new = [one for one in found if one.may_matter and one.id not in raised]
        raised |= {one.id for one in new}
        yield as_of, new


def replay_series(values: pd.DataFrame) -> Iterator[list[Doubt]]:
    rows = values.assign(site="all", region="all", season="annual", species="", area_km2=1.0)
    raised: set[str] = set()
    for number in range(3, len(rows) + 1):
        found = screen({"estimates": rows[:number]}, rows[:0], Stakes("estimates"))
        new = [one for one in found if one.may_matter and one.id not in raised]
        raised |= {one.id for one in new}
        yield new


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--only", nargs="+", choices=[*PROJECTS, MANY], default=PROJECTS)
    parser.add_argument("--part", choices=["tune", "score"], default="score", help=f"of {MANY}")
    parser.add_argument("--refit", action="store_true")
    arguments = parser.parse_args()
    rows = []
    for name in (one for one in arguments.only if one != MANY):
        project = project_in(arguments.out / name, arguments.data)
        folder = ingested(project)
        for population in folder.settings.populations:
            seasons, serious = list(replay(folder, population)), 0
            for as_of, new in (one for one in seasons if one[1]):
                weighed = set()
                if arguments.refit:
                    issue(project, population, as_of)
                    sql = f"SELECT doubt_id FROM doubts WHERE serious AND issued = '{as_of}'"
                    weighed = set(project.sql(sql)["doubt_id"])
                serious += any(one.id in weighed for one in new)
                for one in new:
                    verdict = "serious" if one.id in weighed else f"sway {one.sway:.2f}"
                    print(population, as_of, one.kind, one.year, verdict, one.facts, flush=True)
            screened = sum(bool(new) for _, new in seasons)
            rows.append((f"{name} {population}", len(seasons), screened, serious))
    if MANY in arguments.only:
        listed = pd.read_csv(arguments.data / MANY / "series.csv").query("part == @arguments.part")
        values = pd.read_csv(arguments.data / MANY / "values.csv").merge(listed[["series", "kind"]])
        for kind, own in values.groupby("kind"):
            found = [bool(new) for _, one in own.groupby("series") for new in replay_series(one)]
            rows.append((f"{MANY} {kind}", len(found), sum(found), 0))
    table = pd.DataFrame(rows, columns=["programme", "seasons", "screened", "serious"])
    table = table.set_index("programme").iloc[:, : 3 if arguments.refit else 2]
    table.loc["all"] = table.sum()
    print(table.to_string())


if __name__ == "__main__":
    main()
