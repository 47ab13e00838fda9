"""Whether the flyway model recovers whole geese simulated at the published rates, and its cost.

    python -m benchmarks.flyway_recovery [--flyways N] [--data PATH]

Each flyway is fitted to 1998-2016 with the default settings, and forecasts 2017. With --data, the
growth of the simulated geese is also given under the real rodent series, which begins in 2000.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

from checks.scores import coverage
from flows.forecast.gating import gated_fit
from models.explain import Fitted
from models.flyway import birds
from models.flyway import simulate as geese
from models.flyway.family import FAMILY
from models.flyway.flyway import Flyway
from models.flyway.model import SEASONAL
from models.inputs import Covariate
from models.sampling.sampler import density_of

LAST = geese.YEARS[-2]


def trial(seed: int) -> dict[str, float]:
    rng = np.random.default_rng([seed, 1])
    rodents = geese.rodent_cycle(geese.YEARS, rng)
    counts, truth = geese.simulate(seed, rodents)
    known = Covariate(pd.DataFrame(dict.fromkeys(geese.STOPS, rodents)).T)
    tables = {"counts": counts[counts["year"] <= LAST]}
    inputs = FAMILY.inputs(tables, FAMILY.options(**geese.OPTIONS), {"rodents": known})
    began = time.process_time()
    density = density_of(SEASONAL, inputs)
    posterior, _, done = gated_fit(density, SEASONAL.plan, SEASONAL.top_level, seed)
    found = {"passed": done.passed, "at the first attempt": done.passed and done.attempts == 1}
    seconds = time.process_time() - began

    flyway, rates = Flyway(inputs), birds.rates_of(posterior)
    names, course = flyway.cycle.rates, birds.smoothed(flyway, posterior, inputs.years[0])
    changed = [names.index(name) for name in geese.CULLING]
    before, after = (np.array([geese.rates_in(y)[n] for n in names]) for y in (1998, 2016))
    may = np.column_stack([birds.of(flyway.cycle, course, year, 0) for year in inputs.years])
    slope = rates.rodents / flyway.terms[0].scaling(inputs)[1][0]
    targets = inputs.targets([(LAST + 1, "annual")])
    forecast = Fitted(SEASONAL, inputs, posterior, seed).forecast(targets)
    seen = counts[counts["year"] > LAST].groupby("site")["count"].sum()[targets["site"]]
    inside = {
        "rates before the action": (rates.of_year(0, np), before),
        "rates that it changed": (rates.of_year(1, np)[:, changed], after[changed]),
        "the rodents' effect": (slope, [geese.BROOD_PER_RODENT]),
        "birds in May": (may.round(), truth[geese.NS][inputs.years]),
        "next year's birds": (forecast.abundance, truth.loc[LAST + 1, targets["site"]]),
        "next year's counts": (forecast.counts(1.0, rng), seen),
    }
    held = {name: coverage(draws, np.asarray(true)) for name, (draws, true) in inside.items()}
    return found | held | {"CPU seconds": seconds}


def growth(rodents: pd.Series | None) -> pd.DataFrame:
    """Quantiles over 1,000 flyways. The paper's figure is the mean of the yearly ratios."""
    found = []
    for seed in range(1000):
        own = geese.rodent_cycle(geese.YEARS, np.random.default_rng([seed, 1]))
        may = geese.simulate(seed, own if rodents is None else rodents.combine_first(own)).birds[
            geese.NS
        ]
        ratio = (may.shift(-1) / may).dropna()
        periods = ratio.groupby(np.where(ratio.index < geese.CULLING_FROM, "before", "after"))
        geometric = periods.prod() ** (1 / periods.size())
        found.append({**periods.mean(), **geometric.add_prefix("geometric "), **may[[2007, 2017]]})
    return pd.DataFrame(found).quantile([0.05, 0.5, 0.95]).round(2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--flyways", type=int, default=20)
    parser.add_argument("--data", type=Path)
    arguments = parser.parse_args()
    print("Growth with simulated rodents", growth(None), sep="\n")
    if arguments.data:
        voles = pd.read_csv(arguments.data / "finnmark/porsanger_mus_reg_2023.csv")
        print("With the real ones", growth(voles.groupby("year")["PorsSum"].sum() / 8), sep="\n")
    trial(0)  # Compiles.
    trials = pd.DataFrame([trial(seed) for seed in range(1, arguments.flyways + 1)]).astype(float)
    print(trials.agg(["mean", "sem", "max"]).T.round(2))


if __name__ == "__main__":
    main()
