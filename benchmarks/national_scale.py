"""`covey` on a simulated national programme: the cost of a gradient, and the memory of a fit.

    python benchmarks/national_scale.py

It fails if a gradient's cost grows faster than the lines, or the fit needs over 4 GB.
"""

import argparse
import sys
import time

import numpy as np
import psutil

from flows.forecast.fitting import FitJob, fit_and_forecast
from models.inputs import Inputs
from models.ptarmigan.covey import COVEY
from models.ptarmigan.family import FAMILY
from models.ptarmigan.simulate import Programme, simulate
from models.sampling.sampler import density_of

LINES_PER_LOCALITY = 10
LOCALITIES_PER_REGION = 15
MEMORY_LIMIT_GB = 4
# Cost ∝ lines^power. Linear is 1, and larger arrays fall out of the processor's cache.
MOST_POWER = 1.2


def programme_inputs(lines: int, years: int) -> Inputs:
    """About that many lines, each walked every year."""
    n_regions = max(round(lines / (LINES_PER_LOCALITY * LOCALITIES_PER_REGION)), 1)
    programme = Programme(
        years=years,
        regions=tuple(f"Region {number + 1}" for number in range(n_regions)),
        localities_per_region=max(round(lines / (LINES_PER_LOCALITY * n_regions)), 1),
        sites_per_locality=LINES_PER_LOCALITY,
        share_surveyed=1.0,
    )
    return FAMILY.inputs(simulate(1, programme).tables, FAMILY.options())


def gradient_milliseconds(inputs: Inputs) -> float:
    """The CPU time of one gradient, in the fastest of five batches."""
    _, evaluate = density_of(COVEY, inputs).evaluator()
    evaluate()
    batches = []
    for _ in range(5):
        began = time.process_time()
        for _ in range(100):
            evaluate()
        batches.append((time.process_time() - began) * 10)
    return min(batches)


def peak_memory_gb() -> float:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e9
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def gradient_power(lines: int, years: int) -> float:
    sizes, costs = [], []
    for share in (0.1, 0.25, 0.5, 1.0):
        inputs = programme_inputs(round(share * lines), years)
        sizes.append(len(inputs.sites))
        costs.append(gradient_milliseconds(inputs))
        print(f"{sizes[-1]:5} lines: {costs[-1]:.2f} ms a gradient", flush=True)
    return float(np.polyfit(np.log(sizes), np.log(costs), 1)[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--lines", type=int, default=3000)
    parser.add_argument("--years", type=int, default=25)
    parser.add_argument("--gradients-only", action="store_true", help="skip the long fit")
    arguments = parser.parse_args()

    power = gradient_power(arguments.lines, arguments.years)
    print(f"cost grows as lines^{power:.2f}", flush=True)
    if not arguments.gradients_only:
        inputs, began = programme_inputs(arguments.lines, arguments.years), time.process_time()
        targets = inputs.targets([(inputs.years[-1] + 1, "annual")])
        job = FitJob(FAMILY.models["covey"], inputs, targets, 1, 2, previous=None, reusable=False)
        outcome = fit_and_forecast(job)
        print(f"{len(inputs.observations)} line-years: {outcome.diagnostics}")
        print(f"{time.process_time() - began:.0f} CPU s, peak memory {peak_memory_gb():.2f} GB")
        if outcome.problem:
            raise SystemExit(f"covey {outcome.problem}")
    if power > MOST_POWER or peak_memory_gb() > MEMORY_LIMIT_GB:
        raise SystemExit("a limit was exceeded")


if __name__ == "__main__":
    main()
