"""The work that it takes to pass the gate, starting warm from last year or starting cold."""

import argparse
from datetime import date
from pathlib import Path

import numpy as np

from flows.examples import load_inputs
from flows.forecast.gating import gated_fit
from models import registry
from models.sampling.sampler import density_of

# Example, population, family, and the year of the July refit.
CASES = [
    ("finnmark", "ptarmigan", "ptarmigan", 2018),
    ("finnmark", "vole", "vole", 2018),
    ("brittany", "fox", "fox", 2006),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    print("| Model | Start | Warm-up gradients | All gradients | Seconds | Attempts |")
    print("|---|---|---|---|---|---|")
    for example, population, family_name, year in CASES:
        family = registry.family(family_name)
        name = family.default_models[0]
        model = family.model(name)
        earlier, density = (
            density_of(model, load_inputs(example, population, arguments.data, date(y, 7, 15)))
            for y in (year - 1, year)
        )
        # This fit also compiles, so that no timed one does.
        previous, _, _ = gated_fit(earlier, model.plan, model.top_level, seed=0)
        for label, start in (("cold", None), ("warm", previous.warm_start)):
            fits = [
                gated_fit(density, model.plan, model.top_level, 10 * seed, start)[2]
                for seed in range(1, arguments.seeds + 1)
            ]
            assert all(fit.passed for fit in fits), f"{name} did not converge from {label}"
            means = np.mean(
                [
                    (f.warmup_gradients, f.warmup_gradients + f.gradients, f.seconds, f.attempts)
                    for f in fits
                ],
                axis=0,
            )
            cells = "{:,.0f} | {:,.0f} | {:.1f} | {:.1f}".format(*means)
            print(f"| {example} `{name}` | {label} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
