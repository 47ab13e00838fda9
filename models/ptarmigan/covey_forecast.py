"""What surveys would count under a fitted `covey`, in the years fitted and in those to come."""

import numpy as np
import pandas as pd

from models.covariates import Drivers
from models.forecast import Forecast
from models.inputs import Inputs, index_of
from models.ptarmigan import covey_equations as equations
from models.ptarmigan.covey_drivers import CoveyDrivers
from models.ptarmigan.covey_layout import Layout
from models.ptarmigan.covey_shocks import PROCESSES, from_fitted, loadings
from models.ptarmigan.detection import Detection
from models.ptarmigan.places import Places, years_ahead
from models.sampling.posterior import Posterior


def forecast(
    posterior: Posterior,
    inputs: Inputs,
    targets: pd.DataFrame,
    drivers: Drivers,
    rng: np.random.Generator,
) -> Forecast:
    layout = Layout.of(inputs)
    places, ahead = Places.of(layout.surveys, targets), years_ahead(inputs, targets)
    site = index_of(targets["site"], places.sites)
    county = _county(posterior, CoveyDrivers(inputs), drivers, ahead, rng)
    county = county[..., index_of(targets["year"], [*inputs.years, *ahead])]
    cells = places.table.iloc[site].assign(year=targets["year"].to_numpy())
    local = _local(posterior, layout, cells, rng)
    group_size = 1 + equations.followers_per_group(posterior, cells, county[1], local[1])
    density = equations.groups_per_km2(posterior, cells, county[0], local[0]) * group_size

    detection = Detection(inputs, layout.surveys, by_group_size=True)
    area = places.with_new_sites(detection.km2_per_effort(posterior))[:, site]
    return Forecast.of(
        targets,
        rate=density * area,
        dispersion=posterior["dispersion"][:, :1],
        group_size=group_size,
        group_dispersion=posterior["dispersion"][:, 1:],
        abundance=density * detection.size_bias_correction(posterior)[:, None],
    )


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
