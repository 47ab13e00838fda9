"""How well the vole model recovers its coefficients, at low and high process variance.

    python benchmarks/vole_recovery.py [--populations 12]
    python benchmarks/vole_recovery.py --data PATH

Each simulated station has a latent series of its own, which the model only approximates. With
--data, abundances and winter indices are compared with the published Porsanger tables instead.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from checks.scores import coverage
from flows.examples import load_inputs, load_source
from flows.forecast.gating import gated_fit
from models import weather
from models.explain import Fitted
from models.sampling.sampler import density_of
from models.vole import abundance
from models.vole.family import LIVE_TRAPPING
from models.vole.priors import COEFFICIENT_PRIOR
from models.vole.records import VISIT
from models.vole.simulate import VoleTruth, simulate

YEARS = range(2000, 2026)
VARIANCES = {
    "low": VoleTruth(shared_sd=0.25, region_sd=0.1, local_sd=0.15),
    "high": VoleTruth(shared_sd=0.9, region_sd=0.35, local_sd=0.5),
}
# A short cycle, seasons that differ, no cycle, and a cycle in the yearly lags.
COEFFICIENTS = (
    VoleTruth().coefficients,
    ((0.3, 0.2, -0.6, -0.2), (1.0, -0.2, 0.0, -0.2)),
    ((0.5, 0.2, 0.0, 0.0), (0.4, 0.0, 0.1, 0.0)),
    ((0.3, 0.2, 0.0, -0.55), (0.3, 0.2, 0.0, -0.55)),
)


def recover(truth: VoleTruth, seed: int) -> dict[str, float]:
    """Fit all but the last year, and forecast that."""
    voles = simulate(YEARS, np.random.default_rng(seed), truth=truth)
    tables = {"captures": voles.captures, "stations": voles.stations}
    options, model = LIVE_TRAPPING.options(), LIVE_TRAPPING.model("ar2_iv")
    earlier = voles.captures[voles.captures["year"] < YEARS[-1]]
    inputs = LIVE_TRAPPING.inputs(tables | {"captures": earlier}, options)
    posterior, _, fit = gated_fit(density_of(model, inputs), model.plan, model.top_level, seed)
    held_out = LIVE_TRAPPING.inputs(tables, options).observations.query(f"year == {YEARS[-1]}")
    forecast = Fitted(model, inputs, posterior, seed).forecast(held_out)
    catches = forecast.counts(1, np.random.default_rng(seed))
    true, draws = np.array(truth.coefficients), posterior["coefficient"]
    lower, upper = np.quantile(draws, [0.05, 0.95], axis=0)
    return {
        "converged": fit.passed,
        "first_attempt": fit.attempts == 1,
        "coverage90": np.mean((lower < true) & (true < upper)),
        "mean_error": np.abs(draws.mean(axis=0) - true).mean(),
        "error_of_prior": np.abs(COEFFICIENT_PRIOR[0] - true).mean(),
        "forecast_coverage90": coverage(catches, held_out["count"].to_numpy()),
    }


def recovery(populations: int) -> pd.DataFrame:
    rows = []
    for variance, truth in VARIANCES.items():
        for number in range(populations):
            chosen = replace(truth, coefficients=COEFFICIENTS[number % len(COEFFICIENTS)])
            rows.append({"variance": variance} | recover(chosen, seed=len(rows)))
    return pd.DataFrame(rows).groupby("variance", sort=False).mean()


def against_published(data: Path) -> dict[str, float]:
    theirs = pd.read_csv(data / "porsanger/published_abundance.csv", dtype={"station": str})
    season = np.where(theirs["timepoint"] % 2, "spring", "autumn")
    theirs = theirs.assign(site=theirs["station"], season=season).query("year <= 2017")
    both = abundance.by_visit(load_inputs("finnmark", "vole", data)).merge(theirs, on=VISIT)
    differences = (both["abundance"] / both["inlacr"] - 1)[both["counts"] >= 10]

    theirs = pd.read_csv(data / "porsanger/published_winter_weather.csv", dtype={"station2": str})
    ours = weather.indices(load_source("finnmark", "weather", data)["weather"])
    ours = ours.pivot_table("value", ["place", "year"], "variable")
    winters = theirs.join(ours, on=["station2", "year"], how="inner")
    return {
        "station-seasons": len(both),
        "voles": both["abundance"].sum(),
        "voles, published": both["inlacr"].sum(),
        "voles per vole caught": both["abundance"].sum() / both["count"].sum(),
        "median difference with ten or more caught": differences.abs().median(),
        "station-winters": len(winters),
        "same zero crossings": (winters["zero_crossings"] == winters["zerocrosses"]).sum(),
        "same winter rain": np.isclose(winters["winter_rain_mm"], winters["winter_rain"]).sum(),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--populations", type=int, default=12, help="at each variance")
    parser.add_argument("--data", type=Path)
    arguments = parser.parse_args()
    if arguments.data:
        print(pd.Series(against_published(arguments.data)).round(3).to_string())
    else:
        print(recovery(arguments.populations).round(3).to_string())
