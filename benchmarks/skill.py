"""The skill table of docs/scores.md: hindcasts of every example population.

Projects are kept in the output folder, so a second call resumes.
"""

import argparse
from pathlib import Path

import pandas as pd

import tundracast
from flows import progress

HINDCASTS = [
    ("finnmark", "ptarmigan", "2010-2018", ["official", "coat"]),
    ("finnmark", "vole", "2010-2017", []),
    ("finnmark", "vole_east", "2010-2017", []),
    ("brittany", "fox", "2005-2006", []),
    ("victoria", "fox", "2013-2015", []),
]
COLUMNS = {
    "population": "Population",
    "issue": "Issued",
    "model": "Model",
    "crps": "CRPS",
    "smape": "sMAPE",
    "smape_model_floor": "Own floor",
    "smape_poisson_minimum": "Poisson minimum",
    "site_coverage90": "Sites in 90%",
    "region_coverage90": "Regions in 90%",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True)
    arguments = parser.parse_args()
    progress.show()
    tables = []
    for example, population, years, models in HINDCASTS:
        folder = arguments.out / example
        if not folder.exists():
            tundracast.init(folder, example, arguments.data)
        project = tundracast.Project(folder)
        for problem in project.hindcast(population, years, models).problems:
            print(f"Problem: {problem}")
        name = f"{example} `{population}`, {years.replace('-', '–')}"
        table = project.skill(population, years).sort_values(["issue", "crps"])
        tables.append(table.assign(population=name))
    print(markdown(pd.concat(tables)))


def markdown(table: pd.DataFrame) -> str:
    formats = {"crps": "{:.2f}"} | {c: "{:.3f}" for c in COLUMNS if c.startswith("smape")}
    formats |= {column: "{:.0%}" for column in COLUMNS if column.endswith("coverage90")}
    cells = pd.DataFrame({c: table[c].map(formats.get(c, "{}").format) for c in COLUMNS})
    cells["population"] = cells["population"].mask(cells["population"].duplicated(), "")
    rows = [list(COLUMNS.values()), ["---"] * len(COLUMNS), *cells.to_numpy().tolist()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


if __name__ == "__main__":
    main()
