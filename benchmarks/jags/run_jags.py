"""Runs the published ptarmigan model in JAGS for a given CPU time, and reads its draws back."""

import json
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from models.inputs import Inputs, index_of
from models.ptarmigan import detection, published
from models.ptarmigan.places import Places
from models.ptarmigan.published.model import decades
from models.ptarmigan.surveys import Surveys

# Our name for each monitored variable, where JAGS keeps `phi` for the normal distribution.
MONITORED = {name: name for name in published.Published.top_level} | {"phi": "persistence"}
ADAPTATION = 300
BATCH = 100
MOST_BATCHES = 5000


def model_data(model: published.Published, inputs: Inputs) -> dict[str, np.ndarray]:
    surveys = Surveys.of(inputs)
    places, counts, options = Places.of(surveys), surveys.counts, inputs.options
    edges = np.append(np.arange(0, options.truncation_m, options.bin_width_m), options.truncation_m)
    design = model.design(inputs).history()
    year = index_of(counts["year"], inputs.years)
    data = {
        "n_bins": len(edges) - 1,
        "edge": edges / options.truncation_m,
        "groups_in_bin": np.histogram(surveys.groups["near_m"], edges)[0],
        "n_groups": len(surveys.groups),
        "n_regions": len(places.regions),
        "n_localities": len(places.localities),
        "n_counts": len(counts),
        **dict(zip(["n_sites", "n_years", "n_terms"], design.shape, strict=True)),
        "region": places.region_of_site + 1,
        "locality": places.locality_of_site + 1,
        "x": design,
        "decades": decades(inputs, len(inputs.years)),
        "site": index_of(counts["site"], inputs.sites) + 1,
        "year": year + 1,
        "period_of": np.minimum(year, 1) + 1,
        "area": counts["area_km2"],
        "birds": counts["birds"],
        "detection_prior": detection.INTERCEPT_PRIOR,
        "max_sigma": options.max_sigma,
        # As in published/priors.py. If they drift apart, the posteriors will disagree.
        "trend_sd": 1.0,
        "effect_sd": 1.0,
        "sigma_sd": 1.5,
        "locality_shape": 2.0,
        "locality_rate": (2.5, 5.0),
        "first_prior": (1.5, 2.0),
        "intercept_sd": 2.0,
    }
    return {name: np.asarray(values) for name, values in data.items()}


def r_dump(values: dict[str, np.ndarray]) -> str:
    """The R notation that JAGS reads."""
    lines = []
    for name, array in values.items():
        text = f"c({', '.join(f'{value:.12g}' for value in array.ravel(order='F'))})"
        if array.ndim > 1:
            text = f"structure({text}, .Dim = c({', '.join(map(str, array.shape))}))"
        lines.append(f'"{name}" <- {text}\n')
    return "".join(lines)


def _script(modules: list[str]) -> str:
    lines = [f"load {module}" for module in modules]
    lines += ["model in published.jags", "data in data.R", "compile, nchains(1)"]
    lines += ["parameters in start.R", "initialize", f"adapt {ADAPTATION}"]
    for batch in range(MOST_BATCHES):
        lines += [f"monitor {name}" for name in MONITORED.values()]
        lines += [f"update {BATCH}", f'coda *, stem("batch{batch}_")']
        lines += [f"monitor clear {name}" for name in MONITORED.values()]
    return "\n".join([*lines, "exit", ""])


def run(data: dict[str, np.ndarray], folder: Path, cpu_seconds: float, modules: list[str]) -> None:
    """One chain, written out in batches, so that a run cut short still counts for what it did."""
    folder.mkdir(parents=True, exist_ok=True)
    present = 2 * data["birds"]
    start = {"present": present, "log_density": np.log((present + 0.5) / data["area"])}
    start |= {"persistence": np.array(0.5), "sigma": np.ones(2) * min(1, data["max_sigma"] / 2)}
    seed = '".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- 1\n'
    files = {"data.R": r_dump(data), "start.R": r_dump(start) + seed, "run.cmd": _script(modules)}
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    shutil.copy(Path(__file__).with_name("published.jags"), folder)
    with (folder / "jags.log").open("w", encoding="utf-8") as log:
        process = psutil.Popen(
            ["jags", "run.cmd"], cwd=folder, stdout=log, stderr=subprocess.STDOUT
        )
        try:
            _follow(process, folder, cpu_seconds)
        finally:
            if process.poll() is None:
                for member in [*process.children(recursive=True), process]:
                    member.terminate()


def _follow(process: psutil.Popen, folder: Path, cpu_seconds: float) -> None:
    spent, batches = 0.0, 0
    while spent < cpu_seconds and batches < MOST_BATCHES - 1:
        if process.poll() is not None:
            raise SystemExit(f"JAGS stopped early; see {folder / 'jags.log'}")
        spent = sum(sum(p.cpu_times()[:2]) for p in [process, *process.children(recursive=True)])
        if (folder / f"batch{batches}_chain1.txt").exists():
            while (folder / f"batch{batches}_chain1.txt").exists():
                batches += 1
            time.sleep(0.5)  # The last file may still be open.
            progress = json.dumps({"batches": batches, "cpu_seconds": spent})
            (folder / "progress.json").write_text(progress, encoding="utf-8")
        time.sleep(0.5)


def read(folder: Path) -> tuple[dict[str, np.ndarray], float]:
    """Draws as [draw, element] under our names, and the CPU seconds that they took in all."""
    progress = json.loads((folder / "progress.json").read_text(encoding="utf-8"))
    index = pd.read_csv(folder / "batch0_index.txt", sep=r"\s+", header=None)
    batches = [
        np.loadtxt(folder / f"batch{batch}_chain1.txt", usecols=1).reshape(len(index), BATCH)
        for batch in range(progress["batches"])
    ]
    draws, variable = np.hstack(batches).T, index[0].str.partition("[")[0].to_numpy()
    named = {ours: draws[:, variable == theirs] for ours, theirs in MONITORED.items()}
    return named, progress["cpu_seconds"]
