"""Monitoring programmes in which an action has a known effect."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Trial:
    """Spreads are of logs. The region "Treated" falls to `ratio` of what it would have been.

    `alike` is the correlation between years, of the shared shocks and of each region's own.
    `lag` is the share of the effect that is still to come after each year.
    """

    ratio: float = 1.0
    before: int = 10
    after: int = 6
    sites: int = 8
    mean_count: float = 20.0
    shared_sd: float = 0.3
    region_sd: float = 0.12
    alike: float = 0.6
    trend_sd: float = 0.0
    lag: float = 0.0
    start: int = 2015

    def log_effects(self) -> np.ndarray:
        built_up = 1 - self.lag ** np.arange(1, self.after + 1)
        return np.concatenate([np.zeros(self.before), np.log(self.ratio) * built_up])


def simulate(trial: Trial, seed: int) -> pd.DataFrame:
    """Counts in the regions Treated and Control, with a tenth of the surveys missed."""
    rng = np.random.default_rng(seed)
    years = np.arange(trial.start - trial.before, trial.start + trial.after)
    alike = trial.alike ** np.abs(years[:, None] - years)

    def shocks(sd: float) -> np.ndarray:
        return sd * np.linalg.cholesky(alike) @ rng.standard_normal(len(years))

    shared, rows = shocks(trial.shared_sd), []
    for region, effect in {"Treated": trial.log_effects(), "Control": 0.0}.items():
        trend = rng.normal(0, trial.trend_sd) * (years - years.mean())
        course = shared + shocks(trial.region_sd) + trend + effect
        for site in range(trial.sites):
            local = rng.normal(0, 0.5) + rng.normal(0, 0.2, len(years))
            counts = rng.poisson(trial.mean_count * np.exp(course + local))
            rows += [
                (f"{region} {site + 1}", region, year, count)
                for year, count in zip(years, counts, strict=True)
                if rng.random() > 0.1
            ]
    table = pd.DataFrame(rows, columns=["site", "region", "year", "count"])
    return table.assign(season="annual", species="hare", effort=1.0)
