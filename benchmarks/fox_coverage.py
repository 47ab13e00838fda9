"""Do the fox model's 90% intervals cover the truth, on simulated whole foxes?

python -m benchmarks.fox_coverage [--sets 20] [--short] [--truth varanger|aube]

--short runs brief chains with no gate: enough for intervals, at a fraction of the cost.
aube is an open area, surveyed for 8 years.
"""

import argparse
import time
from typing import Any

import numpy as np
import pandas as pd

from flows.forecast.gating import gated_fit
from models.covariates import Drivers
from models.fox.forecast import FoxPopulation
from models.fox.ipm import IPM, OPEN_IPM, IntegratedModel
from models.fox.parameters import FIRST_TERM, LOG_CAPACITY, LOG_IMMIGRATION, LOG_YEAR_SD
from models.fox.simulate import AUBE, VARANGER, SimulatedFoxes, simulate
from models.inputs import Inputs, index_of
from models.sampling.posterior import Posterior, SamplingPlan
from models.sampling.sampler import density_of, sample
from tests.models.fox.varanger import SCENARIOS, inputs_of

SHORT_PLAN = SamplingPlan(draws=150, cold_tune=120, target_accept=0.85)


def covered(draws: np.ndarray, truth: np.ndarray) -> float:
    low, high = np.quantile(draws, [0.05, 0.95], axis=0)
    return float(np.mean((low <= truth) & (truth <= high)))


def coverage(
    posterior: Posterior, foxes: SimulatedFoxes, population: FoxPopulation
) -> dict[str, float]:
    typical, truth = posterior["typical"], population.parameters[0]
    groups: dict[str, Any] = {
        "typical vital rates": slice(FIRST_TERM),
        "effects": index_of(posterior.coords["term"], posterior.coords["parameter"]),
        "year sds": slice(LOG_YEAR_SD, LOG_CAPACITY),
    }
    if population.open_km2:
        groups |= {"immigration": [LOG_IMMIGRATION], "carrying capacity": [LOG_CAPACITY]}
    found = {name: covered(typical[:, part], truth[part]) for name, part in groups.items()}
    for name in ("harvest_mortality", "natural_mortality", "females"):
        found[f"yearly {name}"] = covered(posterior[name], foxes.true(name))
    for name in ("pregnancy", "litter_size"):
        found[f"yearly {name}"] = covered(posterior[name][:, :-1, 1:], foxes.true(name)[:, 1:])
    immigrants = foxes.true("immigrants")[:, 0]
    per_recruit = posterior["immigration"]
    found["yearly immigrants"] = covered(
        np.round(posterior["females"][..., 0] * per_recruit / (1 + per_recruit)), immigrants
    )
    females, true_females = posterior["females_in_june"], foxes.true("females").sum(axis=1)
    true_females -= immigrants if population.open_km2 else 0
    found["females in June"] = covered(females, true_females)
    found["females, estimate / truth"] = np.median(females / true_females)
    return found


def outcomes(model: IntegratedModel, posterior: Posterior, inputs: Inputs) -> dict[str, float]:
    """Median females ten years on, over the median of the fitted years."""
    targets = inputs.targets([(inputs.years[-1] + 10, "annual")]).query("age_class == 'all'")
    usual, found = np.median(posterior["females_in_june"]), {}
    for name, scenario in SCENARIOS.items():
        drivers = Drivers(inputs, posterior.n_draws, 1, scenario)
        forecast = model.forecast(posterior, inputs, targets, drivers, np.random.default_rng(1))
        found[f"year 10, {name}"] = np.median(forecast.abundance) / usual
    return found


def main(sets: int, short: bool, truth: str) -> None:
    rows = []
    for seed in range(101, 101 + sets):
        model = IPM if truth == "varanger" else OPEN_IPM
        population = AUBE if model.is_open else VARANGER
        foxes = simulate(seed, n_years=8 if model.is_open else 20, population=population)
        inputs = inputs_of(foxes, not model.is_open, density_centre=population.density_centre[0])
        density = density_of(model, inputs)
        density.evaluator()[1]()  # Compile before timing.
        began = time.process_time()
        row: dict[str, float] = {}
        if short:
            posterior = sample(density, SHORT_PLAN, seed)
        else:
            posterior, verdict, work = gated_fit(density, model.plan, model.top_level, seed)
            row = {"passed": verdict.passed, "attempts": work.attempts}
        row["CPU seconds"] = time.process_time() - began
        rows.append(
            row | coverage(posterior, foxes, population) | outcomes(model, posterior, inputs)
        )
        print(seed, *(f"{value:.2f}" for value in rows[-1].values()), flush=True)
    print(pd.DataFrame(rows).astype(float).agg(["mean", "sem", "min", "max"]).T.round(2))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=20)
    parser.add_argument("--short", action="store_true")
    parser.add_argument("--truth", choices=["varanger", "aube"], default="varanger")
    arguments = parser.parse_args()
    main(arguments.sets, arguments.short, arguments.truth)
