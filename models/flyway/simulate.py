"""Whole lesser white-fronted geese at the rates that Marolla and others printed (paper IV).

The year is written out here by itself, so that it can check the model. Its counts are invented:
the real ones are not published.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit

STOPS = ("Norway spring", "Norway autumn", "Hungary autumn", "Greece", "Hungary spring")
NS, NA, HA, GW, HS = STOPS
YEARS = range(1998, 2018)
CULLING_FROM, GREECE_FROM = 2008, 2005
STAYS = "failed breeders that stay"
# Table 1, under the model's names. They are taken to be the rates before the culling.
RATES = {
    "breeding success": 0.38,
    STAYS: 0.43,
    "pairing": 0.85,
    f"adult survival, {NS} to {NA}": 0.96,
    f"adult survival, {NA} to {HA}": 0.95,
    f"adult survival, {HA} to {GW}": 0.91,
    f"adult survival, {GW} to {HS}": 0.91,
    f"adult survival, {HS} to {NS}": 0.97,
    "adult survival, through Asia": 0.89,
    f"juvenile survival, {NA} to {HA}": 0.86,
    f"juvenile survival, {HA} to {GW}": 0.77,
    f"juvenile survival, {GW} to {HS}": 0.84,
    f"juvenile survival, {HS} to {NS}": 0.85,
    "yearling survival, through Asia": 0.89,
    f"yearling survival, {GW} to {HS}": 0.87,
    f"yearling survival, {HS} to {NS}": 0.88,
}
# Changes in the logit once the culling began.
CULLING = {
    STAYS: 1.10,
    f"adult survival, {NA} to {HA}": 2.11,
    f"adult survival, {HA} to {GW}": 2.71,
    f"adult survival, {GW} to {HS}": 2.84,
    "adult survival, through Asia": 2.40,
}
BROOD, BROOD_PER_RODENT = 0.66, 0.05
# The rodent index's mean before and after, and its highest value, from paper III.
MEAN_RODENTS, MOST_RODENTS = (12.0, 17.97), 41.75
OPTIONS: Mapping[str, Any] = {
    "stops": STOPS,
    "year_starts_at": NA,
    "side_route": {"name": "Asia", "rejoins_at": GW},
    "classes": {GW: {"adults": ["yearlings", "adults"]}},
    "action": {"from_year": CULLING_FROM, "changes": [HA, GW, HS, "Asia", "staying"]},
}


@dataclass(frozen=True)
class Geese:
    """The counting errors are ours, as the paper prints none."""

    # Yearlings, unpaired and paired adults in the first May.
    first: tuple[int, int, int] = (8, 9, 53)
    count_sd: tuple[float, ...] = (2, 2, 6, 3, 6)


class SimulatedGeese(NamedTuple):
    """`birds` is the truth, as [year, stop]. A year runs from the autumn before to its May."""

    counts: pd.DataFrame
    birds: pd.DataFrame


def rates_in(summer: int) -> dict[str, float]:
    acting = summer >= CULLING_FROM
    return {
        name: expit(logit(rate) + acting * CULLING.get(name, 0)) for name, rate in RATES.items()
    }


def rodent_cycle(years: range, rng: np.random.Generator) -> pd.Series:
    """A four-year cycle at the paper's means, before and after."""
    wave = np.sin(np.pi * np.array(years) / 2 + rng.uniform(0, 2 * np.pi))
    cycle = pd.Series(np.exp(wave + rng.normal(0, 0.3, len(years))), years)
    after = cycle.index >= CULLING_FROM
    means = np.where(after, MEAN_RODENTS[1], MEAN_RODENTS[0])
    return (cycle * means / cycle.groupby(after).transform("mean")).clip(upper=MOST_RODENTS)


def simulate(
    seed: int, rodents: pd.Series, years: range = YEARS, geese: Geese | None = None
) -> SimulatedGeese:
    """`rodents` is the index of each summer, in voles a grid."""
    rng, geese = np.random.default_rng(seed), geese or Geese()
    yearlings, unpaired, paired = geese.first
    truth = {(years[0], NS): {"yearlings": yearlings, "unpaired": unpaired, "paired": paired}}
    for year in years[1:]:
        may = truth[year - 1, NS]
        stops = _a_year(may, rates_in(year - 1), rodents[year - 1], rng)
        truth |= {(year, stop): birds for stop, birds in stops.items()}
    rows = [
        (stop, year, name, max(round(rng.normal(birds, geese.count_sd[STOPS.index(stop)])), 0))
        for (year, stop), classes in truth.items()
        for name, birds in classes.items()
        if stop != GW or year >= GREECE_FROM
    ]
    counts = pd.DataFrame(rows, columns=["site", "year", "species", "count"])
    birds = pd.Series({when: sum(classes.values()) for when, classes in truth.items()}).unstack()
    return SimulatedGeese(counts.assign(region="all", season="annual", effort=1.0), birds)


def _a_year(
    may: Mapping[str, int], rates: Mapping[str, float], rodents: float, rng: np.random.Generator
) -> dict[str, dict[str, int]]:
    def survive(birds: int, age: str, start: str, end: str = "") -> int:
        leg = f"{start} to {end}" if end else f"through {start}"
        return int(rng.binomial(birds, rates[f"{age} survival, {leg}"]))

    success, stays = rates["breeding success"], rates[STAYS]
    fates = [success, (1 - success) * stays, (1 - success) * (1 - stays)]
    breeders, stayers, leavers = rng.multinomial(may["paired"], fates)
    young = int(rng.poisson(breeders * BROOD * np.exp(BROOD_PER_RODENT * rodents)))
    successful, failed = (survive(birds, "adult", NS, NA) for birds in (breeders, stayers))
    seen = {NA: {"juveniles": young, "successful": successful, "failed": failed}}

    young, adults = (
        survive(young, "juvenile", NA, HA),
        survive(successful + failed, "adult", NA, HA),
    )
    seen[HA] = {"total": young + adults}
    young, adults = survive(young, "juvenile", HA, GW), survive(adults, "adult", HA, GW)
    adults += survive(may["unpaired"] + leavers, "adult", "Asia")
    yearlings = survive(may["yearlings"], "yearling", "Asia")
    seen[GW] = {"juveniles": young, "adults": yearlings + adults}

    flock = {"juvenile": young, "yearling": yearlings, "adult": adults}
    flock = {age: survive(birds, age, GW, HS) for age, birds in flock.items()}
    seen[HS] = {"total": sum(flock.values())}
    young, *older = (survive(birds, age, HS, NS) for age, birds in flock.items())
    paired = int(rng.binomial(sum(older), rates["pairing"]))
    return seen | {NS: {"yearlings": young, "unpaired": sum(older) - paired, "paired": paired}}
