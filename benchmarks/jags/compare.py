"""Compare our fit of the published ptarmigan model with JAGS's: the posteriors, and the speed.

    python benchmarks/jags/compare.py --data PATH --jags-output FOLDER

JAGS runs only when FOLDER holds no earlier run.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import arviz
import numpy as np
import pandas as pd
import run_jags

from flows.examples import load_inputs
from flows.forecast.gating import gated_fit
from models.family import Model
from models.inputs import Inputs
from models.ptarmigan.covey import COVEY
from models.ptarmigan.published import COAT
from models.sampling.posterior import Posterior
from models.sampling.sampler import density_of

BURN_IN_SHARE = 0.1
# With some twenty parameters, chance alone seldom gives a larger difference.
MOST_STANDARD_ERRORS = 4.0


def ours(model: Model, inputs: Inputs) -> tuple[Posterior, float]:
    """A usual cold fit, and its CPU seconds from building the model to passing the gate.

    An earlier fit has compiled it. Every draw is kept, as JAGS's are.
    """
    plan = replace(model.plan, kept=4 * model.plan.draws)
    for seed in (0, 1):
        began = time.process_time()
        posterior, verdict, _ = gated_fit(density_of(model, inputs), plan, model.top_level, seed)
    if not verdict.passed:
        raise SystemExit(f"our fit did not converge: {verdict.failures}")
    return posterior, time.process_time() - began


def summary(chains: dict[str, np.ndarray], posterior: Posterior) -> pd.DataFrame:
    """One row for each element of [chain, draw, element] arrays."""
    rows = {}
    for name, values in chains.items():
        labels = [f"[{label}]" for dim in posterior.dims[name] for label in posterior.coords[dim]]
        for label, draws in zip(labels or [""], np.moveaxis(values, -1, 0), strict=True):
            error = np.asarray(arviz.mcse(draws)).item()
            rows[name + label] = draws.mean(), draws.std(), float(arviz.ess(draws)), error
    return pd.DataFrame.from_dict(rows, orient="index", columns=["mean", "sd", "ess", "mcse"])


def report(tables: dict[str, pd.DataFrame], seconds: dict[str, float]) -> bool:
    nuts, jags = tables["ours"], tables["jags"]
    errors = (nuts["mean"] - jags["mean"]) / np.hypot(nuts["mcse"], jags["mcse"])
    table = pd.concat(tables, axis=1).drop(columns="mcse", level=1)
    table["difference", "in mcse"] = errors
    print(table.round(3).to_string())
    speed = {name: tables[name]["ess"].min() / seconds[name] for name in tables}
    for name, side in tables.items():
        print(
            f"{name}: worst ESS {side['ess'].min():.0f} ({side['ess'].idxmin()}) in "
            f"{seconds[name]:.0f} CPU s, or {speed[name]:.3g} a second"
        )
    print(f"ratio: {speed['ours'] / speed['jags']:.0f}")
    if jags["ess"].min() < 100:
        print("An ESS under 100 from one chain is rough: it can be out by a factor of two.")
    print(f"largest difference in means: {errors.abs().max():.1f} Monte Carlo standard errors")
    return bool(errors.abs().max() < MOST_STANDARD_ERRORS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--jags-output", type=Path, required=True)
    parser.add_argument("--jags-cpu-minutes", type=float, default=7)
    parser.add_argument("--jags-module", action="append", default=[], help="such as glm")
    parser.add_argument("--jags-only", action="store_true")
    arguments = parser.parse_args()

    inputs, folder = (
        load_inputs("finnmark", "ptarmigan", arguments.data, None),
        arguments.jags_output,
    )
    data = run_jags.model_data(COAT, inputs)
    if not (folder / "progress.json").exists():
        run_jags.run(data, folder, 60 * arguments.jags_cpu_minutes, arguments.jags_module)
    elif (folder / "data.R").read_text(encoding="utf-8") != run_jags.r_dump(data):
        raise SystemExit(f"the run in {folder} had other data or priors; give an empty folder")
    if arguments.jags_only:
        return

    draws, jags_seconds = run_jags.read(folder)
    print(f"JAGS made {len(draws['phi'])} iterations after {run_jags.ADAPTATION} of adaptation")
    theirs = {name: x[None, int(BURN_IN_SHARE * len(x)) :] for name, x in draws.items()}
    posterior, our_seconds = ours(COAT, inputs)
    print(f"the default model, covey, passes the gate in {ours(COVEY, inputs)[1]:.1f} CPU s")
    chains = {name: np.atleast_3d(posterior.chains[name]).astype(float) for name in draws}
    tables = {"ours": summary(chains, posterior), "jags": summary(theirs, posterior)}
    if not report(tables, {"ours": our_seconds, "jags": jags_seconds}):
        raise SystemExit("the posteriors disagree")


if __name__ == "__main__":
    main()
