"""How well a random fifth of a season's sites forecasts the rest, beside the July forecast."""

import argparse
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from checks import scores
from flows.examples import load_inputs
from flows.forecast.gating import gated_fit
from models import registry
from models.explain import Fitted
from models.family import Family
from models.inputs import Inputs
from models.sampling.sampler import density_of
from models.summaries import at_real_effort

SHARE = 0.2
# By population: its family, the season, the month and day by which that is known, and the years.
CASES = {
    "ptarmigan": ("ptarmigan", "annual", (9, 1), range(2010, 2019)),
    "vole_east": ("vole_counts", "autumn", (10, 15), range(2010, 2018)),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--only", choices=CASES)
    arguments = parser.parse_args()
    for population in [arguments.only] if arguments.only else CASES:
        table = pd.concat(scored(population, arguments.data))
        table = table[table["metric"].isin(["crps", "coverage90"])]
        by_year = table.query("level == 'site' and metric == 'crps'")
        print(f"{population}: CRPS at the sites that had not reported")
        print(by_year.pivot_table("value", "from", "year").round(2).to_string())
        print(table.pivot_table("value", "from", ["metric", "level"]).round(3).to_string(), "\n")


def scored(population: str, data: Path) -> Iterator[pd.DataFrame]:
    """Both forecasts are scored on the same sites: those held back that July's could cover."""
    family_name, season, known, years = CASES[population]
    family, start = registry.family(family_name), None
    model = family.model(family.default_models[0])
    for year in years:
        rng = np.random.default_rng(year)
        july, whole = (
            load_inputs("finnmark", population, data, date(year, *day)) for day in [(7, 15), known]
        )
        counted = whole.observations.query("year == @year and season == @season")
        rest = counted.drop(counted.sample(frac=SHARE, random_state=rng).index)
        for name, inputs in {"July": july, "a fifth": without(family, whole, rest)}.items():
            density = density_of(model, inputs)
            posterior, verdict, _ = gated_fit(density, model.plan, model.top_level, year, start)
            assert verdict.passed, verdict.failures
            start = posterior.warm_start
            fitted = Fitted(model, inputs, posterior, year)
            forecast, seen = at_real_effort(
                fitted.forecast(inputs.targets([(year, season)])),
                rest[rest["site"].isin(july.sites)],
            )
            effort = seen["effort"].to_numpy()
            yield scores.score_season(
                forecast.counts(effort, rng),
                forecast.rate.mean(axis=0) * effort,
                seen["count"].to_numpy(),
                list(seen["region"]),
            ).assign(year=year, **{"from": name})


def without(family: Family, inputs: Inputs, held_back: pd.DataFrame) -> Inputs:
    """The inputs as they would be if these sites had not yet reported their season."""
    tables = dict(inputs.tables)
    records = tables[family.counted]
    keys = [key for key in ("site", "year", "season") if key in records]
    late = pd.MultiIndex.from_frame(records[keys]).isin(pd.MultiIndex.from_frame(held_back[keys]))
    tables[family.counted] = records[~late]
    return family.inputs(tables, inputs.options, inputs.covariates)


if __name__ == "__main__":
    main()
