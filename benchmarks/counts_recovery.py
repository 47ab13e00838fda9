"""Whether the models of counts and estimates recover simulated truths, and what a fit costs.

    python -m benchmarks.counts_recovery [--programmes N] [--model NAME]
    python -m benchmarks.counts_recovery --scale

Each programme is fitted to all but its last year, with the default settings.
"""

import argparse
import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.national_scale import peak_memory_gb
from checks.scores import coverage, crps
from flows.forecast.gating import Diagnostics, gated_fit
from models.baselines import BASELINES
from models.counts.family import FAMILY as COUNTS
from models.counts.simulate_programme import TrueDynamics, simulate_programme
from models.covariates import Scenario
from models.estimates.family import FAMILY as ESTIMATES
from models.explain import Fitted
from models.family import Family
from models.inputs import Inputs
from models.sampling.sampler import density_of

YEARS = range(2000, 2021)
LAST, NEXT = YEARS[-2:]
# A row's programmes take these in turn: steady, wandering, trending and cyclic.
DYNAMICS = [
    TrueDynamics(feedback=(0.5, 0)),
    TrueDynamics(),
    TrueDynamics(drift=0.03, trend_sd=0.02, local_sd=0.08, shared_sd=0.05),
    TrueDynamics(feedback=(-0.3, 0.75), shared_sd=0.2),
]
# The hunt that a scenario asks about takes this share, which is more than any on record.
ASKED_SHARE = 0.4
ESTIMATE_CV = 0.1


class Case(NamedTuple):
    mean_count: float
    sites: int
    hunted: float = 0.0
    family: Family = COUNTS


CASES = {
    "0.5": Case(0.5, 30),
    "0.5, hunted": Case(0.5, 30, 0.12),
    "50": Case(50, 15),
    "50, hunted": Case(50, 15, 0.12),
    "20,000": Case(20_000, 15),
    "20,000, hunted": Case(20_000, 15, 0.12),
    "20,000 at one site, hunted": Case(20_000, 1, 0.12),
    "One series of estimates": Case(20_000, 1, family=ESTIMATES),
}


def known(tables: dict[str, pd.DataFrame], family: Family) -> Inputs:
    """What is known just after the last count but one, before that year's hunt."""
    counts = tables["counts"].query("year <= @LAST")
    if family is ESTIMATES:
        rows = counts.assign(value=counts["count"], standard_error=ESTIMATE_CV * counts["count"])
        rows = rows.assign(month=np.nan, area_km2=np.nan)
        return family.inputs({"estimates": rows}, family.options())
    bags = {k: rows.query("hunting_year < @LAST") for k, rows in tables.items() if k == "harvest"}
    options = family.options(species="goose", census=bool(bags))
    return family.inputs({"counts": counts, **bags}, options)


def fit(family: Family, name: str, inputs: Inputs, seed: int) -> tuple[Fitted, Diagnostics]:
    model = family.model(name)
    posterior, _, done = gated_fit(density_of(model, inputs), model.plan, model.top_level, seed)
    return Fitted(model, inputs, posterior, seed), done


def trial(case: Case, model: str, number: int, seed: int) -> dict[str, Any]:
    truth = replace(DYNAMICS[number % len(DYNAMICS)], mean_count=case.mean_count)
    truth = replace(truth, hunted=case.hunted, share_missed=0.1 * (case.sites > 1))
    tables, animals = simulate_programme(truth, case.sites, YEARS, seed)
    inputs, rng, began = (
        known(tables, case.family),
        np.random.default_rng(seed),
        time.process_time(),
    )
    fitted, done = fit(case.family, model, inputs, seed)
    found: dict[str, Any] = {"passed": done.passed, "seconds": time.process_time() - began}

    today = fitted.forecast(inputs.targets([(LAST, "annual")])).abundance
    found["today"] = coverage(today, animals[LAST].to_numpy())
    targets, scenario = inputs.targets([(NEXT, "annual")]), Scenario(harvest_from_year=LAST)
    if case.hunted:
        bag = tables["harvest"].set_index("hunting_year")["count"][LAST]
        stock, scenario = animals[LAST].sum(), replace(scenario, bag=bag)
        asked = fitted.forecast(targets, replace(scenario, bag=ASKED_SHARE * stock)).abundance
        left = animals[NEXT].sum() * (1 - ASKED_SHARE) / (1 - bag / stock)
        found["asked"] = coverage(asked.sum(axis=1, keepdims=True), np.array([left]))
    seen = tables["counts"].query("year == @NEXT")
    columns, counted = pd.Index(inputs.sites).get_indexer(seen["site"]), seen["count"].to_numpy()
    draws = fitted.forecast(targets, scenario).counts(1.0, rng)[:, columns]
    found["sites"], found["crps"] = coverage(draws, counted), crps(draws, counted)
    found["total"] = coverage(draws.sum(axis=1, keepdims=True), counted.sum(keepdims=True))
    for name, rule in BASELINES.items():
        found[name] = crps(rule(inputs, targets, 1000, rng).counts(1.0, rng)[:, columns], counted)
    return found


def recovery(model: str, programmes: int, only: list[str]) -> None:
    print("| Mean count | Sites | Fits passed | True abundance | Next counts | Next total "
          "| After a 40% bag | Gain on the best rule | CPU seconds: median | most |")  # fmt: skip
    print("| --- " * 10 + "|")
    trial(CASES["50"], model, 0, seed=0)  # Compiles.
    for row, (name, case) in enumerate(CASES.items()):
        if name not in only:
            continue
        # One site gives one outcome a programme, and is quick.
        n = programmes * (4 if case.sites == 1 else 1)
        trials = pd.DataFrame([trial(case, model, k, 1000 * (row + 1) + k) for k in range(n)])
        mean, seconds = trials.mean(), trials["seconds"]
        shares = [
            f"{mean[c]:.0%}" if c in mean else "" for c in ("today", "sites", "total", "asked")
        ]
        gain = 1 - mean["crps"] / mean[list(BASELINES)].min()
        cells = [name, str(case.sites), f"{trials['passed'].sum()} of {n}", *shares, f"{gain:.0%}"]
        print(f"| {' | '.join(cells)} | {seconds.median():.1f} | {seconds.max():.1f} |", flush=True)


def scale(model: str) -> None:
    print("| Sites | Passed | Gradients | CPU seconds | Peak memory, GB |\n" + "| --- " * 5 + "|")
    trial(CASES["50"], model, 0, seed=0)  # Compiles.
    truth = TrueDynamics(feedback=(0.3, 0), regional_sd=0.05, share_empty=0.1, share_deserted=0.02)
    for sites in (60, 190, 600):
        inputs = known(simulate_programme(truth, sites, YEARS, 1, n_regions=4).tables, COUNTS)
        began = time.process_time()
        fitted, done = fit(COUNTS, model, inputs, 1)
        fitted.forecast(inputs.targets([(NEXT, "annual")]))
        cost = f"{done.gradients:,} | {time.process_time() - began:.0f} | {peak_memory_gb():.1f}"
        print(f"| {sites} | {'yes' if done.passed else 'no'} | {cost} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--model", choices=ESTIMATES.models, default="flexible")
    parser.add_argument("--programmes", type=int, default=20, help="for each row")
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES), metavar="ROW")
    parser.add_argument("--scale", action="store_true", help="measure cost against sites instead")
    arguments = parser.parse_args()
    if arguments.scale:
        scale(arguments.model)
    else:
        recovery(arguments.model, arguments.programmes, arguments.only)


if __name__ == "__main__":
    main()
