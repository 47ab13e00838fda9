"""How many planted slips become serious doubts: for docs/doubts.md.

    python -m benchmarks.doubts_planted --out FOLDER [--slips N] [--seed N] [--baselines]

Only a slip that moves the headline or the bag by a fifth is counted.
"""

import argparse
from pathlib import Path

import pandas as pd

from tests import slips


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--only", nargs="+", choices=slips.POPULATIONS, default=slips.POPULATIONS)
    parser.add_argument("--slips", type=int, default=15, help="for each programme")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--baselines", action="store_true", help="fit no model")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    project, trials = slips.make(arguments.out, fitted=not arguments.baselines), []
    for population in arguments.only:
        for trial in slips.trials(project, population, arguments.slips, arguments.seed):
            print(trial, flush=True)
            trials.append(trial)
    table = pd.DataFrame(trials).assign(planted=1).eval("moved = moved >= 1.2")
    table = table.groupby("population")[["planted", "moved", "screened", "serious"]].sum()
    table.loc["all"] = table.sum()
    print(table.to_string())


if __name__ == "__main__":
    main()
