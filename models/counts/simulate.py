"""Simulated counts of a predator and its prey, on irregular dates, with a known truth."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

BURN_IN_YEARS = 20


@dataclass(frozen=True)
class Truth:
    """`prey_effect` is for one standard deviation of last year's log prey index."""

    mean_level: float = -0.7
    level_sd: float = 0.7
    persistence: float = 0.55
    shared_sd: float = 0.2
    local_sd: float = 0.3
    dispersion: float = 6.0
    yearly_cosine: float = 0.4
    prey_effect: float = 0.2


def simulate(
    truth: Truth, n_sites: int, years: range, seed: int, share_missed: float = 0.15
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A `counts` frame of "fox" and "rabbit", and the foxes' true log rate as [site, year]."""
    rng = np.random.default_rng(seed)
    sites = [f"Simulated site {number + 1:02d}" for number in range(n_sites)]
    prey = rng.normal(size=(n_sites, BURN_IN_YEARS + len(years)))
    deviation = np.zeros_like(prey)
    for t in range(1, prey.shape[1]):
        shock = rng.normal(0, truth.shared_sd) + rng.normal(0, truth.local_sd, n_sites)
        carried = truth.persistence * deviation[:, t - 1]
        deviation[:, t] = carried + truth.prey_effect * prey[:, t - 1] + shock
    level = rng.normal(truth.mean_level, truth.level_sd, (n_sites, 1))
    log_rate = (level + deviation)[:, BURN_IN_YEARS:]

    site, year, third = np.indices((n_sites, len(years), 3)).reshape(3, -1)
    # Up to three rounds a year, at least a month apart.
    day = 120 * third + rng.integers(0, 88, len(site))
    effort_km = rng.integers(15, 40, n_sites).astype(float)[site]
    season = truth.yearly_cosine * np.cos(2 * np.pi * day / 365.25)
    mean = effort_km * np.exp(log_rate[site, year] + season)
    foxes = rng.poisson(mean * rng.gamma(truth.dispersion, 1 / truth.dispersion, len(mean)))
    rabbits = rng.poisson(effort_km * np.exp(2 + 0.6 * prey[site, BURN_IN_YEARS + year]))
    calendar_year = np.array(years)[year]
    visits = pd.DataFrame(
        {
            "site": np.array(sites)[site],
            "region": "Simulated plain",
            "year": calendar_year,
            "season": "annual",
            "date": pd.to_datetime(calendar_year.astype(str), format="%Y")
            + pd.to_timedelta(day, unit="D"),
            "effort": effort_km,
        }
    )
    made = rng.random(len(visits)) >= share_missed
    counts = [
        visits.assign(species=species, count=count)[made]
        for species, count in (("fox", foxes), ("rabbit", rabbits))
    ]
    return pd.concat(counts, ignore_index=True), pd.DataFrame(log_rate, sites, list(years))
