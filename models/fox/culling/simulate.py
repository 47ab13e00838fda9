"""A simulated estate: its diary, and the true density behind it."""

import numpy as np
import pandas as pd

from models.fox.culling.dynamics import FORTNIGHTS, EstateRates, Seasons, first_day

# The mean area of the paper's estates, and rates that are in keeping with its priors.
AREA_KM2 = 8.4
TYPICAL = EstateRates(
    capacity_per_km2=4.5,
    immigrants_per_km2_year=4.0,
    cubs_per_fox=3.0,
    mortality_per_year=0.34,
    search_km2_per_hour=1.5,
)
# These give a cull of the published size and make-up, whatever the search rate.
CLEARED_KM2_PER_HOUR = 0.1
SHARE_SNARED_A_FORTNIGHT = 0.035
SHARE_OF_CUBS_DUG = 0.12
DIGGING_FORTNIGHT = 6
PROCESS_SD = 0.2
PUBLISHED_FLOOR_PER_KM2 = 0.001


def simulate(
    rates: EstateRates, seasons: Seasons, years: range, seed: int, steady_snaring: bool = True
) -> tuple[pd.DataFrame, np.ndarray]:
    """A `diary` frame, and foxes per km² in each fortnight of the years."""
    rng = np.random.default_rng(seed)
    steps = np.arange(years[0] * FORTNIGHTS, (years[-1] + 1) * FORTNIGHTS)
    left = rates.capacity_per_km2 * rng.uniform(0.3, 1.0)
    entries, densities, cubs = [], [], 0
    for fortnight, start in zip(steps % FORTNIGHTS, first_day(steps), strict=True):
        density = left * rng.lognormal(-(PROCESS_SD**2) / 2, PROCESS_SD)
        densities.append(density)
        if fortnight == DIGGING_FORTNIGHT:
            litters = max(rates.weaned_cubs(density, 1.0), 0) * AREA_KM2
            cubs = rng.poisson(SHARE_OF_CUBS_DUG * litters)
            entries.append({"date": start + pd.Timedelta(days=13), "cubs_killed": cubs})
        weaning = seasons.weaning[fortnight]
        left = rates.before_cull(density, weaning, seasons.dispersal[fortnight])
        left -= weaning * cubs / AREA_KM2
        snaring = 1.0 if steady_snaring else _erratic_effort(start, rng)
        for entry in _outings(rates, density, snaring, start, rng):
            entry["foxes_killed"] = min(entry["foxes_killed"], max(int(left * AREA_KM2), 0))
            left -= entry["foxes_killed"] / AREA_KM2
            entries.append(entry)
        left = max(left, PUBLISHED_FLOOR_PER_KM2)
    diary = pd.DataFrame(entries).assign(site="Simulated estate")
    return diary.sort_values("date", ignore_index=True), np.array(densities)


def _erratic_effort(start: pd.Timestamp, rng: np.random.Generator) -> float:
    """Averages 1, but comes in bursts, and mostly from March to June."""
    return rng.exponential(2.5 if start.month in (3, 4, 5, 6) else 0.25)


def _outings(
    rates: EstateRates,
    density: float,
    snaring: float,
    start: pd.Timestamp,
    rng: np.random.Generator,
) -> list[dict]:
    """A round of the snares, and about a night's lamping a week, but less in standing crops."""
    snared = rng.poisson(snaring * SHARE_SNARED_A_FORTNIGHT * density * AREA_KM2)
    outings = [{"date": start, "foxes_killed": snared}]
    shot_when_seen = min(CLEARED_KM2_PER_HOUR / rates.search_km2_per_hour, 1.0)
    nights = rng.binomial(4, 0.3 if start.month in (5, 6, 7) else 0.55)
    for day in rng.choice(np.arange(1, 13), nights, replace=False):
        hours = rng.integers(3, 9) / 2
        seen = rng.poisson(rates.search_km2_per_hour * hours * density)
        outings.append(
            {
                "date": start + pd.Timedelta(days=day),
                "lamping_hours": hours,
                "foxes_seen": seen,
                "foxes_killed": rng.binomial(seen, shot_when_seen),
            }
        )
    return outings
