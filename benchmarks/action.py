"""How often `analyse action` finds an effect that is not there, and how well one that is.

With --data, it analyses two real actions instead.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import tundracast
from models.actions import effect, series
from models.actions.simulate import Trial, simulate

TRIALS = {
    "usual": Trial(),
    "short: 3 years and 3": Trial(before=3, after=3),
    "long: 25 years and 10": Trial(before=25, after=10),
    "rare: 0.5 a site": Trial(mean_count=0.5),
    "independent years": Trial(alike=0.0),
    "very alike years": Trial(alike=0.95, shared_sd=0.6, region_sd=0.3),
    "regions have trends": Trial(trend_sd=0.04),
    "effect builds up": Trial(lag=0.5),
}


REAL = [
    ("fox_aube.toml", {"population": "fox", "start": 2010, "treated": ["Sarce"]}),
    ("fox_aube.toml", {"start": 2010, "treated": ["Sarce"], "no_control": True}),
    ("programmes.toml", {"population": "emperor_goose", "start": 2017}),
]


def real(data: Path, out: Path) -> None:
    for number, (settings, asked) in enumerate(REAL):
        text = Path(__file__).with_name(settings).read_text("utf-8")
        (folder := out / str(number)).mkdir(parents=True)
        text = text.replace('"data/', f'"{data.resolve().as_posix()}/')
        (folder / "tundracast.toml").write_text(text, "utf-8")
        project = tundracast.Project(folder)
        project.ingest()
        finding = project.analyse("action", asked)
        print(finding.title, *finding.summary, *finding.warnings, "", sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--programmes", type=int, default=100)
    parser.add_argument("--data", type=Path)
    parser.add_argument(
        "--out", type=Path, default=Path("actions"), help="a new folder, for --data"
    )
    arguments = parser.parse_args()
    if arguments.data:
        real(arguments.data, arguments.out)
        return
    seeds = range(1000, 1000 + arguments.programmes)
    rows = []
    for name, trial in TRIALS.items():
        cut = replace(trial, ratio=0.6)
        truth = np.exp(cut.log_effects()[cut.before :].mean())
        for controls in (True, False):
            none, some = (estimates(one, seeds, controls) for one in (trial, cut))
            rows.append(
                {
                    "trial": name,
                    "controls": controls,
                    "false alarms": ((none["q05"] > 1) | (none["q95"] < 1)).mean(),
                    "truth": truth,
                    "median": some["q50"].median(),
                    "covered": ((some["q05"] < truth) & (truth < some["q95"])).mean(),
                    "found": (some["q95"] < 1).mean(),
                    "detectable": none["detectable"].median(),
                }
            )
    print(pd.DataFrame(rows).round(2).to_string(index=False))


def estimates(trial: Trial, seeds: range, controls: bool) -> pd.DataFrame:
    found = []
    for seed in seeds:
        index = {
            name: series.log_index(rows) for name, rows in simulate(trial, seed).groupby("region")
        }
        contrast = (index["Treated"] - (index["Control"] if controls else 0)).dropna()
        found.append(
            effect.estimate(contrast, pd.DataFrame(), trial.start, effect.MAIN.given(controls))
        )
    return pd.DataFrame(found)


if __name__ == "__main__":
    main()
