"""Simulated programmes of any size and dynamics, with a known truth.

The population is written out here by itself, so that it can check the models.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

BURN_IN_YEARS = 20


@dataclass(frozen=True)
class TrueDynamics:
    """On the log scale, growth = trend - direct feedback - delayed feedback + shocks + the hunt.

    Feedback of (0, 0) is a random walk, (0.5, 0) returns to a mean, and (-0.3, 0.75) gives a
    cycle of about nine years.
    """

    mean_count: float = 50
    level_sd: float = 0.8
    feedback: tuple[float, float] = (0, 0)
    drift: float = 0.0
    # The yearly change in a trend that all sites share, and that fades by a tenth each year.
    trend_sd: float = 0.0
    shared_sd: float = 0.1
    regional_sd: float = 0.0
    local_sd: float = 0.15
    counting_sd: float = 0.1
    # The mean share that is taken after each count. It varies from none to twice as much.
    hunted: float = 0.0
    share_empty: float = 0.0
    share_deserted: float = 0.0
    share_missed: float = 0.1


class Simulated(NamedTuple):
    """Records by kind, and the true abundance as [site, year]."""

    tables: dict[str, pd.DataFrame]
    abundance: pd.DataFrame


def simulate_programme(
    truth: TrueDynamics, n_sites: int, years: range, seed: int, n_regions: int = 1
) -> Simulated:
    """Counts of the species "goose", and each region's bag."""
    rng = np.random.default_rng(seed)
    sites = np.array([f"Simulated site {number + 1:04d}" for number in range(n_sites)])
    region = np.arange(n_sites) % n_regions
    regions = np.array([f"Simulated region {number + 1}" for number in range(n_regions)])
    spread = truth.level_sd if n_sites > 1 else 0
    level = truth.mean_count * np.exp(rng.normal(-(spread**2) / 2, spread, n_sites))
    level[rng.random(n_sites) < truth.share_empty] = 0
    deserted = rng.permutation(n_sites) < round(truth.share_deserted * n_sites)
    deserted_in = np.where(deserted, rng.integers(3, max(len(years), 4), n_sites), np.inf)

    now, before, trend = np.zeros(n_sites), np.zeros(n_sites), 0.0
    abundance, bags = np.zeros((2, len(years), n_sites))
    for t in range(-BURN_IN_YEARS if any(truth.feedback) else 0, len(years)):
        taken = truth.hunted * rng.uniform(0, 2, n_regions)[region]
        if t >= 0:
            abundance[t] = level * np.exp(now) * (t < deserted_in)
            bags[t] = taken * abundance[t]
        trend = 0.9 * trend + rng.normal(0, truth.trend_sd)
        shock = rng.normal(0, truth.shared_sd) + rng.normal(0, truth.local_sd, n_sites)
        shock += rng.normal(0, truth.regional_sd, n_regions)[region]
        growth = truth.drift + trend - truth.feedback[0] * now - truth.feedback[1] * before + shock
        # Breeding makes up for the mean hunt.
        now, before = now + growth + np.log((1 - taken) / (1 - truth.hunted)), now

    seen = abundance * np.exp(rng.normal(0, truth.counting_sd, abundance.shape))
    year, site = np.indices(abundance.shape).reshape(2, -1)
    rows = pd.DataFrame(
        {"site": sites[site], "region": regions[region[site]], "year": np.array(years)[year]}
    )
    counts = rows.assign(
        season="annual", species="goose", count=rng.poisson(seen).ravel(), effort=1.0
    )
    tables = {
        "counts": counts[rng.random(len(counts)) >= truth.share_missed].reset_index(drop=True)
    }
    if truth.hunted:
        bag = rows.assign(count=bags.ravel()).rename(columns={"year": "hunting_year"})
        bag = bag.groupby(["region", "hunting_year"], as_index=False)["count"].sum()
        tables["harvest"] = bag.assign(count=bag["count"].round().astype(int), place=None)
    return Simulated(tables, pd.DataFrame(abundance.T, sites, list(years)))
