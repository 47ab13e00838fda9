"""How well the depletion model recovers fox density on simulated estates of four years each.

python benchmarks/culling_recovery.py [--estates 20] [--truth priors|field] [--as-published]

True rates come from the priors, or ("field") from the range of the paper's estimates on real
estates, with erratic snaring.
"""

import argparse
import time
from dataclasses import asdict

import numpy as np
import pandas as pd

from flows.forecast.gating import gated_fit
from models.fox.culling import model
from models.fox.culling.diary import Estate
from models.fox.culling.dynamics import EstateRates, Seasons
from models.fox.culling.priors import Priors
from models.fox.culling.simulate import AREA_KM2, simulate

# The lowest and highest estimates among the 22 estates of Porteus and others (2019).
PUBLISHED_CAPACITY = (1.93, 8.25)
PUBLISHED = {"search_km2_per_hour": (0.19, 0.85), "immigrants_per_km2_year": (1.2, 29.3)}


def true_rates(truth: str, rng: np.random.Generator) -> EstateRates:
    priors = Priors()
    drawn = {name: rng.lognormal(*prior) for name, prior in priors.lognormals().items()}
    if truth == "field":
        drawn |= {name: np.exp(rng.uniform(*np.log(ends))) for name, ends in PUBLISHED.items()}
    shape, rate = priors.births_shape_and_rate()
    capacity, births = rng.uniform(*PUBLISHED_CAPACITY), rng.gamma(shape, 1 / rate)
    return EstateRates(capacity_per_km2=capacity, cubs_per_fox=births, **drawn)


def one_estate(seed: int, truth: str, priors: Priors, as_published: bool) -> dict[str, float]:
    rates = true_rates(truth, np.random.default_rng([seed, 1]))
    diary, density = simulate(
        rates, Seasons(), range(2001, 2005), seed, steady_snaring=truth == "priors"
    )
    estate = Estate.of(diary, AREA_KM2, Seasons())
    began = time.process_time()
    posterior, verdict, work = gated_fit(
        model.density_of(estate, priors, as_published), model.PLAN, model.TOP_LEVEL, seed
    )
    low, median, high = np.quantile(posterior["density"], [0.05, 0.5, 0.95], axis=0)
    row = {
        "passed": verdict.passed,
        "attempts": work.attempts,
        "cpu_seconds": time.process_time() - began,
        "bias": median.mean() / density.mean() - 1,
        "fortnightly_bias": np.mean(median / density - 1),
        "covers_density": np.mean((low <= density) & (density <= high)),
    }
    for name, value in asdict(rates).items():
        row[f"covers_{name}"] = 0.05 <= np.mean(posterior[name] < value) <= 0.95
    print(seed, *(f"{value:.2f}" for value in row.values()), *verdict.failures, flush=True)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--estates", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--truth", choices=["priors", "field"], default="priors")
    parser.add_argument("--search-median", type=float, default=Priors().search_median)
    parser.add_argument("--as-published", action="store_true")
    arguments = parser.parse_args()
    priors = Priors(search_median=arguments.search_median)
    rows = [
        one_estate(seed, arguments.truth, priors, arguments.as_published)
        for seed in range(arguments.first_seed, arguments.first_seed + arguments.estates)
    ]
    results = pd.DataFrame(rows).astype(float)
    print("Over all estates, with 90% intervals:")
    print(results.agg(["mean", "sem"]).T.round(3).to_string())


if __name__ == "__main__":
    main()
