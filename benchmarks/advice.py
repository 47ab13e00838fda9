"""Harvest advice: the risk that it adds in simulation, or what it would have been in Finnmark."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.ptarmigan_stock import TRUTH, fit
from flows.examples import load_data
from flows.forecast import advising, areas
from models.advice import prospects, rule, stock
from models.advice.terms import Area, Rule
from models.explain import Fitted
from models.ptarmigan.covey import COVEY
from models.ptarmigan.family import FAMILY
from models.ptarmigan.simulate import Programme, simulate
from warehouse.advice import ADVICE, STOCK

RULE = Rule(greatest_share=0.15, additivity=FAMILY.additivity)
# One future for each region is a coarse measure of risk, so each meets many thresholds.
THRESHOLDS = np.geomspace(0.5, 1.2, 30)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="use the real surveys in this folder")
    parser.add_argument("--populations", type=int, default=40)
    arguments = parser.parse_args()
    if arguments.data:
        print(pd.DataFrame(finnmark(arguments.data)).round(3).to_string(index=False))
        return
    seeds = range(200, 200 + arguments.populations)
    table = pd.concat(pd.DataFrame(simulated(seed)).assign(seed=seed) for seed in seeds)
    means = table.groupby(["policy", "additivity", "seed"]).mean().groupby(level=[0, 1])
    print(means.agg(["mean", "sem"]).round(4).to_string())


def simulated(seed: int) -> Iterator[dict[str, object]]:
    """The advised bag is taken from the true stock, and next year's truth is held to it."""
    made = simulate(seed, Programme(years=13), TRUTH)
    year = int(made.surveys["year"].max()) - 1
    earlier = replace(made, surveys=made.surveys[made.surveys["year"] <= year])
    inputs = FAMILY.inputs(earlier.tables, FAMILY.options())
    fitted = Fitted(COVEY, inputs, fit(inputs), seed)
    sites = inputs.targets([(year, "annual")]).set_index("site")
    regions = [Area("region", str(n), rows["effort"]) for n, rows in sites.groupby("region")]
    by_year = stock.by_year(fitted, FAMILY, regions, year)
    truth = made.density.pivot(index="year", columns="site", values="birds_per_km2")
    measure = FAMILY.measure(inputs)
    coming = prospects.Hunt(fitted, measure, regions, RULE, by_year, year, year, "annual")
    for hunt in prospects.for_hunt(coming):
        *before, now, after = hunt.area.pooled(truth.to_numpy(), truth.columns)
        for threshold in THRESHOLDS * np.median(before):
            held = replace(hunt, area=replace(hunt.area, threshold=threshold))
            policies = {"advice": rule.advise([held], RULE)[held].share, "15%": RULE.greatest_share}
            for policy, share in policies.items():
                for additivity in RULE.additivity:
                    left = 1 - additivity * share * hunt.abundance / now
                    yield {
                        "policy": policy,
                        "additivity": additivity,
                        "share": share,
                        "added_risk": float(after * left < threshold <= after),
                    }


def finnmark(folder: Path) -> Iterator[dict[str, object]]:
    """Each year's advice comes from what was known on 1 September."""
    data = load_data("finnmark", folder)
    taken = areas.of(data, "ptarmigan", None, "annual")[0].bags["shot"]
    for year in range(2005, 2019):
        as_of = date(year, 9, 1)
        inputs = data.inputs("ptarmigan", as_of)
        terms = advising.terms(data, "ptarmigan", as_of)
        _, tables = advising.work_out(Fitted(COVEY, inputs, fit(inputs), year), FAMILY, terms)
        now = tables[STOCK].query("year == @year and level == 'total'").set_index("variable")["q50"]
        advised = tables[ADVICE].query("advised").set_index("unit")
        yield {"year": year, **now, "taken": taken.get(year)} | {
            **advised.loc["total", ["bag", "harvest_share", "risk"]],
            "limits": " ".join(advised["binding_limit"].drop("total")),
        }


if __name__ == "__main__":
    main()
