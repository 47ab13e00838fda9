"""How often the trends' ranges hold a simulated truth: the table in docs/trends.md.

python -m benchmarks.trends [--programmes N]
"""

import argparse

import numpy as np
import pandas as pd

from models.trends import trends
from tests.models.test_trends import programme

SLOPE = -0.03
KINDS = {
    "Sites vary apart": {"shared_sd": 0},
    "Sites share their years": {},
    "And years follow each other, at 0.6": {"correlation": 0.6},
    "The same, at one site": {"correlation": 0.6, "n_sites": 1},
    "Sites share their years, and half the surveys are missed": {"missed": 0.5},
    "Years differ as much as a vole's": {"shared_sd": 1.0},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--programmes", type=int, default=300)
    rng, truth, n = np.random.default_rng(0), np.expm1(SLOPE), parser.parse_args().programmes
    for name, kind in KINDS.items():
        made = (programme(rng, slope=SLOPE, **kind).assign(region=None) for _ in range(n))
        found = pd.concat(map(trends, made))
        held = ((found["q05"] < truth) & (truth < found["q95"])).groupby(found["span"]).mean()
        print(f"| {name} | {held['whole']:.0%} | {held['last_ten']:.0%} |")


if __name__ == "__main__":
    main()
