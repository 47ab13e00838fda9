"""Norway's lynx beside the agency's own model: the tables in docs/models/counts.md.

python -m benchmarks.lynx --data PATH --out FOLDER [--national]
"""

import argparse
from pathlib import Path
from typing import Any

import pandas as pd
import tomlkit

import tundracast
from benchmarks.programmes import project_in

SCORES = """
SELECT model, avg(value) FILTER (metric = 'crps') AS crps,
       avg(value) FILTER (metric = 'coverage90') AS coverage90, count(DISTINCT year) AS years
FROM scores WHERE level = 'total' AND kind = 'hindcast' GROUP BY model ORDER BY crps
"""
IN_2022 = """
SELECT replace(replace(unit, 'Region ', ''), 'total', 'Norway') AS area, mean, q05, q50, q95
FROM forecasts WHERE model = 'official' AND kind = 'hindcast' AND year = 2022 AND level <> 'site'
"""


def national(regional: tundracast.Project, folder: Path) -> tundracast.Project:
    settings: Any = tomlkit.parse((regional.folder / "tundracast.toml").read_text("utf-8"))
    del settings["populations"]["lynx"]["advice"]["areas"]
    [file] = {source["files"] for source in settings["sources"].values()}
    sums = pd.read_csv(regional.folder / file).groupby("year").sum().assign(area="all")
    for source in settings["sources"].values():
        del source["aliases"]
    (folder / file).parent.mkdir(parents=True, exist_ok=True)
    sums.to_csv(folder / file)
    (folder / "tundracast.toml").write_text(tomlkit.dumps(settings), "utf-8")
    return tundracast.Project(folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--national", action="store_true", help="fit the sum, as the agency does")
    arguments = parser.parse_args()
    project = project_in(arguments.out / "lynx", arguments.data)
    if arguments.national:
        project = national(project, arguments.out / "national")
    for problem in project.hindcast("lynx", "2011-2025").problems:
        print(f"Problem: {problem}")
    published = pd.read_csv(arguments.data / "norway-lynx" / "published_2022.csv")
    costs = "SELECT model, max(seconds) AS seconds, bool_and(passed) AS passed FROM fits GROUP BY 1"
    for table in (project.sql(SCORES), published.merge(project.sql(IN_2022)), project.sql(costs)):
        print(table.round(2).to_string(index=False), end="\n\n")


if __name__ == "__main__":
    main()
