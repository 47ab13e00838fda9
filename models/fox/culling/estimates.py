"""What a fitted estate tells its manager, as rows of medians and 90% intervals."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace

import numpy as np
import pandas as pd
from scipy.stats import norm

from models.fox.culling import outlook
from models.fox.culling.diary import Estate
from models.fox.culling.dynamics import FORTNIGHTS, MIDDLE_MONTH, EstateRates, first_day
from models.fox.culling.priors import Priors
from models.fox.seasons import CULLING_SEASONS, FEBRUARY, NESTING_MONTHS
from models.sampling.posterior import Posterior

PERIODS = {"february": (FEBRUARY,), "nesting": NESTING_MONTHS}
DIARY, AS_NOW = "diary", "as now"
# An upper limit this close to the prior's bound was set by the bound, not by the diary.
NEAR_BOUND = 0.8

Draws = Iterator[tuple[str, np.ndarray]]


def estimates(
    estate: Estate,
    posterior: Posterior,
    plans: Mapping[str, outlook.Plan],
    process_sd: float,
    seed: int,
) -> pd.DataFrame:
    """Columns: basis (the diary, a plan or a season), quantity, date, q05, q50, q95."""
    rates = EstateRates(*(posterior[rate.name][:, None] for rate in fields(EstateRates)))
    fitted, steps = posterior["density"], estate.fortnights["step"].to_numpy()
    past = [
        *vars(rates).items(),
        *_suppression(fitted, steps, rates),
        *_turnover(estate, fitted, rates),
    ]
    parts = [_rows(DIARY, past), _path(DIARY, fitted, steps)]

    steps = outlook.steps_ahead(estate)
    coming = steps // FORTNIGHTS == steps[-1] // FORTNIGHTS
    paths = {
        name: outlook.project(estate, rates, fitted, plan, process_sd, seed)
        for name, plan in plans.items()
    }
    for name, path in paths.items():
        ahead = [*_suppression(path[:, coming], steps[coming], rates)]
        ahead += [(f"{aim}_change", one) for aim, one in _changes(path, paths[AS_NOW], steps)]
        parts += [_rows(name, ahead), _path(name, path, steps)]

    # A year further on, every season has had its turn before February.
    usual, steps = replace(plans[AS_NOW], years_more=1), outlook.steps_ahead(estate, 1)
    as_now = outlook.project(estate, rates, fitted, usual, process_sd, seed)
    for season, months in CULLING_SEASONS.items():
        moved = replace(usual, months=months)
        path = outlook.project(estate, rates, fitted, moved, process_sd, seed)
        changes = [(f"{aim}_change_by_season", one) for aim, one in _changes(path, as_now, steps)]
        parts.append(_rows(season, changes))
    table = pd.concat(parts, ignore_index=True)
    return table[["basis", "quantity", "date", "q05", "q50", "q95"]]


def sightings(estate: Estate, posterior: Posterior, seed: int) -> pd.DataFrame:
    """By fortnight with lamping: foxes `seen` an hour, and what the fit expects of those hours."""
    lamped = (estate.fortnights["hours"] > 0).to_numpy()
    table = estate.fortnights[lamped]
    expected = posterior["search_km2_per_hour"][:, None] * posterior["density"][:, lamped]
    hours = table["hours"].to_numpy()
    counted = np.random.default_rng(seed).poisson(expected * hours) / hours
    found = {"date": table["start"], "seen": table["seen"] / hours}
    return pd.DataFrame(found | _quantiles(counted) | {"expected": np.median(expected, axis=0)})


def _changes(path: np.ndarray, as_now: np.ndarray, steps: np.ndarray) -> Draws:
    """Of each period's density in the last year."""
    last = steps // FORTNIGHTS == steps[-1] // FORTNIGHTS
    for period in PERIODS:
        planned, usual = (_mean_in(period, one[:, last], steps[last]) for one in (path, as_now))
        yield period, planned / usual - 1


def _mean_in(period: str, density: np.ndarray, steps: np.ndarray) -> np.ndarray:
    return density[:, np.isin(MIDDLE_MONTH[steps % FORTNIGHTS], PERIODS[period])].mean(axis=1)


def _suppression(density: np.ndarray, steps: np.ndarray, rates: EstateRates) -> Draws:
    yield "mean_foxes_per_km2", density.mean(axis=1)
    for period, months in PERIODS.items():
        if np.isin(MIDDLE_MONTH[steps % FORTNIGHTS], months).any():
            mean = _mean_in(period, density, steps)
            yield f"{period}_foxes_per_km2", mean
            yield f"{period}_share_of_capacity", mean / rates.capacity_per_km2[:, 0]


def _turnover(estate: Estate, density: np.ndarray, rates: EstateRates) -> Draws:
    """Foxes a year on the whole estate. As in the paper, the cull here is without the cubs."""
    table = estate.fortnights
    immigrants = rates.immigrants(density, table["dispersal"].to_numpy())
    other_deaths = rates.other_deaths(density).mean(axis=1) * FORTNIGHTS * estate.area_km2
    culled = np.full(len(density), table["killed"].mean() * FORTNIGHTS)
    yield "net_immigrants_a_year", immigrants.mean(axis=1) * FORTNIGHTS * estate.area_km2
    yield "culled_a_year", culled
    yield "other_deaths_a_year", other_deaths
    yield "culled_share_of_deaths", culled / (culled + other_deaths)


def _quantiles(draws: np.ndarray) -> dict[str, np.ndarray]:
    return dict(
        zip(("q05", "q50", "q95"), np.quantile(draws, [0.05, 0.5, 0.95], axis=0), strict=True)
    )


def _rows(basis: str, quantities: list[tuple[str, np.ndarray]]) -> pd.DataFrame:
    names, draws = zip(*quantities, strict=True)
    return pd.DataFrame({"basis": basis, "quantity": names} | _quantiles(np.column_stack(draws)))


def _path(basis: str, density: np.ndarray, steps: np.ndarray) -> pd.DataFrame:
    labels = {"basis": basis, "quantity": "foxes_per_km2", "date": first_day(steps)}
    return pd.DataFrame(labels | _quantiles(density))


def prior_warnings(posterior: Posterior, priors: Priors) -> list[str]:
    """Where the answer leans on a prior that does not suit this estate."""
    found = []
    centre, spread = priors.lognormals()["search_km2_per_hour"]
    search = np.median(posterior["search_km2_per_hour"])
    if abs(np.log(search) - centre) > norm.ppf(0.95) * spread:
        side = "low" if search < priors.search_median else "high"
        found.append(
            f"The diary points to a search rate of {search:.2f} km² an hour, far from the prior's "
            f"{priors.search_median:g}. The prior's pull then makes the densities too {side}. "
            "Try another, as in --prior search_median=0.4."
        )
    if np.quantile(posterior["capacity_per_km2"], 0.95) > NEAR_BOUND * priors.max_density:
        found.append(
            "The diary sets no clear upper limit on carrying capacity, so the shares of capacity "
            f"depend on the prior's bound of {priors.max_density:g} foxes per km²."
        )
    return found
