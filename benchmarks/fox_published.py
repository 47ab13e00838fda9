"""The fox model beside Nater and others: drivers of growth, and the four projected outcomes.

python -m benchmarks.fox_published --data PATH
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from models.fox import ltre
from tests.models.fox.varanger import SCENARIOS, projected, published_rates


def main(data: Path) -> None:
    rates = published_rates(data)
    parts = ltre.random_design(rates)[0].sum(axis=-1)
    print("Random design, on the published yearly medians:")
    for driver, part in zip(ltre.DRIVERS, parts, strict=True):
        print(f"  {driver:18} {part:7.3f} {part / parts.sum():5.0%}")
    table = rates.table()
    variance = ltre.growth(table, rates.denning_survival).var(ddof=1)
    print(f"  sum {parts.sum():.3f}; variance in growth {variance:.3f}")
    for shrink in (0.1, 0.01):
        yearly = {name: v for name, v in vars(rates).items() if name != "denning_survival"}
        means = {name: v.mean(axis=1, keepdims=True) for name, v in yearly.items()}
        calm = replace(rates, **{n: means[n] + shrink * (v - means[n]) for n, v in yearly.items()})
        print(f"  sum / variance, variation times {shrink:g}: {ltre.share_explained(calm)[0]:.3f}")

    print("Females in June at the published rates, median (90%), in years 5 and 10:")
    for name, scenario in SCENARIOS.items():
        females = projected(data, scenario)[[4, 9]]
        spans = np.quantile(females, [0.5, 0.05, 0.95], axis=1).T
        print(f"  {name:18}", *(f"{a:6.0f} ({b:.0f}-{c:.0f})" for a, b, c in spans))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    main(parser.parse_args().data)
