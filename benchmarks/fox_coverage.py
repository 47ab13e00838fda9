"""Do the fox model's 90% intervals cover the truth, on whole foxes at the Varanger rates?

python -m benchmarks.fox_coverage [--sets 20] [--short]

--short runs brief chains with no gate: enough for intervals, at a fraction of the cost.
"""

import argparse
import time

import numpy as np
import pandas as pd

from flows.forecast.gating import gated_fit
from models.covariates import Drivers
from models.fox.ipm import IPM
from models.fox.parameters import FIRST_TERM, LOG_YEAR_SD
from models.fox.simulate import VARANGER, SimulatedFoxes, simulate
from models.inputs import Inputs
from models.sampling.posterior import Posterior, SamplingPlan
from models.sampling.sampler import density_of, sample
from tests.models.fox.varanger import SCENARIOS, inputs_of

SHORT_PLAN = SamplingPlan(draws=150, cold_tune=120, target_accept=0.85)


def covered(draws: np.ndarray, truth: np.ndarray) -> float:
    low, high = np.quantile(draws, [0.05, 0.95], axis=0)
    return float(np.mean((low <= truth) & (truth <= high)))


def coverage(posterior: Posterior, foxes: SimulatedFoxes) -> dict[str, float]:
    typical, truth = posterior["typical"], VARANGER.parameters[0]
    groups = {
        "typical vital rates": slice(FIRST_TERM),
        "effects": slice(FIRST_TERM, LOG_YEAR_SD),
        "year sds": slice(LOG_YEAR_SD, None),
    }
    found = {name: covered(typical[:, part], truth[part]) for name, part in groups.items()}
    for name in ("harvest_mortality", "natural_mortality", "immigration", "females"):
        found[f"yearly {name}"] = covered(posterior[name], foxes.true(name))
    for name in ("pregnancy", "litter_size"):
        found[f"yearly {name}"] = covered(posterior[name][:, :-1, 1:], foxes.true(name)[:, 1:])
    females, true_females = posterior["females_in_june"], foxes.true("females").sum(axis=1)
    found["females in June"] = covered(females, true_females)
    found["females, estimate / truth"] = np.median(females / true_females)
    return found


def outcomes(posterior: Posterior, inputs: Inputs) -> dict[str, float]:
    """Median females ten years on, over the median of the fitted years."""
    targets = inputs.targets([(inputs.years[-1] + 10, "annual")]).query("age_class == 'all'")
    usual, found = np.median(posterior["females_in_june"]), {}
    for name, scenario in SCENARIOS.items():
        drivers = Drivers(inputs, posterior.n_draws, 1, scenario)
        forecast = IPM.forecast(posterior, inputs, targets, drivers, np.random.default_rng(1))
        found[f"year 10, {name}"] = np.median(forecast.abundance) / usual
    return found


def main(sets: int, short: bool) -> None:
    rows = []
    for seed in range(101, 101 + sets):
        foxes = simulate(seed)
        inputs = inputs_of(foxes, density_centre=500)
        density = density_of(IPM, inputs)
        density.evaluator()[1]()  # Compile before timing.
        began = time.process_time()
        row: dict[str, float] = {}
        if short:
            posterior = sample(density, SHORT_PLAN, seed)
        else:
            posterior, verdict, work = gated_fit(density, IPM.plan, IPM.top_level, seed)
            row = {"passed": verdict.passed, "attempts": work.attempts}
        row["CPU seconds"] = time.process_time() - began
        rows.append(row | coverage(posterior, foxes) | outcomes(posterior, inputs))
        print(seed, *(f"{value:.2f}" for value in rows[-1].values()), flush=True)
    print(pd.DataFrame(rows).astype(float).agg(["mean", "sem", "min", "max"]).T.round(2))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=20)
    parser.add_argument("--short", action="store_true")
    arguments = parser.parse_args()
    main(arguments.sets, arguments.short)
