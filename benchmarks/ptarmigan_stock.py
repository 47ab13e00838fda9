"""The stock that `covey` estimates: against simulated truths, or against Finnmark's raw figures."""

import argparse
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize

from flows.examples import load_inputs
from flows.forecast.gating import gated_fit
from models.covariates import Drivers
from models.inputs import Inputs
from models.ptarmigan.covey import COVEY
from models.ptarmigan.detection import detection_probability
from models.ptarmigan.family import FAMILY
from models.ptarmigan.simulate import Programme, PtarmiganTruth, Simulation, simulate
from models.ptarmigan.surveys import Surveys
from models.sampling.posterior import Posterior
from models.sampling.sampler import density_of

TRUTH = PtarmiganTruth(sigma_by_log_group_size=0.25, flocks=0.1, flocks_sd=0.5)
DENSITIES = ["birds_per_km2", "adults_per_km2"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="use the real surveys in this folder")
    parser.add_argument("--populations", type=int, default=20)
    arguments = parser.parse_args()
    if arguments.data:
        table = pd.concat(finnmark(arguments.data, year) for year in (2015, 2017))
        print(table.round(1).to_string(index=False))
        return
    table = pd.concat(simulated(seed) for seed in range(100, 100 + arguments.populations))
    for figure in ("covered", "log_error"):
        means = table.pivot_table(figure, ["years", "level"], "variable")
        print(f"{figure}\n{means.round(3).to_string()}\n")


def fit(inputs: Inputs) -> Posterior:
    posterior, verdict, _ = gated_fit(density_of(COVEY, inputs), COVEY.plan, COVEY.top_level, 1)
    assert verdict.passed, verdict.failures
    return posterior


def stock(posterior: Posterior, inputs: Inputs, year: int) -> dict[str, np.ndarray]:
    drivers = Drivers(inputs, posterior.n_draws, year)
    return COVEY.stock(posterior, inputs, year, drivers, np.random.default_rng(year))


def pooled(by_site: Mapping[str, np.ndarray], weights: np.ndarray) -> dict[str, np.ndarray]:
    """`weights` is [site, unit]."""
    means = {name: by_site[name] @ weights / weights.sum(axis=0) for name in DENSITIES}
    return means | FAMILY.stock_ratios(means)


def simulated(seed: int) -> pd.DataFrame:
    """Twelve years are fitted, and the thirteenth is forecast."""
    made = simulate(seed, Programme(years=13), TRUTH)
    last = made.surveys["year"].max()
    earlier = replace(made, surveys=made.surveys[made.surveys["year"] < last])
    inputs = FAMILY.inputs(earlier.tables, FAMILY.options())
    table = pd.DataFrame(against_truth(fit(inputs), inputs, made, range(inputs.years[0], last + 1)))
    return table.assign(years=np.where(table["year"] < last, "surveyed", "next"))


def against_truth(
    posterior: Posterior, inputs: Inputs, made: Simulation, years: range
) -> Iterator[dict[str, object]]:
    """The share of 90% intervals that hold the truth, and the median's mean error as a log."""
    for year in years:
        true = made.density[made.density["year"] == year].set_index("site").loc[inputs.sites]
        levels = {
            "site": np.eye(len(true)),
            "region": pd.get_dummies(true["region"]).to_numpy(dtype=float),
            "total": np.ones((len(true), 1)),
        }
        drawn = stock(posterior, inputs, year)
        for level, weights in levels.items():
            truths = pooled({name: true[name].to_numpy() for name in DENSITIES}, weights)
            for variable, draws in pooled(drawn, weights).items():
                low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95], axis=0)
                yield {
                    "year": year,
                    "level": level,
                    "variable": variable,
                    "covered": np.mean((low <= truths[variable]) & (truths[variable] <= high)),
                    "log_error": np.mean(np.log(middle / truths[variable])),
                }


def finnmark(data: Path, year: int) -> pd.DataFrame:
    """The lines of that August, from the records up to then."""
    inputs = load_inputs("finnmark", "ptarmigan", data, date(year, 9, 1))
    surveys = Surveys.of(inputs)
    counts = surveys.counts.query("year == @year")
    effort = counts.set_index("site")["effort"].reindex(inputs.sites, fill_value=0.0)
    draws = pooled(stock(fit(inputs), inputs, year), effort.to_numpy()[:, None])

    counted = FAMILY.counted_stock(inputs)
    assert counted is not None, "the birds were not aged"
    aged = counted.query("year == @year")[DENSITIES].sum()
    birds = counts["birds"].sum() / counts["area_km2"].sum() / raw_detection(surveys)
    raw = dict(zip(DENSITIES, birds * aged / aged.iloc[0], strict=True))
    raw |= FAMILY.stock_ratios(raw)
    return pd.DataFrame(
        [
            (year, name, float(raw[name]), *np.quantile(draws[name], [0.5, 0.05, 0.95]))
            for name in draws
        ],
        columns=["year", "variable", "raw", "median", "q05", "q95"],
    )


def raw_detection(surveys: Surveys) -> float:
    """The chance of seeing a group, from one half-normal for all groups and years."""
    square = np.mean((surveys.groups["near_m"] / surveys.truncation_m) ** 2)

    def deviance(sigma: float) -> float:
        return square / (2 * sigma**2) + np.log(detection_probability(sigma, False))

    return detection_probability(optimize.minimize_scalar(deviance, bounds=(0.05, 5)).x, False)


if __name__ == "__main__":
    main()
