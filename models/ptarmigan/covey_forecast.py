"""The counts and the stock under a fitted `covey`, in the years fitted and in those to come."""

import numpy as np
import pandas as pd

from models.covariates import Drivers
from models.forecast import Forecast
from models.inputs import Inputs, index_of
from models.ptarmigan import covey_equations as equations
from models.ptarmigan.ages import Ages
from models.ptarmigan.covey_drivers import CoveyDrivers
from models.ptarmigan.covey_layout import Layout
from models.ptarmigan.covey_shocks import PROCESSES, from_fitted, loadings
from models.ptarmigan.detection import Detection
from models.ptarmigan.group_sizes import GroupSizes
from models.ptarmigan.places import Places, years_ahead
from models.sampling.posterior import Posterior

# Keeps chicks a pair finite where hardly an adult is expected.
LEAST_ADULT_SHARE = 0.02


def forecast(
    posterior: Posterior,
    inputs: Inputs,
    targets: pd.DataFrame,
    drivers: Drivers,
    rng: np.random.Generator,
) -> Forecast:
    layout = Layout.of(inputs)
    density, group_size = _as_seen(posterior, layout, targets, drivers, rng)
    detection, sizes = (
        Detection(inputs, layout.surveys, by_group_size=True),
        GroupSizes.of(layout.surveys),
    )
    places = Places.of(layout.surveys, targets)
    area = places.with_new_sites(detection.km2_per_effort(posterior))
    return Forecast.of(
        targets,
        rate=density * area[:, index_of(targets["site"], places.sites)],
        dispersion=posterior["dispersion"][:, :1],
        group_size=group_size,
        group_dispersion=posterior["dispersion"][:, 1:],
        abundance=density * sizes.per_bird(detection.size_bias(posterior, sizes), group_size),
    )


def stock(
    posterior: Posterior, inputs: Inputs, year: int, drivers: Drivers, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """All birds per km², which is the forecast's abundance, and the adults among them."""
    layout = Layout.of(inputs)
    sites = layout.surveys.sites.reset_index().assign(year=year)
    density, group_size = _as_seen(posterior, layout, sites, drivers, rng)
    sizes = GroupSizes.of(layout.surveys)
    bias = Detection(inputs, layout.surveys, by_group_size=True).size_bias(posterior, sizes)
    birds, ages = density * sizes.per_bird(bias, group_size), Ages(layout.surveys, sizes)
    found = {f"{inputs.options.counted}_per_km2": birds}
    if ages.are_known:
        adults = density * sizes.per_bird(bias * ages.share_by_size, group_size)
        adults *= np.exp(ages.departures(year, posterior.n_draws, rng))
        found["adults_per_km2"] = np.clip(adults, LEAST_ADULT_SHARE * birds, birds)
    return found


def _as_seen(
    posterior: Posterior,
    layout: Layout,
    targets: pd.DataFrame,
    drivers: Drivers,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Birds per km² if all groups showed alike, and the mean group seen, as [draw, target]."""
    inputs = layout.inputs
    places, ahead = Places.of(layout.surveys, targets), years_ahead(inputs, targets)
    county = _county(posterior, CoveyDrivers(inputs), drivers, ahead, rng)
    county = county[..., index_of(targets["year"], [*inputs.years, *ahead])]
    cells = places.table.iloc[index_of(targets["site"], places.sites)]
    cells = cells.assign(year=targets["year"].to_numpy())
    local = _local(posterior, layout, cells, rng)
    group_size = 1 + equations.followers_per_group(posterior, cells, county[1], local[1])
    return equations.groups_per_km2(posterior, cells, county[0], local[0]) * group_size, group_size


def _county(
    posterior: Posterior,
    design: CoveyDrivers,
    drivers: Drivers,
    ahead: range,
    rng: np.random.Generator,
) -> np.ndarray:
    """Log group density and log followers as [process, draw, year], from the first year fitted."""
    states, sd = posterior["county"].swapaxes(0, 1), posterior["county_sd"].T[..., None]
    for year in ahead:
        driven = (design.future(drivers, year) * posterior["effect"]).sum(axis=-1, keepdims=True)
        shock, before = sd * rng.standard_normal(sd.shape), states[..., -1:]
        size = driven[1] + shock[1]
        groups = equations.expected_groups(posterior, driven[0], before[0], before[1], size)
        states = np.concatenate([states, [groups + shock[0], size]], axis=-1)
    return states + posterior["baseline"].T[..., None]


def _local(
    posterior: Posterior, layout: Layout, cells: pd.DataFrame, rng: np.random.Generator
) -> np.ndarray:
    """Departures from the county, as [process, draw, target]. Shocks not yet fitted are drawn."""
    wanted = [cells.assign(process=process) for process in PROCESSES]
    whole = loadings(pd.concat([layout.rows, *wanted], ignore_index=True))
    matrices = [matrix[len(layout.rows) :] for matrix in [whole.own, *whole.linked]]
    used = np.unique(np.concatenate([matrix.indices for matrix in matrices]))
    parts = from_fitted(whole.shocks, posterior.coords["shock"])
    fitted = np.unique(parts[:, used].nonzero()[0])
    needed = np.union1d(used, parts[fitted].indices)

    values = posterior["spread"][:, whole.shocks["source"].iloc[needed]]
    values = (values * rng.standard_normal(values.shape)).T
    # Normal draws, given the sums of them that were fitted.
    parts = parts[fitted][:, needed]
    values += parts.T @ (posterior["local"][:, fitted].T - parts @ values)
    own, *linked = [matrix[:, needed] @ values for matrix in matrices]
    local = own + sum(
        link * part for link, part in zip(posterior["brood_link"].T, linked, strict=True)
    )
    return local.reshape(len(PROCESSES), len(cells), -1).swapaxes(1, 2)
