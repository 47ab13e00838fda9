"""Twenty years of following the advice, beside a fixed share: the table in docs/advice.md.

    python -m benchmarks.closed_loop [--runs 8]

Each year the leading model is refitted to noisy estimates, the rule and its judge give a bag, and
the hunters miss it by chance. The true populations are written out here, and are not the model's.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from flows.forecast import advising
from flows.forecast.gating import gated_fit
from flows.known_data import KnownData
from flows.settings.project import Settings
from models.family import Fitted
from models.sampling.sampler import density_of
from warehouse.advice import ADVICE

FIRST_YEAR, EARLIER_YEARS, YEARS, HABITAT_KM2 = 2000, 15, 20, 500


@dataclass(frozen=True)
class World:
    """`growth` is the log change from what a hunt leaves, before or under the advice."""

    settings: dict[str, Any]
    start: float
    growth: Callable[[float, bool], float]
    year_sd: float
    count_cv: float
    bag_cv: float
    earlier_share: float
    additivity: float = 1.0
    animals_each: float = 1.0


WORLDS = {
    # From the first advised year on, the habitat supports far less breeding.
    "failing grouse": World(
        {
            "quantity": "density",
            "thresholds": 7,
            "advice": {"additivity": [0.6, 1.5], "areas": {"total": {"habitat_km2": HABITAT_KM2}}},
        },
        14,
        lambda left, is_advised: (0.1 if is_advised else 0.35) * (1 - left / 20),
        year_sd=0.2,
        count_cv=0.15,
        bag_cv=0.25,
        earlier_share=0.1,
        additivity=1.2,
        animals_each=HABITAT_KM2,
    ),
    "growing geese": World(
        {
            "options": {"census": True},
            "thresholds": 30_000,
            "advice": {"target": [50_000, 70_000], "years_to_target": 3},
        },
        40_000,
        lambda left, is_advised: np.log(1.15),
        year_sd=0.04,
        count_cv=0.05,
        bag_cv=0.15,
        earlier_share=0.08,
    ),
}
# From the estimates and the bags so far to this year's quota.
Policy = Callable[[list[float], list[float]], float]


def play(world: World, policy: Policy, seed: int) -> pd.DataFrame:
    """With one seed, every policy meets the same years and the same errors."""
    rng, true, estimates, bags, rows = np.random.default_rng(seed), world.start, [], [], []
    for year in range(EARLIER_YEARS + YEARS):
        counting, hunting, weather = rng.normal(size=3)
        estimates.append(true * _error(world.count_cv, counting))
        animals, is_advised = true * world.animals_each, year >= EARLIER_YEARS
        quota = policy(estimates, bags) if is_advised else world.earlier_share * animals
        bags.append(round(min(quota * _error(world.bag_cv, hunting), 0.8 * animals)))
        left = true * (1 - world.additivity * bags[-1] / animals)
        true = left * np.exp(world.growth(left, is_advised) + world.year_sd * weather)
        rows += [{"after": true, "bag": bags[-1]}] * is_advised
    return pd.DataFrame(rows)


def _error(cv: float, normal: float) -> float:
    sd = np.sqrt(np.log1p(cv**2))
    return float(np.exp(sd * normal - sd**2 / 2))


def following_the_advice(world: World, refusals: list[str]) -> Policy:
    """Where the fit or the advice is refused, there is no hunt that year."""
    sources = {
        "survey": {"format": "estimates", "files": "-", "known": "08-20"},
        "bags": {"format": "harvest", "files": "-", "known": "+1 03-31"},
    }
    population = {"family": "estimates", "sources": list(sources), **world.settings}
    settings = Settings.model_validate({"sources": sources, "populations": {"it": population}})
    family, starts = settings.populations["it"].model_family, [None]
    model = family.model(family.default_models[0])

    def quota(estimates: list[float], bags: list[float]) -> float:
        year = FIRST_YEAR + len(bags)
        data = KnownData(settings, _records(estimates, bags, world.count_cv).__getitem__)
        as_of = date(year, 9, 1)
        inputs = data.inputs("it", as_of)
        density = density_of(model, inputs)
        posterior, verdict, _ = gated_fit(density, model.plan, model.top_level, year, starts[-1])
        starts.append(posterior.warm_start)
        fitted = Fitted(model, inputs, posterior, year)
        found, tables = advising.work_out(fitted, family, advising.terms(data, "it", as_of))
        faults = [one["check"] for one in found["advice"]["withheld"]]
        refusals.extend(faults if verdict.passed else ["gate"])
        if faults or not verdict.passed:
            return 0.0
        return float(tables[ADVICE].query("advised")["bag"].iloc[0])

    return quota


def _records(estimates: list[float], bags: list[float], cv: float) -> dict[str, Any]:
    years = FIRST_YEAR + np.arange(len(estimates))
    shared = {"region": "all", "known_on": pd.Timestamp(FIRST_YEAR, 1, 1)}
    blank = {"species": None, "month": np.nan, "area_km2": np.nan, "season": "annual"}
    surveys = pd.DataFrame({"site": "all", "year": years, "value": estimates} | shared | blank)
    shot = pd.DataFrame({"hunting_year": years[:-1], "count": bags, "place": None} | shared)
    surveys["standard_error"] = cv * surveys["value"]
    return {"survey": {"estimates": surveys}, "bags": {"harvest": shot}}


def fixed_share(world: World, share: float) -> Policy:
    return lambda estimates, _: share * estimates[-1] * world.animals_each


def summary(world: World, runs: list[pd.DataFrame]) -> dict[str, Any]:
    after = np.array([run["after"] for run in runs])
    low, high = world.settings["advice"].get("target", (np.nan, np.nan))
    return {
        "final median": np.median(after[:, -1]),
        "final lowest": after[:, -1].min(),
        "final highest": after[:, -1].max(),
        "runs ever under a quarter of the threshold": int(
            (after.min(axis=1) < world.settings["thresholds"] / 4).sum()
        ),
        "years under the threshold": (after < world.settings["thresholds"]).sum(axis=1).mean(),
        "last ten years in the band": ((after >= low) & (after <= high))[:, -10:].mean(),
        "mean bag": np.mean([run["bag"].mean() for run in runs]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=8)
    seeds = range(parser.parse_args().runs)
    for name, world in WORLDS.items():
        refusals: list[str] = []
        played = {"advice": [play(world, following_the_advice(world, refusals), s) for s in seeds]}
        for share in (0, world.earlier_share, 0.15):
            played[f"{share:.0%}"] = [play(world, fixed_share(world, share), s) for s in seeds]
        table = pd.DataFrame({policy: summary(world, runs) for policy, runs in played.items()})
        print(f"{name}\n{table.round(2).to_string()}\nRefused: {refusals}\n", flush=True)


if __name__ == "__main__":
    main()
