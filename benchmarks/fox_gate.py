"""How often the fox fits of the demo and of Brittany pass the gate at the first attempt."""

import argparse
import tempfile
import time
import tomllib
from datetime import date
from pathlib import Path

import numpy as np

from flows.examples import demo, load_inputs, template
from flows.forecast.fitting import FitJob, FitOutcome, fit_and_forecast
from flows.ingest.storing import read_files
from flows.known_data import KnownData, Tables
from flows.settings.project import Settings
from models.fox.family import FAMILY
from models.inputs import Inputs


def demo_cycles() -> list[Inputs]:
    settings = Settings.model_validate(tomllib.loads(template("demo")))
    with tempfile.TemporaryDirectory() as folder:
        demo.write_project(Path(folder))

        def read(name: str) -> Tables:
            source = settings.sources[name]
            stations = read(source.stations)["stations"] if source.stations else None
            return read_files(source, [Path(folder, file) for file in source.files], stations)

        known = KnownData(settings, read)
        return [known.inputs("fox", day) for day in demo.CYCLES]


def fit(inputs: Inputs, seed: int, previous: bytes | None) -> tuple[FitOutcome, float]:
    """As a run fits it, so that the gate judges the forecast too."""
    targets = inputs.targets([(inputs.years[-1] + 1, "annual")])
    [name] = set(FAMILY.default_models) - FAMILY.unsuited(inputs, set())
    job = FitJob(FAMILY.models[name], inputs, targets, seed, seed, previous, reusable=False)
    began = time.process_time()
    return fit_and_forecast(job), time.process_time() - began


def report(name: str, before: Inputs, after: Inputs, seeds: range) -> None:
    cold = [fit(before, 10 * seed, None) for seed in seeds]
    warm = [fit(after, 10 * s + 5, one.posterior) for s, (one, _) in zip(seeds, cold, strict=True)]
    for start, fits in {"cold": cold, "warm": warm}.items():
        found = [outcome.diagnostics for outcome, _ in fits if outcome.diagnostics]
        first = sum(one.passed and one.attempts == 1 for one in found)
        gradients = np.median([one.warmup_gradients + one.gradients for one in found])
        seconds = np.median([seconds for _, seconds in fits])
        cells = f"{first} of {len(fits)} | {gradients:,.0f} | {seconds:.1f}"
        print(f"| {name} | {start} | {cells} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    cases = {"Demo": demo_cycles()}
    if arguments.data:
        days = (date(year, 7, 15) for year in (2006, 2007))
        cases["Brittany"] = [load_inputs("brittany", "fox", arguments.data, day) for day in days]
    print("| Fit | Start | Passed at the first attempt | Median gradients | Median CPU seconds |")
    print("|---|---|---|---|---|")
    for name, (before, after) in cases.items():
        report(name, before, after, range(arguments.seeds))


if __name__ == "__main__":
    main()
